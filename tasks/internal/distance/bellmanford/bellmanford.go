// Package bellmanford is the method "distance lanes": Bellman-Ford from several
// sources at once.
//
// Result: any query's distances, with or without weights.
//
// Method: a vertex's row holds the distances of 32, 16 or 8 sources side by side
// in a cache line. Sweeps in vertex order relax the arcs of the vertices whose
// row fell, until none does. Any order is right, so the kernel needs no barrier,
// and it reads edges in the order in which they lie on disk. Narrow lanes hold
// whole numbers; if those overflow, it asks for the next tier.
//
// Trade-off: an arc is relaxed several times, but for all lanes at the price of
// one cache miss. That pays on graphs of small diameter. On roads, and for few
// or small searches, package deltastep is faster.
package bellmanford

import (
	"bytes"
	"math"
	"slices"

	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/arcs"
	"github.com/volley/volley/tasks/internal/distance/exchange"
	"github.com/volley/volley/tasks/internal/distance/search"
)

type kernel[L vector.Lane] struct {
	*search.Job
	env      tasks.Env
	scanner  *arcs.Scanner
	exchange *exchange.Lanes[L]
	writer   *search.Writer
	batch    tasks.Batch

	maxWeight    float64
	unreached    L
	blank        uint64 // a word of unreached lanes
	words, lanes int    // in a row
	rows         []uint64
	flags        []byte
	groups       []group
	turn         int // the group to sweep next

	vertices [arcs.VerticesAtOnce]uint32
	flow     vector.Flow
}

// A group is the state of the sources that share a row.
type group struct {
	index, sources int
	rows           []uint64
	flags          []byte // the rows that fell since they were last sent on
	at             int    // how far the current sweep has come
	// Swept counts the rows that this sweep sent on or received, and waiting
	// those of the one before. The group is done when both are zero.
	swept, waiting int64
	bound          float64 // the greatest distance so far to an own target
}

// Cap returns the value that marks a narrow lane as unreached.
func Cap(laneSize int) float64 { return float64(uint64(1)<<(8*laneSize-1) - 1) }

// rowWords returns the width of the rows for so many sources.
func rowWords(sources, laneSize int) int {
	if sources*laneSize <= 8*vector.NarrowWords {
		return vector.NarrowWords
	}
	return vector.LineWords
}

func isFloat[L vector.Lane]() bool { return raw.SizeOf[L]() == 8 }

func laneDistance[L vector.Lane](lane L) float64 {
	if isFloat[L]() {
		return search.DistanceOf(search.Label(lane))
	}
	return float64(uint32(lane))
}

// New returns a kernel for a whole graph or a partition, where no arc weighs
// more than maxWeight. Tiers 0, 1 and 2 have lanes of 2, 4 and 8 bytes.
func New(job *search.Job, env tasks.Env, tier int, maxWeight float64) (tasks.Kernel, error) {
	switch tier {
	case 0:
		return newKernel[uint16](job, env, maxWeight)
	case 1:
		return newKernel[uint32](job, env, maxWeight)
	}
	return newKernel[uint64](job, env, maxWeight)
}

func newKernel[L vector.Lane](job *search.Job, env tasks.Env, maxWeight float64) (k *kernel[L], err error) {
	k = &kernel[L]{Job: job, env: env, maxWeight: maxWeight, unreached: L(job.Unreached())}
	if !isFloat[L]() {
		k.unreached = L(min(math.Floor(job.Limit)+1, Cap(raw.SizeOf[L]())))
	}
	blank := make([]uint64, 1)
	buffer.Fill(k.lanesOf(blank), k.unreached)
	k.blank, k.exchange = blank[0], exchange.NewLanes[L](job, blank[0])
	if k.writer, err = search.NewWriter(job, env.Memory); err != nil {
		return nil, err
	}
	k.scanner, err = arcs.NewScanner(job.Part.Edges, env)
	return k, err
}

func (k *kernel[L]) lanesOf(rows []uint64) []L { return raw.As[L](raw.Bytes(rows)) }

func (k *kernel[L]) row(g *group, v uint32) []L {
	return k.lanesOf(vector.Row(g.rows, v, k.words))[:g.sources]
}

func (k *kernel[L]) Seed(batch tasks.Batch) (err error) {
	k.batch, k.words = batch, rowWords(len(batch.Sources), raw.SizeOf[L]())
	k.lanes, k.turn, k.groups = 8*k.words/raw.SizeOf[L](), 0, k.groups[:0]
	// The harvest works on square tiles, so the rows come in whole ones.
	groups, size := (len(k.batch.Sources)+k.lanes-1)/k.lanes, (k.Part.Size()/k.lanes+1)*k.lanes
	if k.rows, err = buffer.Resize(k.env.Memory, k.rows, groups*size*k.words); err != nil {
		return err
	}
	if k.flags, err = buffer.Zeroed(k.env.Memory, k.flags, groups*size); err != nil {
		return err
	}
	buffer.Fill(k.rows, k.blank)
	if !k.Whole() {
		k.exchange.Reset(k.env.Memory, groups, k.words)
	}
	for sources := range slices.Chunk(k.batch.Sources, k.lanes) {
		i := len(k.groups)
		g := group{index: i, sources: len(sources), waiting: 1, bound: math.Inf(1)}
		g.rows, g.flags = vector.Row(k.rows, uint32(i), size*k.words), k.flags[i*size:][:k.Part.Size()]
		for lane, source := range sources {
			for _, v := range k.Roots(source) {
				k.row(&g, v)[lane], g.flags[v] = 0, 1
			}
		}
		k.groups = append(k.groups, g)
	}
	return nil
}

func (k *kernel[L]) Step(step *tasks.Step) error {
	if step.Settled {
		return k.checkRange()
	}
	merge := func(index int, flow *vector.Flow) error { return k.merge(&k.groups[index], step, flow) }
	if err := k.exchange.Receive(step.Inbox, merge); err != nil {
		return err
	}
	until := int64(math.MaxInt64)
	if step.Async {
		until = k.scanner.Scanned + search.AsyncArcs
	}
	for range k.groups {
		if done, err := k.sweep(&k.groups[k.turn], step, until); err != nil {
			return err
		} else if !done {
			break
		}
		k.turn = (k.turn + 1) % len(k.groups)
	}
	bound := 0.0
	for _, g := range k.groups {
		step.Vote.Active += g.swept + g.waiting
		bound = max(bound, g.bound)
	}
	search.VoteTargetBound(step, bound)
	step.Vote.NextPhase = k.mayOverflow()
	return nil
}

// merge takes in rows from other workers. Mirrors pass theirs on at once: they come
// last in a sweep, so each hop through a hub would take a superstep more.
func (k *kernel[L]) merge(g *group, step *tasks.Step, flow *vector.Flow) error {
	flow.To, flow.Flags = g.rows, g.flags
	vector.Relax[L](flow)
	g.swept += int64(len(flow.Arcs))
	if k.Part.Edges.Resident() == nil { // a disk is read in the order of the sweep
		return nil
	}
	mirrors := k.vertices[:0]
	for _, v := range flow.Targets {
		if v >= k.Own && g.flags[v] == 1 {
			g.flags[v], mirrors = 0, append(mirrors, v)
		}
	}
	return k.sendOn(g, step, mirrors)
}

// sweep goes on with a group's sweep until the scanner has come so far, and
// reports whether the sweep is over.
func (k *kernel[L]) sweep(g *group, step *tasks.Step, until int64) (done bool, err error) {
	if g.swept+g.waiting == 0 {
		return true, nil
	}
	edges, bound := k.Part.Edges, k.TargetBound(step)
	if k.Whole() && k.HasTargets {
		bound = g.bound
	}
	for g.at < len(g.flags) {
		if k.scanner.Scanned >= until {
			return false, nil
		}
		_, end := edges.Range(edges.BlockOf(uint32(g.at)))
		var vertices []uint32
		vertices, g.at = vector.Collect(k.vertices[:], g.flags[:end], g.at)
		if k.HasTargets {
			vertices = slices.DeleteFunc(vertices, func(v uint32) bool { return laneDistance(slices.Min(k.row(g, v))) > bound })
		}
		if err := k.sendOn(g, step, vertices); err != nil {
			return false, err
		}
		if g.at == int(end) && edges.Resident() == nil {
			g.at = k.firstFlagged(g, end)
		}
	}
	g.at, g.swept, g.waiting, g.bound = 0, 0, g.swept, k.farthestTarget(g)
	return true, nil
}

// firstFlagged returns where to go on at the end of a block from disk: within
// the block, while it is at hand and has work.
func (k *kernel[L]) firstFlagged(g *group, end uint32) int {
	first, _ := k.Part.Edges.Range(k.Part.Edges.BlockOf(end - 1))
	if i := bytes.IndexByte(g.flags[first:end], 1); i >= 0 {
		return int(first) + i
	}
	return int(end)
}

// sendOn relaxes the arcs of local ids, and tells other workers of their rows.
func (k *kernel[L]) sendOn(g *group, step *tasks.Step, vertices []uint32) error {
	g.swept += int64(len(vertices))
	step.Vote.Work += int64(len(vertices))
	if !k.Whole() {
		k.exchange.Send(step.Outbox, g.index, vertices, g.rows)
	}
	k.flow = vector.Flow{From: g.rows, To: g.rows, Words: k.words, Flags: g.flags}
	return k.scanner.Propagate(vertices, &k.flow, vector.Relax[L])
}

// targetsOf returns the own targets of a lane's source.
func (k *kernel[L]) targetsOf(g *group, lane int) []uint32 {
	return k.Targets(k.batch.First + g.index*k.lanes + lane)
}

func (k *kernel[L]) farthestTarget(g *group) float64 {
	// A list that all lanes share is read once, by whole rows.
	width := g.sources
	if k.HasLists() {
		width = 1
	}
	var farthest L
	for lane := 0; lane < g.sources; lane += width {
		for _, v := range k.targetsOf(g, lane) {
			if farthest = max(farthest, slices.Max(k.row(g, v)[lane:][:width])); farthest == k.unreached {
				return math.Inf(1)
			}
		}
	}
	return laneDistance(farthest)
}
