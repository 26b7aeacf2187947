package worker

import (
	"context"
	"runtime"
	"time"

	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/tasks"
)

// How often a busy worker votes when there are no barriers.
const (
	frequentBallots = 2 * time.Millisecond
	rareBallots     = 100 * time.Millisecond
)

// step calls the kernel once and sends what it leaves in the outbox.
func (s *seat) step() error {
	b := s.batch
	b.step.Number, b.step.Vote = b.steps, tasks.Vote{Aggregates: tasks.NoAggregates()}
	if err := b.kernel.Step(&b.step); err != nil {
		return err
	}
	b.steps++
	b.messages += b.step.Outbox.Flush()
	b.work += b.step.Vote.Work
	if ctx := s.link.Context(); ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return nil
}

func (s *seat) timedStep() error {
	start := time.Now()
	err := s.step()
	s.batch.busy += time.Since(start)
	return err
}

// superstep waits for the frames that the barrier counted, and steps.
func (s *seat) superstep(order wire.Step) error {
	b := s.batch
	if len(order.Expect) != len(b.sent) {
		return errOutOfTurn
	}
	if err := s.inbox.await(s.link.Context(), order.Expect); err != nil {
		return err
	}
	b.step.Async, b.step.Settled, b.step.Pausing, b.step.Totals = false, order.Settled, order.Pausing, order.Totals.Value
	if err := s.timedStep(); err != nil {
		return err
	}
	return s.vote(false)
}

// flow steps whenever there is work, until the master's next order.
func (s *seat) flow(order wire.Flow) error {
	b := s.batch
	b.step.Async, b.step.Settled, b.step.Pausing, b.step.Totals = true, false, false, order.Totals.Value
	period := rareBallots
	if order.Frequent {
		period = frequentBallots
	}
	s.inbox.admitArrived()
	for voted := time.Now(); ; {
		if err := s.timedStep(); err != nil {
			return err
		}
		// With every core computing, frames move only when a worker yields.
		runtime.Gosched()
		idle := !s.inbox.admitArrived() && b.step.Vote.Active == 0
		if idle || time.Since(voted) > period {
			if err := s.vote(false); err != nil {
				return err
			}
			voted = time.Now()
		}
		for idle && s.link.Control.Len() == 0 {
			select {
			case <-s.inbox.arrival:
				idle = !s.inbox.admitArrived()
			case <-s.link.Control.Signal():
			case <-s.link.Context().Done():
				return context.Cause(s.link.Context())
			}
		}
		if s.link.Control.Len() > 0 {
			return nil
		}
	}
}

func (s *seat) vote(held bool) error {
	b := s.batch
	_, canSave := b.kernel.(tasks.Saver)
	return s.reply(wire.Reply{Ballot: &wire.Ballot{
		Vote: wire.Exact[tasks.Vote]{Value: b.step.Vote}, Sent: b.sent, Consumed: s.inbox.consumed[:len(b.sent)],
		Messages: b.messages, Work: b.work, Busy: b.busy.Seconds(), Held: held, CanSave: canSave,
	}})
}

// share computes sources on a replicated graph, a grain at a time. With no one
// to wait for, the worker is its own barrier.
func (s *seat) share(order wire.Batch) error {
	if s.site().partition.Workers != 1 {
		return errOutOfTurn
	}
	if err := s.openBatch(order); err != nil {
		return err
	}
	b := s.batch
	b.rows.stream = s.newStream()
	var done wire.Shared
	for from := 0; from < order.Count; from += order.Grain {
		if err := b.seed(order, from, from+min(order.Grain, order.Count-from)); err != nil {
			return err
		}
		if err := s.stepAlone(order.Mode == tasks.Async || order.Mode == tasks.Serializable); err != nil {
			return err
		}
		if err := b.harvest(); err != nil {
			return err
		}
		done.Steps = max(done.Steps, b.steps)
	}
	done.RowBytes = b.rows.stream.Written()
	if err := b.rows.stream.Close(); err != nil {
		return err
	}
	return s.reply(wire.Reply{Shared: &done})
}

func (s *seat) stepAlone(async bool) error {
	b := s.batch
	for settled := false; ; {
		b.step.Async, b.step.Settled = async && !settled, settled
		if err := s.step(); err != nil {
			return err
		}
		vote := &b.step.Vote
		waiting := b.sent[0] > s.inbox.consumed[0] && s.inbox.admitArrived()
		if settled = vote.Active == 0 && !waiting; settled && !vote.NextPhase {
			return nil
		}
		if settled || !async {
			b.step.Totals = vote.Aggregates
		}
	}
}
