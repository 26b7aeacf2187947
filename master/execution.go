package master

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/volley/volley/batching"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/master/internal/batch"
	"github.com/volley/volley/master/internal/bsp"
	"github.com/volley/volley/master/internal/cluster"
	"github.com/volley/volley/master/internal/recovery"
	"github.com/volley/volley/master/internal/schedule"
	"github.com/volley/volley/tasks"
)

// An execution takes a fleet through the batches that a job has left.
type execution struct {
	fleet     *cluster.Fleet
	plan      *tasks.Plan
	task      string
	state     *jobState
	newDriver func() bsp.Driver
	policy    *recovery.Policy
	recorder  *recorder
	log       *slog.Logger
	dryRun    bool
	detoured  *sync.Once // the job's warning of a direct link that failed

	ready    []wire.Ready
	schedule schedule.Schedule // nil until the fleet holds the residual of all finished batches
}

// run makes attempts until the job ends, or the fleet cannot go on.
func (e *execution) run(ctx context.Context) error {
	install := wire.Install{Task: e.task, Columns: len(e.plan.Result.Columns), SourceLimit: max(e.state.graph.IDs.Len(), len(e.plan.Queries))}
	if err := e.fleet.During(ctx, func() error { return e.fleet.Install(install, e.plan.Spec) }); err != nil {
		return err
	}
	e.recorder.installed()
	runner := e.newRunner()
	for {
		if detour := e.fleet.Detour(); detour != "" {
			e.detoured.Do(func() {
				e.log.Warn(detour + "; frames go through the broker instead, so check its --listen and --advertise")
			})
		}
		failure := e.fleet.During(ctx, func() error { return e.attempt(ctx, runner) })
		if failure == nil || ctx.Err() != nil {
			return failure
		}
		if err := e.remedy(failure); err != nil {
			return err
		}
		if err := e.fleet.Restart(ctx); err != nil {
			return err
		}
	}
}

func (e *execution) newRunner() *batch.Runner {
	s := e.state
	return &batch.Runner{
		Fleet: e.fleet, Plan: e.plan, Work: s.work, Sources: s.sources, Results: s.collector, Spool: s.spool, States: s.states,
		NewDriver: e.newDriver, OnStep: e.recorder.step,
		OnShare: func(units int) { e.recorder.progress(s.done+units, false) },
		OnSave: func() error {
			e.policy.Progressed()
			return s.advance(0)
		},
	}
}

// attempt runs batches until the job ends or one fails.
func (e *execution) attempt(ctx context.Context, runner *batch.Runner) error {
	if err := e.prepare(ctx); err != nil {
		return err
	}
	planner, planned := e.schedule.(*batching.Planner)
	for !e.state.finished() && (!e.dryRun || !planner.Trained()) {
		if err := e.runBatch(ctx, runner, e.schedule.Next()); err != nil {
			return err
		}
	}
	if planned {
		e.recorder.curves(planner)
	}
	if e.dryRun {
		e.forecast(planner)
	}
	return nil
}

// prepare brings the workers to the end of the last finished batch.
func (e *execution) prepare(ctx context.Context) (err error) {
	s := e.state
	if e.schedule != nil && !s.work.WholeGraph {
		keep := 0
		if s.work.BySlices() {
			keep = s.done
		}
		_, err := e.fleet.Prepare(keep)
		return err
	}
	e.schedule = nil
	if e.ready, err = e.fleet.Prepare(0); err != nil {
		return err
	}
	if s.work.HoldsState() {
		if s.done, err = s.states.Restore(ctx, e.fleet, s.work.Total, e.plan.Grain); err != nil {
			return err
		}
	}
	e.schedule = s.work.Schedule(s.done, e.plan.Grain, e.fleet.Layout, e.ready)
	e.recorder.budgets(e.ready)
	return nil
}

func (e *execution) runBatch(ctx context.Context, runner *batch.Runner, next batching.Batch) error {
	start, s := time.Now(), e.state
	e.recorder.beginBatch(next, predictedPeak(next, e.ready))
	outcome, err := runner.Run(ctx, s.done, s.done+next.Size, e.policy.Tier())
	if err != nil {
		return err
	}
	e.schedule.Observe(e.recorder.endBatch(outcome, time.Since(start)))
	e.policy.Progressed()
	if err := s.advance(next.Size); err != nil {
		return err
	}
	e.recorder.progress(s.done, true)
	if outcome.Lost == nil {
		return nil
	}
	e.log.Warn(fmt.Sprintf("%v; the other groups have taken over its sources", outcome.Lost))
	e.recorder.recovery(outcome.Lost)
	if s.finished() {
		return nil
	}
	if s.work.BySlices() {
		e.schedule = nil
	}
	return lostGroup{outcome.Lost}
}

// A lostGroup is a failure that cost no batch, after which the fleet must restart.
type lostGroup struct{ error }

func (l lostGroup) Unwrap() error { return l.error }

// remedy returns nil if the same fleet may do better.
func (e *execution) remedy(failure error) error {
	remedy, err := e.policy.AfterBatch(failure)
	_, madeUp := failure.(lostGroup) //nolint:errorlint // it is never wrapped
	switch {
	case err != nil || remedy == recovery.NextTier || madeUp:
		return err
	case remedy == recovery.Rerun:
		e.log.Warn(fmt.Sprintf("%v; running the batch again", failure))
		e.state.states.Reconnect()
	case e.schedule == nil || !e.schedule.Overran():
		return failure
	}
	e.recorder.recovery(failure)
	return nil
}

// predictedPeak is the peak expected of the fullest worker, or 0 if none is.
func predictedPeak(b batching.Batch, ready []wire.Ready) (peak int64) {
	for thread, bytes := range b.Predicted {
		peak = max(peak, ready[thread].Fixed+bytes)
	}
	return peak
}
