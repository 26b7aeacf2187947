package distance

import (
	"math"
	"math/bits"

	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
)

// A bitKernel searches breadth first from up to 512 sources at once, one bit
// each (Then et al., "The More the Merrier"). A level costs one cache miss per
// arc of the joint frontier, which pays where frontiers overlap: on graphs of
// small diameter. It gives summaries, or the hops to targets.
//
// A vertex pushes all that it has seen rather than only what is fresh. The
// stale bits do no harm, and two arrays then do the work of three.
//
// Across partitions step k settles level k, so the kernel needs its barriers.
type bitKernel struct {
	*site
	env     tasks.Env
	walker  *walker
	mail    *rowMail
	report  *report
	sources []uint32

	words  int
	groups []bitGroup
	rows   []uint64
	flags  []byte
	depth  uint32

	tallies []tally  // per source, if there are no targets
	hops    []uint32 // else per source and own target; 0 until found, then hops+1
	missing int      // pairs of a source and an own target not yet found

	frontier []uint32
	fresh    [verticesAtOnce * vector.LineWords]uint64
	counter  vector.Counter
	flow     vector.Flow
}

// A bitGroup is the state of the sources that share a row.
type bitGroup struct {
	index, firstSource int
	seen, next         []uint64
	// A flag marks a row of next that was written. Between steps a flagged
	// copy is a mirror, whose row of next holds what its owner found.
	flags []byte
}

// bitWords returns the width of the rows for so many sources.
func bitWords(sources int) int {
	if sources <= 64 {
		return 1
	}
	return vector.LineWords
}

func newBitKernel(s *site, env tasks.Env) (k *bitKernel, err error) {
	k = &bitKernel{site: s, env: env, mail: newRowMail(s, 0), report: newReport(s)}
	if k.walker, err = newWalker(s, env); err != nil {
		return nil, err
	}
	k.frontier, err = tasks.Alloc[uint32](env.Memory, s.part.Size()+verticesAtOnce)
	return k, err
}

func (k *bitKernel) Seed(batch tasks.Batch) error {
	k.sources, k.words, k.depth = batch.Sources, bitWords(len(batch.Sources)), 0
	lanes := 64 * k.words
	if err := k.allocate((len(k.sources) + lanes - 1) / lanes); err != nil {
		return err
	}
	for i, source := range k.sources {
		if v, ok := k.owned(source); ok {
			g, lane := k.groups[i/lanes], i%lanes
			vector.Row(g.next, v, k.words)[lane/64] |= 1 << (lane % 64)
			g.flags[v] = 1
		}
	}
	return nil
}

func (k *bitKernel) allocate(groups int) (err error) {
	size, memory := k.part.Size(), k.env.Memory
	k.mail.words, k.mail.groups, k.missing = k.words, groups, len(k.sources)*len(k.targets)
	// Spare lanes get room too, since a frame could set them.
	lanes := groups * 64 * k.words
	if k.rows, err = renew(memory, k.rows, 2*groups*size*k.words); err != nil {
		return err
	}
	if k.flags, err = renew(memory, k.flags, groups*size); err != nil {
		return err
	}
	k.groups = k.groups[:0]
	for i := range groups {
		seen, next := vector.Row(k.rows, uint32(2*i), size*k.words), vector.Row(k.rows, uint32(2*i+1), size*k.words)
		k.groups = append(k.groups, bitGroup{i, i * 64 * k.words, seen, next, k.flags[i*size:][:size]})
	}
	if k.hops, err = renew(memory, k.hops, lanes*len(k.targets)); err != nil {
		return err
	}
	k.tallies, err = renew(memory, k.tallies, lanes)
	return err
}

func (k *bitKernel) Step(step *tasks.Step) error {
	if err := k.mail.receive(step.Inbox, k.merge); err != nil {
		return err
	}
	if k.hasTargets && k.targetBound(step) == 0 {
		voteTargetBound(step, 0)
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
		voteTargetBound(step, math.Inf(1))
	} else {
		voteTargetBound(step, 0)
	}
	return nil
}

// merge takes in rows from other workers. A mirror's row replaces what this
// worker offered it, because those offers belong to a later level.
func (k *bitKernel) merge(group int, flow *vector.Flow) {
	g := k.groups[group]
	for _, v := range flow.Targets {
		if v >= k.own {
			clear(vector.Row(g.next, v, k.words))
		}
	}
	flow.To, flow.Flags = g.next, g.flags
	vector.Or(flow)
}

// level settles the own vertices at the current depth, and starts the next.
func (k *bitKernel) level(g bitGroup, step *tasks.Step) error {
	mirrors, _ := vector.Collect(k.frontier, g.flags, int(k.own))
	if err := k.push(g, g.next, mirrors); err != nil {
		return err
	}
	k.recordTargets(g)
	last := k.depth >= k.hopLimit() || k.whole() && k.hasTargets && k.missing == 0
	frontier := k.advance(g, 0, k.own, func(vertices []uint32, fresh []uint64) {
		if k.depth > 0 && !k.hasTargets {
			k.counter.Add(fresh, k.words)
		}
		if !last && k.part.HasMirrors() {
			k.send(g, step, vertices, fresh)
		}
	})
	k.counter.Drain(func(lane int, count uint64) { k.tallies[g.firstSource+lane].addLevel(count, k.depth) })
	step.Vote.Work += int64(len(frontier))
	if last {
		return nil
	}
	step.Vote.Active += int64(len(frontier))
	if err := k.push(g, g.seen, frontier); err != nil {
		return err
	}
	k.advance(g, k.own, uint32(k.part.Size()), func(copies []uint32, fresh []uint64) { k.send(g, step, copies, fresh) })
	return nil
}

func (k *bitKernel) push(g bitGroup, from []uint64, vertices []uint32) error {
	k.flow = vector.Flow{From: from, To: g.next, Words: k.words, Flags: g.flags}
	return k.walker.spread(vertices, &k.flow, vector.Or)
}

// advance moves next into seen for the flagged local ids in a range. It returns
// those that gained bits, and shows their gains to use.
func (k *bitKernel) advance(g bitGroup, from, end uint32, use func(vertices []uint32, fresh []uint64)) []uint32 {
	n := 0
	for at := int(from); at < int(end); {
		var vertices []uint32
		vertices, at = vector.Collect(k.frontier[n:n+verticesAtOnce], g.flags[:end], at)
		gained := vector.Advance(g.seen, g.next, k.words, vertices, k.fresh[:])
		use(vertices[:gained], k.fresh[:gained*k.words])
		n += gained
	}
	return k.frontier[:n]
}

func (k *bitKernel) send(g bitGroup, step *tasks.Step, vertices []uint32, fresh []uint64) {
	for i, v := range vertices {
		k.mail.send(step.Outbox, g.index, v, vector.Row(fresh, uint32(i), k.words))
	}
}

func (k *bitKernel) recordTargets(g bitGroup) {
	for t, v := range k.targets {
		if g.flags[v] == 0 {
			continue
		}
		seen := vector.Row(g.seen, v, k.words)
		for w, word := range vector.Row(g.next, v, k.words) {
			for word &^= seen[w]; word != 0; word &= word - 1 {
				k.hops[(g.firstSource+64*w+bits.TrailingZeros64(word))*len(k.targets)+t] = k.depth + 1
				k.missing--
			}
		}
	}
}

func (k *bitKernel) Harvest(rows tasks.Rows) error {
	return k.report.each(rows, k.sources, func(i int) error {
		k.report.tally(k.tallies[i])
		for t, hops := range k.hops[i*len(k.targets):][:len(k.targets)] {
			if hops > 0 {
				k.report.add(k.targets[t], float64(hops-1))
			}
		}
		return nil
	})
}
