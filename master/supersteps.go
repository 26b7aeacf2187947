package master

import (
	"context"
	"fmt"
	"time"

	"github.com/volley/volley/internal/hybrid"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/tasks"
)

// The report lists no more steps than this.
const maxStepsKept = 1000

// A stepper takes all workers through one batch together.
type stepper struct {
	*driver
	batch *BatchReport
	tally *tally
	async bool
	// Where the current step of the report, and epoch of hybrid mode, began.
	step, epoch moment
}

type moment struct {
	at time.Time
	count
}

func (d *driver) runTogether(ctx context.Context, batch wire.Batch, report *BatchReport) error {
	seats := make([]int, d.crew.seats)
	for seat := range seats {
		seats[seat] = seat
		if err := d.sendBatch(seat, wire.Order{Seed: &batch}, batch); err != nil {
			return err
		}
	}
	s := &stepper{driver: d, batch: report, tally: newTally(len(seats)), async: d.startsAsync()}
	s.step = s.now()
	s.epoch = s.step
	if err := s.run(ctx); err != nil {
		return err
	}
	if err := d.crew.orderAll(wire.Order{Harvest: true}); err != nil {
		return err
	}
	return d.collect(batch, seats...)
}

func (d *driver) startsAsync() bool {
	plan := &d.crew.plan
	if plan.Mode != tasks.Hybrid || plan.Lockstep {
		return plan.Mode == tasks.Async || plan.Mode == tasks.Serializable
	}
	if d.switcher == nil {
		config := hybrid.Config{Convergence: plan.Convergence, Stalls: plan.Stalls}
		if d.profile != nil {
			config.AsyncThroughput, _ = d.profile.Throughput(hybrid.Subject(d.info.Name, plan.Method), d.meanDegree(), d.report.ReplicationFactor)
		}
		d.switcher = newSwitcher(config)
	}
	return d.switcher.StartBatch()
}

// A switcher steers hybrid mode.
type switcher interface {
	StartBatch() (async bool)
	Observe(hybrid.Epoch) (change bool, reason string)
}

// Tests replace these to force a switch at a chosen step.
var (
	newSwitcher = func(config hybrid.Config) switcher { return hybrid.NewSwitcher(config) }
	// Without barriers, hybrid mode looks at the ballots this often.
	flowEpoch = 3 * time.Millisecond
)

// run is the superstep loop.
func (s *stepper) run(ctx context.Context) error {
	for {
		var err error
		switch quiet := s.tally.quiet(); {
		case quiet && !s.step.NextPhase:
			return nil
		case quiet:
			err = s.superstep(wire.Step{Settled: true})
		case s.saveDue():
			err = s.save(ctx)
		case s.async:
			err = s.flow()
		default:
			err = s.superstep(wire.Step{})
		}
		if err != nil {
			return err
		}
	}
}

func (s *stepper) superstep(order wire.Step) error {
	s.tally.beginRound()
	order.Totals.Value = s.step.Aggregates
	for seat := range s.crew.seats {
		order.Expect = s.tally.expected(seat)
		if err := s.crew.order(seat, wire.Order{Step: &order}); err != nil {
			return err
		}
	}
	for !s.tally.complete() {
		if _, err := s.takeBallot(); err != nil {
			return err
		}
	}
	now := s.now()
	if s.switcher != nil && !order.Settled && !order.Pausing {
		s.steer(now, now.messages-s.epoch.messages)
	}
	s.endStep(now, false)
	return nil
}

// flow lets the workers run without barriers until they are quiet, or until
// there is a reason to stop them at a safe point.
func (s *stepper) flow() error {
	s.tally.beginRound()
	order := wire.Flow{Totals: wire.Exact[tasks.Aggregates]{Value: s.step.Aggregates}, Frequent: s.switcher != nil}
	if err := s.crew.orderAll(wire.Order{Flow: &order}); err != nil {
		return err
	}
	for !s.tally.quiet() && s.async && !s.saveDue() {
		if _, err := s.takeBallot(); err != nil {
			return err
		}
		if s.switcher != nil && s.tally.complete() && !s.tally.quiet() && time.Since(s.epoch.at) >= flowEpoch {
			now := s.now()
			s.steer(now, s.tally.unmatched()*max(1, (now.messages-s.epoch.messages)/max(now.frames-s.epoch.frames, 1)))
		}
	}
	// Even an idle worker must be held before a superstep, or it could step on
	// that superstep's frames before its own order arrives.
	if !s.tally.quiet() || s.tally.count().NextPhase {
		start := time.Now()
		if err := s.hold(); err != nil {
			return err
		}
		if switches := s.report.ModeSwitches; !s.async {
			switches[len(switches)-1].HoldSeconds = time.Since(start).Seconds()
		}
	}
	s.endStep(s.now(), true)
	return nil
}

// hold stops every worker between two steps. The frames under way are then
// known exactly, and the next superstep waits for them.
func (s *stepper) hold() error {
	if err := s.crew.orderAll(wire.Order{Hold: true}); err != nil {
		return err
	}
	for running := s.crew.seats; running > 0; {
		held, err := s.takeBallot()
		if err != nil {
			return err
		}
		if held {
			running--
		}
	}
	return nil
}

func (s *stepper) takeBallot() (held bool, err error) {
	seat, ballot, err := receive(s.crew, func(r wire.Reply) *wire.Ballot { return r.Ballot })
	if err != nil {
		return false, err
	}
	if !s.tally.cast(seat, *ballot) {
		return false, fmt.Errorf("%w: a ballot from worker %d", wire.ErrMalformed, seat)
	}
	return ballot.Held, nil
}

func (s *stepper) now() moment { return moment{time.Now(), s.tally.count()} }

// steer ends an epoch of hybrid mode, with so many messages under way.
func (s *stepper) steer(now moment, underWay int64) {
	epoch := hybrid.Epoch{
		Async: s.async, Seconds: now.at.Sub(s.epoch.at).Seconds(),
		Work: now.work - s.epoch.work, Active: now.Active + underWay, Progress: now.Progress,
	}
	for w, busy := range now.busy {
		epoch.Busy = max(epoch.Busy, busy-s.epoch.busy[w])
	}
	s.epoch = now
	change, reason := s.switcher.Observe(epoch)
	if !change || s.tally.quiet() && !now.NextPhase {
		return
	}
	to := tasks.Sync
	if s.async = !s.async; s.async {
		to = tasks.Async
	}
	s.report.ModeSwitches = append(s.report.ModeSwitches, ModeSwitch{
		Batch: len(s.report.Batches), Superstep: s.batch.Supersteps + 1, Seconds: s.seconds(), To: string(to), Reason: reason,
	})
}

func (s *stepper) endStep(now moment, async bool) {
	s.batch.Supersteps++
	if s.stepsKept < maxStepsKept {
		s.stepsKept++
		s.batch.Steps = append(s.batch.Steps, StepReport{
			Async: async, Seconds: now.at.Sub(s.step.at).Seconds(),
			Messages: now.messages - s.step.messages, Work: now.work - s.step.work, Active: now.Active,
		})
	}
	s.step, s.epoch = now, now
	if s.info.WholeGraph {
		s.progress(s.batch.Supersteps, false)
	}
}

func (s *stepper) saveDue() bool {
	return s.info.WholeGraph && s.keeper.due() && s.tally.complete() && s.tally.count().canSave
}

// save drains the exchanges under way and checkpoints the workers' state.
func (s *stepper) save(ctx context.Context) error {
	for drained := false; !drained; drained = s.tally.unmatched() == 0 {
		if err := s.superstep(wire.Step{Pausing: true}); err != nil {
			return err
		}
	}
	if err := s.crew.orderAll(wire.Order{Save: true}); err != nil {
		return err
	}
	if err := s.keeper.saveState(ctx, s.crew, 0); err != nil {
		return err
	}
	s.setbacks, s.epoch = 0, s.now()
	return s.keeper.mark()
}
