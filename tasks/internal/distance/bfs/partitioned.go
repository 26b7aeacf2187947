package bfs

import (
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/kit/frame"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/lists"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// A partitioned kernel runs searches of a few hops across partitions. A source
// keeps only lists, which are marked into the one state when it has work.
//
// Step k settles level k. A vertex tells other workers at once, but follows its
// local arcs a step later, together with its mirrors. The last level, by far
// the largest, is thus found in one go and for a summary is never stored.
type partitioned struct {
	*state
	memory   *tasks.Memory
	batch    tasks.Batch
	searches []suspended
	locals   lists.Slab[uint32]
	found    lists.Slab[hop]
	depth    uint32
}

// A suspended search is what one source keeps between steps.
type suspended struct {
	offered  lists.List // own vertices that other workers' arcs lead to
	frontier lists.List // own vertices and mirrors whose arcs are to be followed
	found    lists.List
	totals   search.Totals
}

type hop struct{ local, depth uint32 }

// A message tells a vertex's owner that an arc leads to it, or its mirror that
// it was reached.
type message struct{ source, vertex uint32 }

func newPartitioned(s *state, memory *tasks.Memory) *partitioned {
	k := &partitioned{state: s, memory: memory}
	k.locals.Memory, k.found.Memory = memory, memory
	return k
}

func (k *partitioned) Seed(batch tasks.Batch) (err error) {
	k.batch, k.depth = batch, 0
	if k.searches, err = buffer.Zeroed(k.memory, k.searches, len(k.batch.Sources)); err != nil {
		return err
	}
	for i, source := range k.batch.Sources {
		for _, v := range k.Roots(source) {
			if err := k.locals.Push(&k.searches[i].offered, v); err != nil {
				return err
			}
		}
	}
	return nil
}

func (k *partitioned) Step(step *tasks.Step) error {
	if err := frame.ReceiveItems(step.Inbox, k.receive); err != nil {
		return err
	}
	for i := range k.searches {
		if s := &k.searches[i]; s.offered != 0 || s.frontier != 0 {
			if err := k.level(i, step); err != nil {
				return err
			}
		}
	}
	k.depth++
	return nil
}

func (k *partitioned) receive(_ int, messages []message) error {
	for _, m := range messages {
		v, ok := k.Part.Local(m.vertex)
		if !ok || int(m.source) >= len(k.searches) {
			return tasks.ErrBadFrame
		}
		to := &k.searches[m.source].offered
		if v >= k.Own {
			to = &k.searches[m.source].frontier
		}
		if err := k.locals.Push(to, v); err != nil {
			return err
		}
	}
	return nil
}

// level settles the own vertices at the current depth from one source.
func (k *partitioned) level(source int, step *tasks.Step) error {
	s := &k.searches[source]
	k.restart()
	for hops := range k.found.Chunks(s.found) {
		for _, h := range hops {
			k.stamps[h.local] = k.stamp
		}
	}
	for s.offered != 0 {
		k.see(k.locals.Pop(&s.offered))
	}
	fresh := len(k.queue)
	for s.frontier != 0 {
		fresh += k.expand(k.locals.Pop(&s.frontier), k.depth)
	}
	if k.depth > 0 {
		s.totals.Add(search.NewLevel(k.depth), uint64(fresh))
	}
	step.Vote.Work += int64(fresh)
	if k.depth < k.HopLimit() {
		step.Vote.Active += int64(fresh)
		if err := k.passOn(source, step.Outbox); err != nil {
			return err
		}
	} else if k.OnlyTotals() {
		return k.ctx.Err()
	}
	for _, v := range k.queue {
		if err := k.found.Push(&s.found, hop{v, k.depth}); err != nil {
			return err
		}
	}
	return k.ctx.Err()
}

// passOn makes the queue the next frontier, and tells the other workers.
func (k *partitioned) passOn(source int, out *tasks.Outbox) error {
	for _, v := range k.queue {
		if err := k.locals.Push(&k.searches[source].frontier, v); err != nil {
			return err
		}
		// The arcs that a mirrored vertex has here all lead to own vertices.
		if len(k.Part.Mirrors(v)) > 0 {
			search.Send(k.Job, out, v, message{uint32(source), k.Part.Vertex(v)})
			continue
		}
		for _, w := range k.neighbours(v) {
			if w >= k.Own && k.stamps[w] != k.stamp {
				k.stamps[w] = k.stamp
				search.Send(k.Job, out, w, message{uint32(source), k.Part.Vertex(w)})
			}
		}
	}
	return nil
}

func (k *partitioned) Harvest(rows tasks.Rows) error {
	return k.writer.Each(rows, k.batch, func(i int) error {
		s := &k.searches[i]
		if k.OnlyTotals() {
			k.writer.AddTotals(s.totals)
			return nil
		}
		k.queue = k.queue[:0]
		for s.found != 0 {
			for _, h := range k.found.Pop(&s.found) {
				k.queue, k.labels[h.local] = append(k.queue, h.local), search.LabelOf(float64(h.depth))
			}
		}
		k.writer.AddReached(k.queue, k.labels)
		return nil
	})
}
