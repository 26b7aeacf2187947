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
	frequentReports = 2 * time.Millisecond
	rareReports     = 100 * time.Millisecond
)

// step calls the kernel once and sends what it leaves in the outbox.
func (t *thread) step() error {
	b := t.batch
	b.step.Number, b.step.Vote = b.steps, tasks.Vote{Aggregates: tasks.NoAggregates()}
	if err := b.kernel.Step(&b.step); err != nil {
		return err
	}
	b.steps++
	b.messages += b.step.Outbox.Flush()
	b.work += b.step.Vote.Work
	if ctx := t.link.Context(); ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return nil
}

func (t *thread) timedStep() error {
	start := time.Now()
	err := t.step()
	t.batch.busy += time.Since(start)
	return err
}

// superstep waits for the frames that the barrier counted, and steps.
func (t *thread) superstep(order wire.Step) error {
	b := t.batch
	if len(order.Expect) != len(b.sent) {
		return errOutOfTurn
	}
	if err := t.inbox.await(t.link.Context(), order.Expect); err != nil {
		return err
	}
	b.step.Async, b.step.Settled, b.step.Pausing, b.step.Totals = false, order.Settled, order.Pausing, order.Totals.Value
	if err := t.timedStep(); err != nil {
		return err
	}
	return t.vote(false)
}

// runAsync steps whenever there is work, until the master's next order.
func (t *thread) runAsync(order wire.RunAsync) error {
	b := t.batch
	b.step.Async, b.step.Settled, b.step.Pausing, b.step.Totals = true, false, false, order.Totals.Value
	period := rareReports
	if order.Frequent {
		period = frequentReports
	}
	t.inbox.admitArrived()
	for voted := time.Now(); ; {
		if err := t.timedStep(); err != nil {
			return err
		}
		// With every core computing, frames move only when a worker yields.
		runtime.Gosched()
		idle := !t.inbox.admitArrived() && b.step.Vote.Active == 0
		if idle || time.Since(voted) > period {
			if err := t.vote(false); err != nil {
				return err
			}
			voted = time.Now()
		}
		for idle && t.link.Control.Len() == 0 {
			select {
			case <-t.inbox.arrival:
				idle = !t.inbox.admitArrived()
			case <-t.link.Control.Signal():
			case <-t.link.Context().Done():
				return context.Cause(t.link.Context())
			}
		}
		if t.link.Control.Len() > 0 {
			return nil
		}
	}
}

func (t *thread) vote(quiesced bool) error {
	b := t.batch
	_, canSave := b.kernel.(tasks.Saver)
	return t.reply(wire.Reply{BarrierReport: &wire.BarrierReport{
		Vote: wire.Exact[tasks.Vote]{Value: b.step.Vote}, Sent: b.sent, Consumed: t.inbox.consumed[:len(b.sent)],
		Messages: b.messages, Work: b.work, Busy: b.busy.Seconds(), Quiesced: quiesced, CanSave: canSave,
	}})
}

// share computes sources on a replicated graph, a grain at a time. With no one
// to wait for, the worker is its own barrier.
func (t *thread) share(order wire.Batch) error {
	if t.graph().partition.Workers != 1 {
		return errOutOfTurn
	}
	if err := t.openBatch(order); err != nil {
		return err
	}
	b := t.batch
	b.rows.stream = t.newStream()
	var done wire.Shared
	for from := 0; from < order.Count; from += order.Grain {
		if err := b.seed(order, from, from+min(order.Grain, order.Count-from)); err != nil {
			return err
		}
		if err := t.stepAlone(order.Mode == tasks.Async || order.Mode == tasks.Serializable); err != nil {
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
	return t.reply(wire.Reply{Shared: &done})
}

func (t *thread) stepAlone(async bool) error {
	b := t.batch
	for settled := false; ; {
		b.step.Async, b.step.Settled = async && !settled, settled
		if err := t.step(); err != nil {
			return err
		}
		vote := &b.step.Vote
		waiting := b.sent[0] > t.inbox.consumed[0] && t.inbox.admitArrived()
		if settled = vote.Active == 0 && !waiting; settled && !vote.NextPhase {
			return nil
		}
		if settled || !async {
			b.step.Totals = vote.Aggregates
		}
	}
}
