// Package msbfs is the method "bit lanes": multi-source breadth-first search
// (Then et al., "The More the Merrier").
//
// Result: on a graph without weights, each source's summary or its hops to
// targets. It cannot give a row for every vertex.
//
// Method: up to 512 sources search at once, with a bit each in a vertex's row.
// A level ORs the rows of the joint frontier into their neighbours' rows, and
// counts the fresh bits of each lane. A vertex pushes all that it has seen
// rather than only what is fresh: the stale bits do no harm, and two arrays then
// do the work of three. Across partitions step k settles level k, so the kernel
// needs its barriers.
//
// Trade-off: a level costs one cache miss per arc of the joint frontier, for all
// sources together. That pays where frontiers overlap, on graphs of small
// diameter. On roads they hardly do, and package bfs is faster.
package msbfs

import (
	"math"
	"math/bits"

	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/arcs"
	"github.com/volley/volley/tasks/internal/distance/exchange"
	"github.com/volley/volley/tasks/internal/distance/search"
)

type kernel struct {
	*search.Job
	env      tasks.Env
	scanner  *arcs.Scanner
	exchange *exchange.Rows
	writer   *search.Writer
	batch    tasks.Batch

	words  int
	groups []group
	rows   []uint64
	flags  []byte
	depth  uint32

	totals  []search.Totals // per source, if there are no targets
	hops    []uint32        // else per source and own target; 0 until found, then hops+1
	missing int             // pairs of a source and an own target not yet found

	frontier []uint32
	fresh    [arcs.VerticesAtOnce * vector.LineWords]uint64
	counter  vector.Counter
	flow     vector.Flow
}

// A group is the state of the sources that share a row.
type group struct {
	index, firstSource int
	seen, next         []uint64
	// A flag marks a row of next that was written. Between steps a flagged
	// copy is a mirror, whose row of next holds what its owner found.
	flags []byte
}

// Words returns the width of the rows for so many sources.
func Words(sources int) int {
	if sources <= 64 {
		return 1
	}
	return vector.LineWords
}

// New returns a kernel for a whole graph or a partition.
func New(job *search.Job, env tasks.Env) (_ tasks.Kernel, err error) {
	k := &kernel{Job: job, env: env, exchange: exchange.New(job)}
	if k.scanner, err = arcs.NewScanner(job.Part.Edges, env); err != nil {
		return nil, err
	}
	if k.writer, err = search.NewWriter(job, env.Memory); err != nil {
		return nil, err
	}
	k.frontier, err = tasks.Alloc[uint32](env.Memory, job.Part.Size()+arcs.VerticesAtOnce)
	return k, err
}

func (k *kernel) Seed(batch tasks.Batch) error {
	k.batch, k.words, k.depth = batch, Words(len(batch.Sources)), 0
	lanes := 64 * k.words
	if err := k.allocate((len(k.batch.Sources) + lanes - 1) / lanes); err != nil {
		return err
	}
	for i, source := range k.batch.Sources {
		if v, ok := k.Part.Owned(source); ok {
			g, lane := k.groups[i/lanes], i%lanes
			bitset.Set(vector.Row(g.next, v, k.words)).Add(lane)
			g.flags[v] = 1
		}
	}
	return nil
}

func (k *kernel) allocate(groups int) (err error) {
	size, memory := k.Part.Size(), k.env.Memory
	k.exchange.Reset(groups, k.words)
	k.missing = k.CountTargets(k.batch.First, len(k.batch.Sources))
	// Spare lanes get room too, since a frame could set them.
	lanes := groups * 64 * k.words
	if k.rows, err = buffer.Zeroed(memory, k.rows, 2*groups*size*k.words); err != nil {
		return err
	}
	if k.flags, err = buffer.Zeroed(memory, k.flags, groups*size); err != nil {
		return err
	}
	k.groups = k.groups[:0]
	for i := range groups {
		seen, next := vector.Row(k.rows, uint32(2*i), size*k.words), vector.Row(k.rows, uint32(2*i+1), size*k.words)
		k.groups = append(k.groups, group{i, i * 64 * k.words, seen, next, k.flags[i*size:][:size]})
	}
	pairs := k.missing
	if !k.HasLists() {
		pairs = k.CountTargets(0, lanes)
	}
	if k.hops, err = buffer.Zeroed(memory, k.hops, pairs); err != nil {
		return err
	}
	k.totals, err = buffer.Zeroed(memory, k.totals, lanes)
	return err
}

func (k *kernel) Step(step *tasks.Step) error {
	if err := k.exchange.Receive(step.Inbox, k.merge); err != nil {
		return err
	}
	if k.HasTargets && k.TargetBound(step) == 0 {
		search.VoteTargetBound(step, 0)
		return nil
	}
	for _, g := range k.groups {
		if err := k.level(g, step); err != nil {
			return err
		}
	}
	k.depth++
	// Levels come in order, so once all targets are found nothing else matters.
	if k.missing > 0 {
		search.VoteTargetBound(step, math.Inf(1))
	} else {
		search.VoteTargetBound(step, 0)
	}
	return nil
}

// merge takes in rows from other workers. A mirror's row replaces what this
// worker offered it, because those offers belong to a later level.
func (k *kernel) merge(index int, flow *vector.Flow) {
	g := k.groups[index]
	for _, v := range flow.Targets {
		if v >= k.Own {
			clear(vector.Row(g.next, v, k.words))
		}
	}
	flow.To, flow.Flags = g.next, g.flags
	vector.Or(flow)
}

// level settles the own vertices at the current depth, and starts the next.
func (k *kernel) level(g group, step *tasks.Step) error {
	mirrors, _ := vector.Collect(k.frontier, g.flags, int(k.Own))
	if err := k.push(g, g.next, mirrors); err != nil {
		return err
	}
	if k.HasLists() {
		k.recordLists(g)
	} else {
		k.recordTargets(g)
	}
	last := k.depth >= k.HopLimit() || k.Whole() && k.HasTargets && k.missing == 0
	frontier := k.advance(g, 0, k.Own, func(vertices []uint32, fresh []uint64) {
		if k.depth > 0 && !k.HasTargets {
			k.counter.Add(fresh, k.words)
		}
		if !last && k.Part.HasMirrors() {
			k.send(g, step, vertices, fresh)
		}
	})
	level := search.NewLevel(max(k.depth, 1))
	k.counter.Drain(func(lane int, count uint64) { k.totals[g.firstSource+lane].Add(level, count) })
	step.Vote.Work += int64(len(frontier))
	if last {
		return nil
	}
	step.Vote.Active += int64(len(frontier))
	if err := k.push(g, g.seen, frontier); err != nil {
		return err
	}
	k.advance(g, k.Own, uint32(k.Part.Size()), func(copies []uint32, fresh []uint64) { k.send(g, step, copies, fresh) })
	return nil
}

func (k *kernel) push(g group, from []uint64, vertices []uint32) error {
	k.flow = vector.Flow{From: from, To: g.next, Words: k.words, Flags: g.flags}
	return k.scanner.Propagate(vertices, &k.flow, vector.Or)
}

// advance moves next into seen for the flagged local ids in a range. It returns
// those that gained bits, and shows their gains to use.
func (k *kernel) advance(g group, from, end uint32, use func(vertices []uint32, fresh []uint64)) []uint32 {
	n := 0
	for at := int(from); at < int(end); {
		var vertices []uint32
		vertices, at = vector.Collect(k.frontier[n:n+arcs.VerticesAtOnce], g.flags[:end], at)
		gained := vector.Advance(g.seen, g.next, k.words, vertices, k.fresh[:])
		use(vertices[:gained], k.fresh[:gained*k.words])
		n += gained
	}
	return k.frontier[:n]
}

func (k *kernel) send(g group, step *tasks.Step, vertices []uint32, fresh []uint64) {
	for i, v := range vertices {
		k.exchange.Send(step.Outbox, g.index, v, vector.Row(fresh, uint32(i), k.words))
	}
}

// recordTargets notes the hops to the targets that this level reaches, if all
// sources have the same.
func (k *kernel) recordTargets(g group) {
	targets := k.Targets(0)
	for t, v := range targets {
		if g.flags[v] == 0 {
			continue
		}
		seen := vector.Row(g.seen, v, k.words)
		for w, word := range vector.Row(g.next, v, k.words) {
			for word &^= seen[w]; word != 0; word &= word - 1 {
				k.hops[(g.firstSource+64*w+bits.TrailingZeros64(word))*len(targets)+t] = k.depth + 1
				k.missing--
			}
		}
	}
}

// recordLists is recordTargets for sources with a list each.
func (k *kernel) recordLists(g group) {
	for lane := range min(64*k.words, len(k.batch.Sources)-g.firstSource) {
		targets, hops := k.hopsOf(g.firstSource + lane)
		for t, v := range targets {
			if hops[t] == 0 && g.flags[v] != 0 && bitset.Set(vector.Row(g.next, v, k.words)).Has(lane) {
				hops[t] = k.depth + 1
				k.missing--
			}
		}
	}
}

// hopsOf returns a source's own targets, and its part of hops.
func (k *kernel) hopsOf(source int) (targets, hops []uint32) {
	targets = k.Targets(k.batch.First + source)
	return targets, k.hops[k.CountTargets(k.batch.First, source):][:len(targets)]
}

func (k *kernel) Harvest(rows tasks.Rows) error {
	return k.writer.Each(rows, k.batch, func(i int) error {
		k.writer.AddTotals(k.totals[i])
		targets, hops := k.hopsOf(i)
		for t, v := range targets {
			if hops[t] > 0 {
				k.writer.Add(v, float64(hops[t]-1))
			}
		}
		return nil
	})
}
