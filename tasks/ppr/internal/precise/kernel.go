package precise

import (
	"cmp"

	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/kit/frame"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/rank"
	"github.com/volley/volley/tasks/ppr/internal/push"
)

// A phase begins once the last one has settled on all workers.
type phase int

const (
	pushing  phase = iota
	summing        // each worker tells the others its part of the left-over mass
	choosing       // each picks candidates among its own vertices, and asks all to pull for them
	pulling        // each answers
)

// A message is what one worker tells another in the phases after the push.
type message struct {
	// Summing gives source and mass; choosing gives source, candidate and the
	// vertex; pulling gives candidate and mass.
	source, candidate uint32
	vertex            uint64
	mass              float64
}

type kernel struct {
	*partitionContext
	env    tasks.Env
	pusher *push.Kernel
	phase  phase

	// leftOver is the sum of each source's residuals, and ownLeftOver that of
	// all sources on this worker.
	leftOver    []float64
	ownLeftOver float64
	candidates  []candidate // by source
	pulls       []pull
	pulling     bitset.Set // for sweeps
	// shortlist picks the candidates, and list the rows.
	shortlist, list *rank.List
}

func newKernel(c *partitionContext, env tasks.Env, list *rank.List) (k *kernel, err error) {
	k = &kernel{partitionContext: c, env: env, list: list, shortlist: rank.New(env.Memory, c.partition, candidatesFor(c.Top))}
	k.pusher, err = push.NewKernel(c.push, env, nil)
	return k, err
}

// Seed implements [tasks.Kernel].
func (k *kernel) Seed(batch tasks.Batch) (err error) {
	// What is known takes no candidate's place, and so cannot become a row.
	if k.list.Excluded != nil {
		k.shortlist.Excluded, k.list.Excluded = k.list.Excluded, nil
	}
	k.phase, k.ownLeftOver, k.candidates, k.pulls = pushing, 0, k.candidates[:0], k.pulls[:0]
	if k.leftOver, err = buffer.Zeroed(k.env.Memory, k.leftOver, len(batch.Sources)); err != nil {
		return err
	}
	return k.pusher.Seed(batch)
}

// Step implements [tasks.Kernel].
func (k *kernel) Step(s *tasks.Step) (err error) {
	if s.Settled {
		k.phase++
	}
	switch {
	case k.phase == pushing:
		err = k.pusher.Step(s)
	case !s.Settled:
		err = frame.ReceiveItems(s.Inbox, k.receive)
	case k.phase == summing:
		k.sum(s.Outbox)
	case k.phase == choosing:
		err = k.choose(s.Outbox)
	default:
		err = k.pull(s.Outbox)
	}
	s.Vote.NextPhase = k.phase < pulling
	return err
}

func (k *kernel) broadcast(out *tasks.Outbox, m message) {
	for to := range k.partition.Workers {
		if to != k.partition.Index {
			frame.SendItem(out, to, m)
		}
	}
}

func (k *kernel) sum(out *tasks.Outbox) {
	for source := range k.leftOver {
		mass := 0.0
		for _, e := range k.pusher.Residuals(source).Entries() {
			mass += e.Residual
		}
		if k.leftOver[source], k.ownLeftOver = mass, k.ownLeftOver+mass; mass > 0 {
			k.broadcast(out, message{source: uint32(source), mass: mass})
		}
	}
}

func (k *kernel) choose(out *tasks.Outbox) (err error) {
	for source := range k.leftOver {
		if err := cmp.Or(k.addCandidates(source), k.env.Context.Err()); err != nil {
			return err
		}
	}
	for i, c := range k.candidates {
		if c.pulls {
			k.broadcast(out, message{source: c.source, candidate: uint32(i), vertex: uint64(k.partition.Vertex(c.local))})
			p := pull{source: c.source, local: c.local, worker: uint32(k.partition.Index), candidate: uint32(i)}
			if k.pulls, err = buffer.Push(k.env.Memory, k.pulls, p); err != nil {
				return err
			}
		}
	}
	return nil
}

func (k *kernel) pull(out *tasks.Outbox) error {
	if err := k.pullAll(); err != nil {
		return err
	}
	for _, p := range k.pulls {
		if int(p.worker) == k.partition.Index {
			k.candidates[p.candidate].pulled += p.mass
		} else if p.mass > 0 {
			frame.SendItem(out, int(p.worker), message{candidate: p.candidate, mass: p.mass})
		}
	}
	return nil
}

func (k *kernel) receive(from int, messages []message) (err error) {
	for _, m := range messages {
		// A source has a mass of 1 in all, give or take rounding.
		if int(m.source) >= len(k.leftOver) || !(m.mass >= 0 && m.mass < 2) || k.phase == pulling && int(m.candidate) >= len(k.candidates) {
			return tasks.ErrBadFrame
		}
		switch k.phase {
		case summing:
			k.leftOver[m.source] += m.mass
		case choosing:
			if local, ok := k.partition.Copy(uint32(m.vertex)); ok {
				k.pulls, err = buffer.Push(k.env.Memory, k.pulls, pull{source: m.source, local: local, worker: uint32(from), candidate: m.candidate})
			}
		default:
			k.candidates[m.candidate].pulled += m.mass
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Harvest implements [tasks.Kernel].
func (k *kernel) Harvest(rows tasks.Rows) error {
	candidates := k.candidates
	for source, leftOver := range k.leftOver {
		k.pusher.Residuals(source).Reset()
		if err := k.list.Start(source, len(candidates)); err != nil {
			return err
		}
		for ; len(candidates) > 0 && int(candidates[0].source) == source; candidates = candidates[1:] {
			c := &candidates[0]
			if score := c.score(k.Restart, leftOver); score > 0 && k.list.Admits(c.local, score) {
				k.list.Add(c.local, score)
			}
		}
		// What dead ends send back to the seeds adds to all scores in proportion.
		if err := k.list.Emit(rows, 1-float64(min(leftOver, 1)*k.Lost)); err != nil {
			return err
		}
	}
	rows.Note(push.LeftOver, (1-k.Restart)*k.ownLeftOver)
	return nil
}
