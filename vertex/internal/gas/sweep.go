package gas

import (
	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/kit/frame"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex/internal/flat"
)

const (
	// Goroutines take so many vertices at a time; a multiple of 64, for sets.
	sweepChunk = 1024
	// With fewer vertices to visit than this, one goroutine is faster.
	worthSharing = 512
)

// A sweepScheduler runs a program as a flow of data. A changed value goes to the
// mirrors; every replica brings the partial sums beside it up to date; those go
// to their masters, which keep the last from each mirror and apply.
//
// Nothing is ever asked for, so steps may come with barriers or without, and
// the plans differ only in how one worker refreshes its own partial sums.
type sweepScheduler struct {
	*kernel
	// partial holds each replica's sum over the arcs here. Where sides take
	// turns, no neighbour changes during an apply, so none need be kept.
	partial      flat.Table
	remote       flat.Table // per slot
	nextMessages flat.Table // messages being scattered, which no one reads until all are
	// changed holds the replicas that have yet to scatter, and stale those that
	// have yet to gather. A pending copy has a partial sum to send.
	changed, stale bitset.Set
	fold           *foldSweep
	// applyNext says which half of a round the next superstep is. A refresh
	// always comes between two applies.
	applyNext bool
}

func newSweepScheduler(k *kernel) (*sweepScheduler, error) {
	s := &sweepScheduler{kernel: k, applyNext: true}
	if k.Second == nil {
		s.partial = flat.NewTable(&k.arena, k.size, k.SumWords)
	}
	s.remote = flat.NewTable(&k.arena, len(k.mirrors), k.SumWords)
	s.nextMessages = flat.Table{Words: buffer.Make[uint64](&k.arena, len(k.messages.Words)), Stride: k.MessageWords}
	s.changed, s.stale = flat.NewSet(&k.arena, k.size), flat.NewSet(&k.arena, k.size)
	if k.Fold != nil && k.arena.Err == nil {
		s.fold = newFoldSweep(s)
	}
	copy(s.nextMessages.Words, k.messages.Words)
	for _, c := range k.threads.cursors {
		c.Sent, c.Wake = s.nextMessages, func(v uint32, _ float64) { s.stale.AddShared(int(v)) }
	}
	return s, k.arena.Err
}

func (s *sweepScheduler) prime(out *tasks.Outbox) error {
	s.stale.AddRange(0, s.size)
	err := s.regather()
	clear(s.stale)
	s.pending.AddRange(s.own, s.size)
	s.sendPartials(out)
	return err
}

func (s *sweepScheduler) release() {}

func (s *sweepScheduler) receive(_ *tasks.Outbox, tag frame.Tag, key int, payload []uint64) bool {
	if tag == tagPartial && key < len(s.mirrors) && len(payload) == s.SumWords {
		copy(s.remote.Row(key), payload)
		if s.stage == running {
			s.pending.Add(int(s.mirrors[key].master))
		}
		return true
	}
	if tag&^(flagScatter|flagGather) != tagValue {
		return false
	}
	if tag&flagScatter != 0 {
		if s.fold != nil {
			s.fold.remember(key)
		}
		s.changed.Add(key)
	}
	if tag&flagGather != 0 {
		s.stale.Add(key)
	}
	copy(s.values.Row(key), payload)
	return true
}

// run does a whole round if nothing has to arrive between its halves.
func (s *sweepScheduler) run(step *tasks.Step) (active int, err error) {
	whole := step.Async || s.part.Workers == 1
	refresh := whole || !s.applyNext || step.Pausing
	apply := (whole || s.applyNext) && !step.Pausing
	s.applyNext = !apply
	if refresh {
		err = s.refresh(step.Outbox)
	}
	if err == nil && apply && !s.limitReached() {
		before := s.threads.updates()
		err = s.apply(step.Outbox)
		s.updatesLeft -= s.threads.updates() - before
		if !step.Async && !s.epochs() {
			s.nextRound()
		}
	}
	return s.active(), err
}

func (s *sweepScheduler) active() int {
	active := s.changed.Count() + s.stale.Count()
	switch {
	case s.limitReached():
	case s.Global:
		active += max(s.own, 1)
	case s.epochs():
		for v := range s.pending.Range(0, s.own) {
			if !s.deferred.Has(v) {
				active++
			}
		}
	default:
		active += s.pending.Count()
	}
	return active
}

func (s *sweepScheduler) threadsFor(vertices int) threadPool {
	if vertices < worthSharing {
		return s.threads.single()
	}
	return s.threads
}

// refresh brings the partial sums here up to date with the changed values.
func (s *sweepScheduler) refresh(out *tasks.Outbox) error {
	var err error
	if changes := s.changed.Count(); changes > 0 {
		plan := s.choose(changes)
		s.figures[planFigures[plan]]++
		switch {
		case s.fold != nil:
			err = s.fold.spread(plan)
		case s.Scatter == nil:
			err = s.markNeighbors(plan, changes)
		default:
			err = s.spread(plan, changes)
		}
		clear(s.changed)
	}
	if err == nil {
		err = s.regather()
	}
	s.pending.Merge(s.stale)
	clear(s.stale)
	s.sendPartials(out)
	return err
}

// regather computes the stale partial sums afresh.
func (s *sweepScheduler) regather() error {
	count := s.stale.Count()
	switch {
	case count == 0 || s.Second != nil:
		return nil
	case s.fold != nil:
		return s.fold.regather(count)
	}
	return s.threadsFor(count).parallel(s.size, sweepChunk, func(c *Cursor, from, to int) {
		for v := range s.stale.Range(from, to) {
			buffer.Fill(s.partial.Row(v), s.Identity)
			s.gather(c, v, s.partial.Row(v))
		}
	})
}

// sumHere returns a replica's partial sum, in the cursor's scratch.
func (s *sweepScheduler) sumHere(c *Cursor, v int) []uint64 {
	if s.Second == nil {
		copy(c.sum, s.partial.Row(v))
	} else {
		buffer.Fill(c.sum, s.Identity)
		s.gather(c, v, c.sum)
	}
	return c.sum
}

func (s *sweepScheduler) sendPartials(out *tasks.Outbox) {
	for v := range s.pending.Range(s.own, s.size) {
		owner, _ := flat.Owner(s.part, v)
		frame.Send(out, owner, tagPartial, int(s.slot[v-s.own]), s.sumHere(s.threads.first(), v))
	}
	s.pending.RemoveRange(s.own, s.size)
}

// apply updates the pending vertices that are not deferred, and tells their mirrors.
func (s *sweepScheduler) apply(out *tasks.Outbox) error {
	if s.Global {
		s.pending.AddRange(0, s.own)
	}
	update := s.update
	if s.fold != nil {
		update = s.fold.update
	}
	defers := s.epochs()
	err := s.threadsFor(s.pending.Count()).parallel((s.own+63)/64, sweepChunk/64, func(c *Cursor, from, to int) {
		for w := from; w < to; w++ {
			if due := s.pending[w] &^ s.deferred[w]; due != 0 {
				s.pending[w] &^= due
				if defers {
					s.deferred[w] |= due
				}
				update(c, w, due)
			}
		}
	})
	if err == nil && s.fold != nil && s.fold.floods() {
		err = s.fold.flood()
	}
	if len(s.mirrors) > 0 {
		s.sendValues(out, s.changed, flagScatter)
		s.sendValues(out, s.stale, flagGather)
	}
	return err
}

// update applies the vertices that are the bits of due in word w of a set.
func (s *sweepScheduler) update(c *Cursor, w int, due uint64) {
	for bit := range (bitset.Set{due}).Range(0, 64) {
		v := 64*w + bit
		sum := s.sumHere(c, v)
		for slot, end := s.span(v); slot < end; slot++ {
			s.Merge(sum, s.remote.Row(slot))
		}
		c.moveTo(v)
		c.updates++
		if s.Apply(c, sum) {
			s.changed.Add(v)
		}
		if c.Again {
			s.stale.Add(v)
		}
	}
}

func (s *sweepScheduler) sendValues(out *tasks.Outbox, vertices bitset.Set, flag frame.Tag) {
	for v := range vertices.Range(0, s.own) {
		for _, m := range s.mirrorsOf(v) {
			if m.feeds {
				frame.Send(out, int(m.worker), tagValue|flag, int(m.local), s.values.Row(v))
			}
		}
	}
}
