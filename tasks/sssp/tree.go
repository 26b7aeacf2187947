package sssp

import (
	"cmp"
	"math"
	"slices"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// A tree holds one source's rows of distance and predecessor, in vertex order.
// As a [tasks.Reducer], it gathers those of each source in turn.
type tree struct {
	*question
	// use is called with each source that has rows, and finish, if set, at the end.
	use    func(position int) error
	finish func() error

	position int
	nodes    []node
	// Indexes of nodes.
	route, chosen []uint32
}

type node struct {
	distance         float64
	vertex, previous uint32
}

// newTree takes room for the largest tree at once, before the workers share out
// the memory. Only what is used becomes resident.
func newTree(q *question, g *graph.Graph, memory *tasks.Memory) (*tree, error) {
	t, vertices := &tree{question: q}, g.IDs.Len()
	nodes, err := buffer.Resize(memory, t.nodes, vertices)
	if err != nil {
		return nil, err
	}
	indexes, err := buffer.Resize(memory, t.route, 2*vertices)
	if err != nil {
		return nil, err
	}
	t.nodes, t.route, t.chosen = nodes[:0], indexes[:0:vertices], indexes[vertices:vertices]
	return t, nil
}

func (t *tree) Add(position int, vertices []uint32, values []float64) error {
	if position != t.position {
		if err := t.flush(); err != nil {
			return err
		}
	}
	if t.position = position; len(vertices) > cap(t.nodes)-len(t.nodes) {
		return errBadRows
	}
	for i, vertex := range vertices {
		row := values[i*(len(values)/len(vertices)):]
		n := node{row[0], vertex, search.NoVertex}
		if row[1] >= 0 {
			n.previous = uint32(row[1])
		}
		t.nodes = append(t.nodes, n)
	}
	return nil
}

func (t *tree) flush() (err error) {
	if len(t.nodes) > 0 {
		err = t.use(t.position)
	}
	t.nodes = t.nodes[:0]
	return err
}

func (t *tree) Finish() error {
	if err := t.flush(); err != nil || t.finish == nil {
		return err
	}
	return t.finish()
}

func (t *tree) find(vertex uint32) (index uint32, found bool) {
	i, found := slices.BinarySearchFunc(t.nodes, vertex, func(n node, v uint32) int { return cmp.Compare(n.vertex, v) })
	return uint32(i), found
}

// targets returns the nodes of the shared targets, in the order of their rows.
func (t *tree) targets() ([]uint32, error) {
	t.chosen = t.chosen[:0]
	for i, n := range t.nodes {
		if t.isTarget(n.vertex) {
			t.chosen = append(t.chosen, uint32(i))
		}
	}
	if t.Top == 0 || len(t.chosen) == 0 {
		return t.chosen, nil
	}
	t.sortByDistance(t.chosen)
	nearest := t.chosen[:min(int64(len(t.chosen)), t.Top)]
	if t.nodes[nearest[len(nearest)-1]].distance > math.MaxFloat64 {
		return nil, search.ErrTooFar
	}
	return nearest, nil
}

func (t *tree) sortByDistance(indexes []uint32) {
	slices.SortFunc(indexes, func(a, b uint32) int {
		return cmp.Or(cmp.Compare(t.nodes[a].distance, t.nodes[b].distance), cmp.Compare(a, b))
	})
}

// routeTo returns the nodes from the source to a node, in travel order.
func (t *tree) routeTo(index uint32) ([]uint32, error) {
	t.route = append(t.route[:0], index)
	for t.nodes[index].previous != search.NoVertex {
		var found bool
		if index, found = t.find(t.nodes[index].previous); !found || len(t.route) == len(t.nodes) {
			return nil, errBadRows
		}
		t.route = append(t.route, index)
	}
	slices.Reverse(t.route)
	return t.route, nil
}

// withAncestors returns some nodes and all on the way to them. Seen must be
// empty, and is left so.
func (t *tree) withAncestors(indexes []uint32, seen bitset.Set) []uint32 {
	all := t.route[:0]
	for _, i := range indexes {
		for found := true; found && seen.Insert(int(i)); i, found = t.find(t.nodes[i].previous) {
			all = append(all, i)
		}
	}
	seen.RemoveRange(0, len(t.nodes))
	return all
}

// topPaths writes the nearest targets and the vertices on the way to them, by
// rising distance.
func topPaths(q *question, g *graph.Graph, columns []tasks.Column) *tasks.Reduction {
	result := tasks.Result{Shape: tasks.Ranked, Columns: columns}
	return &tasks.Reduction{Result: result, Start: func(env tasks.ReduceEnv) (tasks.Reducer, error) {
		t, err := newTree(q, g, env.Memory)
		if err != nil {
			return nil, err
		}
		seen, err := bitset.New(env.Memory, g.IDs.Len())
		row := make([]float64, 2)
		t.use = func(position int) error {
			targets, err := t.targets()
			if err != nil {
				return err
			}
			wanted := t.withAncestors(targets, seen)
			t.sortByDistance(wanted)
			for _, i := range wanted {
				n := t.nodes[i]
				row[0], row[1] = n.distance, search.VertexValue(n.previous)
				if err := env.Emit(uint32(position), n.vertex, row); err != nil {
					return err
				}
			}
			return nil
		}
		return t, err
	}}
}
