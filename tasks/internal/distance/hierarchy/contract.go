package hierarchy

import (
	"context"
	"math"
	"slices"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/kit/parallel"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/vector"
)

const (
	// A vertex with more pairs of an incoming and an outgoing arc stays in the core.
	mostPairs = 96 * 96
	// Threads take so many vertices at a time.
	chunk = 128

	gone = math.MaxUint32
)

// Options say how far to contract. The threads do not change the result.
type Options struct {
	Threads int
	// Sources is how many the hierarchy is to serve. Contraction ends when a round
	// costs more than it saves them.
	Sources float64
	// Allowance ends it after about so many nanoseconds of one core.
	Allowance float64
}

// A node is what is known of a remaining vertex.
type node struct {
	key    uint64 // the least is contracted first; no two are equal
	vertex uint32 // in the whole graph
	depth  uint32 // of the hierarchy below it
}

// A builder numbers the remaining vertices from 0, anew in each round. That keeps
// their lists dense, and so in cache.
type builder struct {
	ctx     context.Context
	memory  *memory.Account
	threads []*witness

	out, in *side // the same if the graph is symmetric
	effort  int   // of a witness search in this round
	nodes   []node
	chosen  []bool
	renamed []uint32 // the number in the next round
	levels  []level  // one for each round so far
}

// Build returns the bytes of a hierarchy of a graph that is in memory. No weight
// may be negative. The bytes, and the memory for the work, come from account.
func Build(ctx context.Context, edges *csr.Adjacency, o Options, account *memory.Account) ([]byte, error) {
	b := &builder{ctx: ctx, memory: account.Sub(memory.Unlimited)}
	defer b.memory.Close()
	if err := b.start(edges, o.Threads); err != nil {
		return nil, err
	}
	if err := b.contract(o); err != nil {
		return nil, err
	}
	return b.assemble(edges, account)
}

// BuildBytes estimates the memory that [Build] takes on one thread, if the graph
// is symmetric. Others take up to twice as much.
func BuildBytes(edges *csr.Adjacency) int64 { return 56*edges.Arcs + 72*int64(edges.Vertices) }

func (b *builder) symmetric() bool { return b.in == b.out }

func (b *builder) sides() []*side {
	if b.symmetric() {
		return []*side{b.out}
	}
	return []*side{b.out, b.in}
}

func (b *builder) start(edges *csr.Adjacency, threads int) error {
	if err := b.read(edges); err != nil {
		return err
	}
	arena, count := &buffer.Arena{Memory: b.memory}, edges.Vertices
	b.nodes, b.chosen, b.renamed = buffer.Make[node](arena, count), buffer.Make[bool](arena, count), buffer.Make[uint32](arena, count)
	for v := range b.nodes {
		b.nodes[v].vertex = uint32(v)
	}
	// Further threads must leave room for the graph.
	for len(b.threads) == 0 || len(b.threads) < min(threads, count/chunk) && b.memory.Room() > BuildBytes(edges) {
		b.threads = append(b.threads, &witness{builder: b, labels: buffer.Make[label](arena, count), arena: buffer.Arena{Memory: b.memory}})
	}
	return arena.Err
}

// read finds out for itself whether the graph is symmetric, as files of roads
// often list both directions.
func (b *builder) read(edges *csr.Adjacency) error {
	reverse, err := csr.Reverse(b.ctx, edges, b.memory)
	if err != nil {
		return err
	}
	defer reverse.Close()
	forward, backward := edges.Resident(), reverse.Resident()
	b.out = new(side)
	if b.in = b.out; !slices.Equal(forward.Offsets, backward.Offsets) || !slices.Equal(forward.Targets, backward.Targets) ||
		!slices.Equal(forward.Whole, backward.Whole) || !slices.Equal(forward.Real, backward.Real) {
		b.in = new(side)
		if err := b.in.read(b.memory, backward); err != nil {
			return err
		}
	}
	return b.out.read(b.memory, forward)
}

// contract runs rounds while they pay. It counts work and reads no clock, so one
// graph and one job give one hierarchy.
func (b *builder) contract(o Options) error {
	arcs, spent, poorRounds := b.out.count(), 0.0, 0
	arcsAtFirst := arcs
	for poorRounds < 2 && spent < o.Allowance && !b.dense(arcs) {
		before := coreCost(len(b.nodes), arcs)
		b.effort = min(leastEffort*len(b.renamed)/len(b.nodes), mostEffort)
		if err := b.round(); err != nil {
			return err
		}
		cost := 30 * float64(len(b.sides())*arcs)
		for _, w := range b.threads {
			cost, w.scanned = cost+10*float64(w.scanned), 0
		}
		arcs, spent = b.out.count(), spent+cost
		if poorRounds++; o.Sources/vector.LineLanes*(before-coreCost(len(b.nodes), arcs)) > cost {
			poorRounds = 0
		}
		if b.stalled(arcs, arcsAtFirst, spent) {
			break
		}
	}
	return nil
}

// stalled reports whether the arcs shrink too slowly for the work so far. After a
// microsecond for each, a grid has half of them left, and roads a tenth.
func (b *builder) stalled(arcs, arcsAtFirst int, spent float64) bool {
	due := 1e6 + 1000*float64(len(b.sides())*arcsAtFirst)
	return float64(arcs)*spent > 0.9*float64(arcsAtFirst)*due && spent > due
}

func (b *builder) isHub(v uint32) bool { return len(b.in.of(v))*len(b.out.of(v)) > mostPairs }

// dense reports whether half of the arcs leave vertices that cannot be contracted.
func (b *builder) dense(arcs int) bool {
	stuck := 0
	for v := range uint32(len(b.nodes)) {
		if b.isHub(v) {
			stuck += len(b.out.of(v))
		}
	}
	return 2*stuck >= arcs
}

// each shares the remaining vertices among the threads.
func (b *builder) each(do func(w *witness, v uint32)) error {
	return parallel.Ranges(b.ctx, len(b.threads), len(b.nodes), chunk, func(thread, from, to int) error {
		w := b.threads[thread]
		for v := from; v < to; v++ {
			do(w, uint32(v))
		}
		return w.arena.Err
	})
}

// round contracts the vertices that come before all their neighbours. No arc joins two of them.
func (b *builder) round() error {
	for _, pass := range []func(*witness, uint32){(*witness).rate, (*witness).choose, (*witness).bypass} {
		if err := b.each(pass); err != nil {
			return err
		}
	}
	if err := b.retire(); err != nil {
		return err
	}
	return b.shrink()
}

// rate prefers a vertex that may add few arcs for those that it removes, and that
// lies where little has been contracted. Counting the shortcuts by witness
// searches would save a tenth of the arcs on roads, and take three times as long.
func (w *witness) rate(v uint32) {
	n, in, out := &w.nodes[v], len(w.in.of(v)), len(w.out.of(v))
	priority := float32(in*max(out-1, 0))/float32(max(in+out, 1)) + float32(n.depth)/10
	if w.isHub(v) {
		priority = math.MaxFloat32
	}
	// Ties are scattered, lest a round take only one end of a long path.
	n.key = uint64(math.Float32bits(priority))<<32 | uint64((n.vertex^n.vertex>>15)*0x9e3779b1)
}

func (w *witness) choose(v uint32) {
	nodes := w.nodes
	before := func(a arc) bool { return nodes[a.other].key < nodes[v].key }
	w.chosen[v] = !w.isHub(v) && !slices.ContainsFunc(w.out.of(v), before) && (w.symmetric() || !slices.ContainsFunc(w.in.of(v), before))
}

// shrink replaces the chosen vertices by their shortcuts.
func (b *builder) shrink() error {
	renamed, staying, sides := b.renamed[:len(b.nodes)], 0, b.sides()
	for v := range renamed {
		if renamed[v] = gone; !b.chosen[v] {
			renamed[v] = uint32(staying)
			staying++
			continue
		}
		for _, s := range sides {
			for _, a := range s.of(uint32(v)) {
				n := &b.nodes[a.other]
				n.depth = max(n.depth, b.nodes[v].depth+1)
			}
		}
	}
	for _, s := range sides {
		if err := s.group(b.memory, b.threads, s == b.out, s == b.in); err != nil {
			return err
		}
		if err := s.reserve(b.memory, renamed, staying); err != nil {
			return err
		}
		if err := b.each(func(_ *witness, v uint32) {
			if renamed[v] != gone {
				s.merge(v, renamed)
			}
		}); err != nil {
			return err
		}
		s.lists, s.next = s.next, s.lists
	}
	for v, name := range renamed {
		if name != gone {
			b.nodes[name] = b.nodes[v]
		}
	}
	for _, w := range b.threads {
		w.found = w.found[:0]
	}
	b.nodes, b.chosen = b.nodes[:staying], b.chosen[:staying]
	clear(b.chosen)
	return nil
}
