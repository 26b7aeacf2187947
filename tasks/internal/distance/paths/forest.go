package paths

import (
	"cmp"
	"math"
	"slices"

	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// A forest holds, for each source, a node for every own vertex that it reaches.
// A small tree is a sorted list. A large one has a place for every own vertex,
// so that a node is found at once.
type forest struct {
	*search.Job
	memory  *tasks.Memory
	nodes   []node // of each source in turn, by rising local id
	trees   []span
	growing int // the source whose nodes come last
}

// A span is where a tree lies among the nodes.
type span struct{ start, count int }

type node struct {
	distance float64
	link     link
	local    uint32
	// Queued says that the node waits to be passed on, and traced that it lies
	// on the way to a target.
	queued, traced bool
}

// absent is the distance in the unused places of a large tree.
const absent = -1

// A link has a path's edge count in its high half, and the predecessor in its low.
type link uint64

const noLink = math.MaxUint64

func (l link) edges() uint32    { return uint32(l >> 32) }
func (l link) previous() uint32 { return uint32(l) }

func (f *forest) restart(sources int) (err error) {
	f.nodes, f.growing = f.nodes[:0], 0
	f.trees, err = buffer.Zeroed(f.memory, f.trees, sources)
	return err
}

// load takes the nodes, without links, from a search that has ended.
func (f *forest) load(from tasks.Kernel) error {
	if err := from.Harvest(f); err != nil || len(f.trees) == 0 {
		return err
	}
	return f.spreadIfLarge()
}

// Add implements [tasks.Rows].
func (f *forest) Add(source int, vertices []uint32, distances []float64) (err error) {
	if source != f.growing {
		if err := f.spreadIfLarge(); err != nil {
			return err
		}
		f.growing, f.trees[source].start = source, len(f.nodes)
	}
	if f.nodes, err = tasks.Grow(f.memory, f.nodes, len(vertices)); err != nil {
		return err
	}
	f.trees[source].count += len(vertices)
	for i, vertex := range vertices {
		local, _ := f.Part.Owned(vertex)
		f.nodes = append(f.nodes, node{distance: distances[i], link: noLink, local: local})
	}
	return nil
}

// Note implements [tasks.Rows]. No search has figures to give.
func (*forest) Note(string, float64) {}

// spreadIfLarge moves each node of the last tree to the place of its local id.
func (f *forest) spreadIfLarge() (err error) {
	tree := &f.trees[f.growing]
	if tree.count <= f.Part.Own/4 {
		return nil
	}
	if f.nodes, err = tasks.Grow(f.memory, f.nodes, f.Part.Own-tree.count); err != nil {
		return err
	}
	f.nodes = f.nodes[:tree.start+f.Part.Own]
	nodes, last := f.nodes[tree.start:], tree.count-1
	for v := len(nodes) - 1; v > last; v-- {
		if last >= 0 && int(nodes[last].local) == v {
			nodes[v], last = nodes[last], last-1
		} else {
			nodes[v] = node{distance: absent, link: noLink}
		}
	}
	tree.count = len(nodes)
	return nil
}

func (f *forest) tree(source uint32) []node {
	return f.nodes[f.trees[source].start:][:f.trees[source].count]
}

// find returns a source's node for an own vertex. If the vertex is not reached,
// that is nil or absent.
func (f *forest) find(source, local uint32) *node {
	tree := f.tree(source)
	if len(tree) == f.Part.Own {
		return &tree[local]
	}
	i, found := slices.BinarySearchFunc(tree, local, func(n node, v uint32) int { return cmp.Compare(n.local, v) })
	if !found {
		return nil
	}
	return &tree[i]
}

// prefetch readies a source's nodes for some local ids.
func (f *forest) prefetch(source uint32, locals []uint32) {
	if tree := f.tree(source); len(tree) == f.Part.Own {
		vector.Prefetch(tree, locals)
	}
}
