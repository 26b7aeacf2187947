package distance

import (
	"cmp"
	"math"
	"slices"

	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
)

// A forest holds, for each source, a node for every own vertex that it reaches.
// A small tree is a sorted list. A large one has a place for every own vertex,
// so that a node is found at once.
type forest struct {
	*site
	memory  *tasks.Memory
	nodes   []pathNode // of each source in turn, by rising local id
	trees   []pathTree
	growing int // the source whose nodes come last
}

type pathTree struct{ start, count int }

type pathNode struct {
	distance float64
	link     link
	local    uint32
	traced   bool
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
	f.trees, err = renew(f.memory, f.trees, sources)
	return err
}

// plant takes the nodes, without links, from a search that has ended.
func (f *forest) plant(search tasks.Kernel) error {
	if err := search.Harvest(f); err != nil || len(f.trees) == 0 {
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
		local, _ := f.owned(vertex)
		f.nodes = append(f.nodes, pathNode{distance: distances[i], link: noLink, local: local})
	}
	return nil
}

// Note implements [tasks.Rows]. No search has figures to give.
func (*forest) Note(string, float64) {}

// spreadIfLarge moves each node of the last tree to the place of its local id.
func (f *forest) spreadIfLarge() (err error) {
	tree := &f.trees[f.growing]
	if tree.count <= f.part.Own/4 {
		return nil
	}
	if f.nodes, err = tasks.Grow(f.memory, f.nodes, f.part.Own-tree.count); err != nil {
		return err
	}
	f.nodes = f.nodes[:tree.start+f.part.Own]
	nodes, last := f.nodes[tree.start:], tree.count-1
	for v := len(nodes) - 1; v > last; v-- {
		if last >= 0 && int(nodes[last].local) == v {
			nodes[v], last = nodes[last], last-1
		} else {
			nodes[v] = pathNode{distance: absent, link: noLink}
		}
	}
	tree.count = len(nodes)
	return nil
}

func (f *forest) tree(source uint32) []pathNode {
	return f.nodes[f.trees[source].start:][:f.trees[source].count]
}

// find returns a source's node for an own vertex. If the vertex is not reached,
// that is nil or absent.
func (f *forest) find(source, local uint32) *pathNode {
	tree := f.tree(source)
	if len(tree) == f.part.Own {
		return &tree[local]
	}
	i, found := slices.BinarySearchFunc(tree, local, func(n pathNode, v uint32) int { return cmp.Compare(n.local, v) })
	if !found {
		return nil
	}
	return &tree[i]
}

// prefetch readies a source's nodes for some local ids.
func (f *forest) prefetch(source uint32, locals []uint32) {
	if tree := f.tree(source); len(tree) == f.part.Own {
		vector.Prefetch(tree, locals)
	}
}
