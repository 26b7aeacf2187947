// Package batch runs one batch on a worker group, from its sources to its rows.
// On a partitioned graph all threads step together; on a replicated one each
// computes shares of the sources alone.
package batch

import (
	"context"

	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/master/internal/bsp"
	"github.com/volley/volley/master/internal/cluster"
	"github.com/volley/volley/master/internal/recovery"
	"github.com/volley/volley/master/internal/results"
	"github.com/volley/volley/master/internal/schedule"
	"github.com/volley/volley/tasks"
)

// A Runner runs the batches of one job on one group.
type Runner struct {
	Group   *cluster.Group
	Plan    *tasks.Plan
	Work    schedule.Work
	Sources []uint32
	// Steps drives the threads when they step together. Run sets its Workers,
	// Threads and Checkpointer.
	Steps   bsp.Driver
	Results *results.Collector
	// States may be nil. OnSave is called when it has saved a whole-graph program.
	States *recovery.States
	OnSave func() error
	// OnShare is told how many units of the batch have yielded their rows.
	OnShare func(units int)

	// rowBytes is the traffic of one source's rows in the latest share.
	rowBytes float64
}

// An Outcome is how a finished batch went.
type Outcome struct {
	bsp.Outcome
	// Usage has an element for each thread.
	Usage []wire.Usage
}

// Run runs the units of work from one up to another.
func (r *Runner) Run(ctx context.Context, from, to, tier int) (outcome Outcome, err error) {
	batch := wire.Batch{SliceTo: r.Plan.Slices, Grain: r.Plan.Grain, Tier: tier, Mode: r.Plan.Mode}
	switch {
	case r.Work.WholeGraph:
	case r.Work.BySlices():
		batch.Count, batch.SliceFrom, batch.SliceTo = len(r.Sources), from, to
	default:
		batch.First, batch.Count = from, to-from
	}
	if r.Group.Layout.Replicated && !r.Work.WholeGraph {
		outcome.Steps, err = r.runShares(batch, to-from)
	} else {
		outcome.Outcome, err = r.runTogether(ctx, batch)
	}
	last, summed := batch.SliceTo == r.Plan.Slices, r.Plan.Result.Shape == tasks.Summed
	if err == nil && summed {
		err = r.collectSums(to - 1)
	}
	if err == nil && !last {
		err = r.States.Save(ctx, r.Group, from, to, r.Plan.Grain)
	}
	if err == nil {
		outcome.Usage, err = r.Group.Finish(wire.Finish{Last: last})
	}
	if err == nil && summed {
		err = r.Results.CommitSums()
	}
	return outcome, err
}

func (r *Runner) runTogether(ctx context.Context, batch wire.Batch) (outcome bsp.Outcome, err error) {
	threads := make([]int, r.Group.Layout.Threads)
	for thread := range threads {
		threads[thread] = thread
		if err := r.send(thread, wire.Order{Seed: &batch}, batch); err != nil {
			return outcome, err
		}
	}
	driver := r.Steps
	driver.Workers, driver.Threads = r.Group, len(threads)
	if r.Work.WholeGraph {
		driver.Checkpointer = programSaver{r.States.Due, func() error {
			if err := r.States.Save(ctx, r.Group, 0, 0, r.Plan.Grain); err != nil {
				return err
			}
			return r.OnSave()
		}}
	}
	if outcome, err = driver.Run(); err != nil {
		return outcome, err
	}
	if err := r.Group.OrderAll(wire.Order{Harvest: true}); err != nil {
		return outcome, err
	}
	return outcome, r.collect(batch, threads...)
}

type programSaver struct {
	due  func() bool
	save func() error
}

func (s programSaver) Due() bool   { return s.due() }
func (s programSaver) Save() error { return s.save() }

// send gives a thread an order that is followed by the batch's sources.
func (r *Runner) send(thread int, order wire.Order, batch wire.Batch) error {
	return r.Group.OrderWith(thread, order, raw.Bytes(r.Sources[batch.First:][:batch.Count]))
}

// collect takes the rows of a batch, or of a share of it, from these threads.
func (r *Runner) collect(batch wire.Batch, threads ...int) error {
	from, to := batch.First, batch.First+batch.Count
	if r.Work.WholeGraph {
		to = 1
	}
	if batch.SliceTo < r.Plan.Slices || r.Plan.Result.Shape == tasks.Summed {
		to = from
	}
	streams := make([]results.Stream, len(threads))
	for i, thread := range threads {
		streams[i] = r.Group.Stream(thread)
	}
	return r.Results.Collect(streams, from, to)
}

// collectSums takes the sums of the batch that ends with this source from all threads.
func (r *Runner) collectSums(last int) error {
	if err := r.Group.OrderAll(wire.Order{Sum: true}); err != nil {
		return err
	}
	streams := make([]results.Stream, r.Group.Layout.Threads)
	for thread := range streams {
		streams[thread] = r.Group.Stream(thread)
	}
	return r.Results.CollectSums(streams, last)
}
