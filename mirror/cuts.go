package mirror

import (
	"math"
	"slices"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
)

// hashPair ignores direction, so that both arcs of an undirected edge stay together.
func hashPair(u, v uint32) uint64 {
	h := (uint64(min(u, v))<<32 | uint64(max(u, v))) * 0x9e3779b97f4a7c15
	h = (h ^ h>>32) * 0xd6e8feb86659fd93
	return h ^ h>>32
}

// gridCut lays the workers out in the squarest rectangle and keeps each vertex
// within its owner's row and column, which bounds its copies by their lengths.
func gridCut(owners csr.Owners, workers int) func(u, v uint32) int {
	columns := int(math.Sqrt(float64(workers)))
	for workers%columns != 0 {
		columns--
	}
	return func(u, v uint32) int {
		a, b := owners.Of(min(u, v)), owners.Of(max(u, v))
		if hashPair(u, v)%2 == 0 {
			a, b = b, a
		}
		return a/columns*columns + b%columns
	}
}

// greedy puts an arc where most of its ends already have a copy, and among
// such workers on the least loaded.
//
// PowerGraph's loaders each read one part of the edges. Coordinated ones share
// the table of copies; oblivious ones know only their own decisions, which a
// single stream reproduces by forgetting the table between the parts.
type greedy struct {
	owners   csr.Owners
	copies   []uint64 // for each vertex, a bit per worker
	words    int
	load     []int64
	placed   int64
	partSize uint32 // vertices whose arcs one loader reads
	part     uint32
	// The arc before, and its worker. Parallel arcs stay together, as in the
	// other cuts, so that a program can take them for one.
	lastArc    [2]uint32
	lastWorker int
}

// A worker this far above the mean load takes no more arcs. Arcs arrive
// grouped by source, so without a bound one worker would attract them all.
const greedyImbalance = 1.05

func newGreedy(owners csr.Owners, oblivious bool, account *memory.Account) (*greedy, error) {
	vertices, workers := owners.Vertices(), owners.Workers()
	g := &greedy{owners: owners, words: (workers + 63) / 64, load: make([]int64, workers), partSize: math.MaxUint32}
	if oblivious {
		g.partSize = uint32(vertices/workers + 1)
	}
	var err error
	g.copies, err = memory.Alloc[uint64](account, memory.Graph, vertices*g.words)
	return g, err
}

func (g *greedy) copiesOf(v uint32) []uint64 {
	set := g.copies[int(v)*g.words:][:g.words]
	owner := g.owners.Of(v)
	set[owner/64] |= 1 << (owner % 64)
	return set
}

func (g *greedy) place(u, v uint32) int {
	if part := u / g.partSize; part != g.part {
		g.part = part
		clear(g.copies)
	}
	if g.placed == 0 || g.lastArc != [2]uint32{u, v} {
		g.lastArc, g.lastWorker = [2]uint32{u, v}, g.choose(u, v)
	}
	g.load[g.lastWorker]++
	g.placed++
	return g.lastWorker
}

func (g *greedy) choose(u, v uint32) int {
	from, to := g.copiesOf(u), g.copiesOf(v)
	bound := int64(greedyImbalance*float64(g.placed)/float64(len(g.load))) + 16
	best, bestEnds := slices.Index(g.load, slices.Min(g.load)), uint64(0)
	for w, load := range g.load {
		ends := from[w/64]>>(w%64)&1 + to[w/64]>>(w%64)&1
		if load < bound && (ends > bestEnds || ends == bestEnds && load < g.load[best]) {
			best, bestEnds = w, ends
		}
	}
	from[best/64] |= 1 << (best % 64)
	to[best/64] |= 1 << (best % 64)
	return best
}
