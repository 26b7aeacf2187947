package distance

import "github.com/volley/volley/tasks"

// A splitQueueKernel runs searches of a few hops across partitions. A source
// keeps only lists, which are marked into the one hopSearch when it has work.
//
// Step k settles level k. A vertex tells other workers at once, but follows its
// local arcs a step later, together with its mirrors. The last level, by far
// the largest, is thus found in one go and for a summary is never stored.
type splitQueueKernel struct {
	*hopSearch
	memory   *tasks.Memory
	sources  []uint32
	searches []splitHops
	locals   pool[uint32]
	found    pool[hop]
	depth    uint32
}

// splitHops is what one source keeps between steps.
type splitHops struct {
	offered  list // own vertices that other workers' arcs lead to
	frontier list // own vertices and mirrors whose arcs are to be followed
	found    list
	tally    tally
}

type hop struct{ local, depth uint32 }

// A sighting tells a vertex's owner that an arc leads to it, or its mirror that
// it was reached.
type sighting struct{ source, vertex uint32 }

func newSplitQueueKernel(s *site, env tasks.Env) (*splitQueueKernel, error) {
	search, err := newHopSearch(s, env)
	k := &splitQueueKernel{hopSearch: search, memory: env.Memory}
	k.locals.memory, k.found.memory = env.Memory, env.Memory
	return k, err
}

func (k *splitQueueKernel) Seed(batch tasks.Batch) (err error) {
	k.sources, k.depth = batch.Sources, 0
	if k.searches, err = renew(k.memory, k.searches, len(k.sources)); err != nil {
		return err
	}
	for i, source := range k.sources {
		if v, ok := k.owned(source); ok && err == nil {
			err = k.locals.push(&k.searches[i].offered, v)
		}
	}
	return err
}

func (k *splitQueueKernel) Step(step *tasks.Step) error {
	if err := receiveItems(step.Inbox, k.receive); err != nil {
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

func (k *splitQueueKernel) receive(news sighting) error {
	v, ok := k.local(news.vertex)
	switch {
	case !ok || int(news.source) >= len(k.searches):
		return tasks.ErrBadFrame
	case v < k.own:
		return k.locals.push(&k.searches[news.source].offered, v)
	}
	return k.locals.push(&k.searches[news.source].frontier, v)
}

// level settles the own vertices at the current depth from one source.
func (k *splitQueueKernel) level(source int, step *tasks.Step) error {
	s := &k.searches[source]
	k.restart()
	for hops := range k.found.chunks(s.found) {
		for _, h := range hops {
			k.stamps[h.local] = k.stamp
		}
	}
	for s.offered != 0 {
		k.see(k.locals.pop(&s.offered))
	}
	fresh := len(k.queue)
	for s.frontier != 0 {
		fresh += k.expand(k.locals.pop(&s.frontier), k.depth)
	}
	if k.depth > 0 {
		s.tally.addLevel(uint64(fresh), k.depth)
	}
	step.Vote.Work += int64(fresh)
	if k.depth < k.hopLimit() {
		step.Vote.Active += int64(fresh)
		if err := k.passOn(source, step.Outbox); err != nil {
			return err
		}
	} else if k.onlyTotals() {
		return k.ctx.Err()
	}
	for _, v := range k.queue {
		if err := k.found.push(&s.found, hop{v, k.depth}); err != nil {
			return err
		}
	}
	return k.ctx.Err()
}

// passOn makes the queue the next frontier, and tells the other workers.
func (k *splitQueueKernel) passOn(source int, out *tasks.Outbox) error {
	for _, v := range k.queue {
		if err := k.locals.push(&k.searches[source].frontier, v); err != nil {
			return err
		}
		// The arcs that a mirrored vertex has here all lead to own vertices.
		if len(k.part.Mirrors(v)) > 0 {
			sendItem(k.site, out, v, sighting{uint32(source), k.vertex(v)})
			continue
		}
		for _, w := range k.neighbours(v) {
			if w >= k.own && k.stamps[w] != k.stamp {
				k.stamps[w] = k.stamp
				sendItem(k.site, out, w, sighting{uint32(source), k.vertex(w)})
			}
		}
	}
	return nil
}

func (k *splitQueueKernel) Harvest(rows tasks.Rows) error {
	return k.report.each(rows, k.sources, func(i int) error {
		s := &k.searches[i]
		if k.onlyTotals() {
			k.report.tally(s.tally)
			return nil
		}
		k.queue = k.queue[:0]
		for s.found != 0 {
			for _, h := range k.found.pop(&s.found) {
				k.queue, k.labels[h.local] = append(k.queue, h.local), labelOf(float64(h.depth))
			}
		}
		k.report.addReached(k.queue, k.labels, k.order)
		return nil
	})
}
