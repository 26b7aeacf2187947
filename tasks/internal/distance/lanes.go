package distance

import (
	"bytes"
	"math"
	"slices"

	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
)

// A laneKernel keeps the distances of up to 32 sources side by side in a cache
// line, and sweeps the vertices whose row fell until none does (Bellman-Ford).
// It relaxes an arc several times, but for all lanes at the price of one cache
// miss, which pays on graphs of small diameter. Any order is right, so it needs
// no barrier, and it reads edges in the order in which they lie on disk.
type laneKernel[L vector.Lane] struct {
	*site
	env     tasks.Env
	walker  *walker
	mail    *rowMail
	report  *report
	sources []uint32

	unreached    L
	words, lanes int // in a row
	rows         []uint64
	flags        []byte
	groups       []laneGroup
	turn         int // the group to sweep next

	vertices [verticesAtOnce]uint32
	flow     vector.Flow
}

// A laneGroup is the state of the sources that share a row.
type laneGroup struct {
	index, sources int
	rows           []uint64
	flags          []byte // the rows that fell since they were last sent on
	at             int    // how far the current sweep has come
	// Swept counts the rows that this sweep sent on or received, and waiting
	// those of the one before. The group is done when both are zero.
	swept, waiting int64
	bound          float64 // the greatest distance so far to an own target
}

// laneCap returns the value that marks a narrow lane as unreached.
func laneCap(laneSize int) float64 { return float64(uint64(1)<<(8*laneSize-1) - 1) }

// laneWords returns the width of the rows for so many sources.
func laneWords(sources, laneSize int) int {
	if sources*laneSize <= 8*vector.NarrowWords {
		return vector.NarrowWords
	}
	return vector.LineWords
}

func isFloat[L vector.Lane]() bool { return raw.SizeOf[L]() == 8 }

func laneDistance[L vector.Lane](lane L) float64 {
	if isFloat[L]() {
		return distanceOf(label(lane))
	}
	return float64(uint32(lane))
}

func newLaneKernel[L vector.Lane](s *site, env tasks.Env) (k *laneKernel[L], err error) {
	k = &laneKernel[L]{site: s, env: env, report: newReport(s), unreached: L(s.unreached())}
	if !isFloat[L]() {
		k.unreached = L(min(math.Floor(s.Limit)+1, laneCap(raw.SizeOf[L]())))
	}
	blank := make([]uint64, 1)
	fill(k.lanesOf(blank), k.unreached)
	k.mail = newRowMail(s, blank[0])
	k.walker, err = newWalker(s, env)
	return k, err
}

func (k *laneKernel[L]) lanesOf(rows []uint64) []L { return raw.As[L](raw.Bytes(rows)) }

func (k *laneKernel[L]) row(g *laneGroup, v uint32) []L {
	return k.lanesOf(vector.Row(g.rows, v, k.words))[:g.sources]
}

func (k *laneKernel[L]) Seed(batch tasks.Batch) (err error) {
	k.sources, k.words = batch.Sources, laneWords(len(batch.Sources), raw.SizeOf[L]())
	k.lanes, k.turn, k.groups = 8*k.words/raw.SizeOf[L](), 0, k.groups[:0]
	// The harvest works on square tiles, so the rows come in whole ones.
	groups, size := (len(k.sources)+k.lanes-1)/k.lanes, (k.part.Size()/k.lanes+1)*k.lanes
	k.mail.words, k.mail.groups = k.words, groups
	if k.rows, err = renew(k.env.Memory, k.rows, groups*size*k.words); err != nil {
		return err
	}
	if k.flags, err = renew(k.env.Memory, k.flags, groups*size); err != nil {
		return err
	}
	fill(k.rows, k.mail.blank)
	for sources := range slices.Chunk(k.sources, k.lanes) {
		i := len(k.groups)
		g := laneGroup{index: i, sources: len(sources), waiting: 1, bound: math.Inf(1)}
		g.rows, g.flags = vector.Row(k.rows, uint32(i), size*k.words), k.flags[i*size:][:k.part.Size()]
		for lane, source := range sources {
			if v, ok := k.owned(source); ok {
				k.row(&g, v)[lane], g.flags[v] = 0, 1
			}
		}
		k.groups = append(k.groups, g)
	}
	return nil
}

func (k *laneKernel[L]) Step(step *tasks.Step) error {
	if step.Settled {
		return k.checkRange()
	}
	if err := k.mail.receive(step.Inbox, k.merge); err != nil {
		return err
	}
	until := int64(math.MaxInt64)
	if step.Async {
		until = k.walker.walked + asyncArcs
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
	voteTargetBound(step, bound)
	step.Vote.NextPhase = k.mayOverflow()
	return nil
}

func (k *laneKernel[L]) merge(group int, flow *vector.Flow) {
	g := &k.groups[group]
	flow.To, flow.Flags = g.rows, g.flags
	vector.Relax[L](flow)
	g.swept += int64(len(flow.Arcs))
}

// sweep goes on with a group's sweep until the walker has come so far, and
// reports whether the sweep is over.
func (k *laneKernel[L]) sweep(g *laneGroup, step *tasks.Step, until int64) (done bool, err error) {
	if g.swept+g.waiting == 0 {
		return true, nil
	}
	edges, bound := k.part.Edges, k.targetBound(step)
	if k.whole() && k.hasTargets {
		bound = g.bound
	}
	for g.at < len(g.flags) {
		if k.walker.walked >= until {
			return false, nil
		}
		_, end := edges.Range(edges.BlockOf(uint32(g.at)))
		var vertices []uint32
		vertices, g.at = vector.Collect(k.vertices[:], g.flags[:end], g.at)
		if k.hasTargets {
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
func (k *laneKernel[L]) firstFlagged(g *laneGroup, end uint32) int {
	first, _ := k.part.Edges.Range(k.part.Edges.BlockOf(end - 1))
	if i := bytes.IndexByte(g.flags[first:end], 1); i >= 0 {
		return int(first) + i
	}
	return int(end)
}

// sendOn relaxes the arcs of local ids, and tells other workers of their rows.
func (k *laneKernel[L]) sendOn(g *laneGroup, step *tasks.Step, vertices []uint32) error {
	g.swept += int64(len(vertices))
	step.Vote.Work += int64(len(vertices))
	if !k.whole() {
		for _, v := range vertices {
			k.mail.send(step.Outbox, g.index, v, vector.Row(g.rows, v, k.words))
		}
	}
	k.flow = vector.Flow{From: g.rows, To: g.rows, Words: k.words, Flags: g.flags}
	return k.walker.spread(vertices, &k.flow, vector.Relax[L])
}

func (k *laneKernel[L]) farthestTarget(g *laneGroup) float64 {
	var farthest L
	for _, v := range k.targets {
		if farthest = max(farthest, slices.Max(k.row(g, v))); farthest == k.unreached {
			return math.Inf(1)
		}
	}
	return laneDistance(farthest)
}
