// Package bsp takes the workers of a partitioned graph through one batch: by
// supersteps, asynchronously, or switching between the two, until all have
// halted and no frame is under way.
//
// It reaches the workers, the clock and the checkpoint only through the fields
// of a [Driver], so its tests are transcripts.
package bsp

import (
	"fmt"
	"time"

	"github.com/volley/volley/internal/hybrid"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/tasks"
)

// Workers carries orders to the worker threads, and their reports back.
type Workers interface {
	Order(thread int, order wire.Order) error
	AwaitBarrier() (thread int, report wire.BarrierReport, err error)
}

// A Switcher steers hybrid mode. [hybrid.Switcher] is one.
type Switcher interface {
	StartBatch() (async bool)
	Observe(hybrid.Epoch) (change bool, reason string)
}

// A Checkpointer saves the workers' state in the course of a batch.
type Checkpointer interface {
	Due() bool
	// Save is called when the kernels have put their state in the residual.
	Save() error
}

// A Driver runs a batch whose kernels are seeded.
type Driver struct {
	Workers Workers
	Threads int
	// Async runs without barriers. A Switcher, if set, decides instead.
	Async    bool
	Switcher Switcher
	// AsyncEpoch is how often the Switcher is asked while there are no barriers.
	AsyncEpoch time.Duration
	// Checkpointer may be nil.
	Checkpointer Checkpointer
	// Clock tells the time since some fixed moment.
	Clock func() time.Duration
	// OnStep is told of each step as it ends.
	OnStep func(Step)
}

// A Step is a superstep, or an asynchronous run.
type Step struct {
	Async                  bool
	Seconds                float64
	Messages, Work, Active int64
}

// A Switch is a change of mode, before the step with that number, counted from 1.
type Switch struct {
	Step   int
	At     time.Duration
	To     tasks.Mode
	Reason string
	// Quiescing is how long it took to stop the workers at a safe point.
	Quiescing time.Duration
}

// An Outcome is how a batch went.
type Outcome struct {
	Steps    int
	Switches []Switch
}

// Run returns when the kernels are ready to be harvested.
func (d Driver) Run() (Outcome, error) {
	r := &run{driver: d, detector: newDetector(d.Threads), async: d.Async}
	if d.Switcher != nil {
		r.async = d.Switcher.StartBatch()
	}
	r.step = r.now()
	r.epoch = r.step
	for {
		var err error
		switch quiet := r.detector.quiet(); {
		case quiet && !r.step.NextPhase:
			return r.outcome, nil
		case quiet:
			err = r.superstep(wire.Step{Settled: true})
		case r.saveDue():
			err = r.save()
		case r.async:
			err = r.runAsync()
		default:
			err = r.superstep(wire.Step{})
		}
		if err != nil {
			return r.outcome, err
		}
	}
}

type run struct {
	driver   Driver
	detector *detector
	async    bool
	// Where the current step, and epoch of hybrid mode, began.
	step, epoch moment
	outcome     Outcome
}

type moment struct {
	at time.Duration
	count
}

func (r *run) now() moment { return moment{r.driver.Clock(), r.detector.count()} }

func (r *run) superstep(order wire.Step) error {
	r.detector.beginRound()
	order.Totals.Value = r.step.Aggregates
	for thread := range r.driver.Threads {
		order.Expect = r.detector.expected(thread)
		if err := r.driver.Workers.Order(thread, wire.Order{Step: &order}); err != nil {
			return err
		}
	}
	for !r.detector.complete() {
		if _, err := r.takeReport(); err != nil {
			return err
		}
	}
	now := r.now()
	if r.driver.Switcher != nil && !order.Settled && !order.Pausing {
		r.steer(now, now.messages-r.epoch.messages)
	}
	r.endStep(now, false)
	return nil
}

// runAsync lets the workers run without barriers until they are quiet, or until
// there is a reason to stop them at a safe point.
func (r *run) runAsync() error {
	d, steered := r.detector, r.driver.Switcher != nil
	d.beginRound()
	order := wire.RunAsync{Totals: wire.Exact[tasks.Aggregates]{Value: r.step.Aggregates}, Frequent: steered}
	if err := r.orderAll(wire.Order{RunAsync: &order}); err != nil {
		return err
	}
	for !d.quiet() && r.async && !r.saveDue() {
		if _, err := r.takeReport(); err != nil {
			return err
		}
		if steered && d.complete() && !d.quiet() && r.driver.Clock()-r.epoch.at >= r.driver.AsyncEpoch && d.heardSince(r.epoch.count) {
			now := r.now()
			r.steer(now, d.unmatched()*max(1, (now.messages-r.epoch.messages)/max(now.frames-r.epoch.frames, 1)))
		}
	}
	// Even an idle worker must be stopped before a superstep, or it could step on
	// that superstep's frames before its own order arrives.
	if !d.quiet() || d.count().NextPhase {
		start := r.driver.Clock()
		if err := r.quiesce(); err != nil {
			return err
		}
		if switches := r.outcome.Switches; !r.async {
			switches[len(switches)-1].Quiescing = r.driver.Clock() - start
		}
	}
	r.endStep(r.now(), true)
	return nil
}

// quiesce stops every worker between two steps. The frames under way are then
// known exactly, and the next superstep waits for them.
func (r *run) quiesce() error {
	if err := r.orderAll(wire.Order{Quiesce: true}); err != nil {
		return err
	}
	for running := r.driver.Threads; running > 0; {
		quiesced, err := r.takeReport()
		if err != nil {
			return err
		}
		if quiesced {
			running--
		}
	}
	return nil
}

func (r *run) orderAll(order wire.Order) error {
	for thread := range r.driver.Threads {
		if err := r.driver.Workers.Order(thread, order); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) takeReport() (quiesced bool, err error) {
	thread, report, err := r.driver.Workers.AwaitBarrier()
	if err != nil {
		return false, err
	}
	if !r.detector.take(thread, report) {
		return false, fmt.Errorf("%w: a barrier report from worker %d", wire.ErrMalformed, thread)
	}
	return report.Quiesced, nil
}

// steer ends an epoch of hybrid mode, with so many messages under way.
func (r *run) steer(now moment, underWay int64) {
	epoch := hybrid.Epoch{
		Async: r.async, Seconds: (now.at - r.epoch.at).Seconds(),
		Work: now.work - r.epoch.work, Active: now.Active + underWay, Progress: now.Progress,
		Messages: now.messages - r.epoch.messages,
	}
	for w, busy := range now.busy {
		epoch.Busy = max(epoch.Busy, busy-r.epoch.busy[w])
	}
	r.epoch = now
	change, reason := r.driver.Switcher.Observe(epoch)
	if !change || r.detector.quiet() && !now.NextPhase {
		return
	}
	to := tasks.Sync
	if r.async = !r.async; r.async {
		to = tasks.Async
	}
	r.outcome.Switches = append(r.outcome.Switches, Switch{Step: r.outcome.Steps + 1, At: now.at, To: to, Reason: reason})
}

func (r *run) endStep(now moment, async bool) {
	r.outcome.Steps++
	r.driver.OnStep(Step{
		Async: async, Seconds: (now.at - r.step.at).Seconds(),
		Messages: now.messages - r.step.messages, Work: now.work - r.step.work, Active: now.Active,
	})
	r.step, r.epoch = now, now
}

func (r *run) saveDue() bool {
	return r.driver.Checkpointer != nil && r.driver.Checkpointer.Due() && r.detector.complete() && r.detector.count().canSave
}

// save drains the exchanges under way and checkpoints the workers' state.
func (r *run) save() error {
	for drained := false; !drained; drained = r.detector.unmatched() == 0 {
		if err := r.superstep(wire.Step{Pausing: true}); err != nil {
			return err
		}
	}
	if err := r.orderAll(wire.Order{Save: true}); err != nil {
		return err
	}
	err := r.driver.Checkpointer.Save()
	r.epoch = r.now()
	return err
}
