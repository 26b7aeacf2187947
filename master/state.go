package master

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"maps"
	"slices"

	"github.com/nats-io/nats.go"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/output"
	"github.com/volley/volley/internal/reduce"
	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/master/internal/placement"
	"github.com/volley/volley/master/internal/recovery"
	"github.com/volley/volley/master/internal/results"
	"github.com/volley/volley/master/internal/schedule"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

// A jobState is what outlives a job's worker groups: its work, how much of that
// is done, and the way of the rows from the collector to the checkpoint and the output.
type jobState struct {
	request  *Request
	info     tasks.Info
	graph    *graph.Graph
	memory   *memory.Account
	scratch  *outofcore.Dir
	recorder *recorder

	// open sets the rest.
	plan    *tasks.Plan // the latest
	sources []uint32
	work    schedule.Work
	done    int // units of the work

	checkpointer *recovery.Checkpointer
	states       *recovery.States // nil unless they are kept
	spool        *outofcore.Spool
	collector    *results.Collector
	sink         *reduce.Chain
}

// open settles the job by its first plan. broker is nil in a local run.
func (s *jobState) open(plan *tasks.Plan, layout placement.Layout, chosen []uint32, broker *nats.Conn) (err error) {
	s.plan, s.sources = plan, chosen
	if plan.Queries != nil {
		if s.sources, err = countTo(s.memory, len(plan.Queries)); err != nil {
			return err
		}
	} else if plan.Sources != nil {
		s.sources = plan.Sources
	}
	if err := output.CheckShape(s.request.Output.Path, plan.Result); err != nil {
		return err
	}
	if err := s.openCheckpoint(); err != nil {
		return err
	}
	resumed := s.checkpointer.Resumed()
	cut := schedule.Job{Settings: &s.request.Job, Info: s.info, Sources: len(s.sources), Earlier: resumed.Split}
	if s.info.WholeGraph {
		cut.Sources = s.graph.IDs.Len()
	}
	if s.work, err = schedule.Measure(cut, plan, layout); err != nil {
		return err
	}
	if s.done = resumed.Done; s.work.HoldsState() && !s.request.Job.DryRun {
		s.states = s.checkpointer.KeepStates(broker, s.work.WholeGraph)
	}
	s.recorder.work(s.work, len(s.sources), resumed.Batches)
	maps.Copy(s.recorder.report.Figures, s.checkpointer.Figures())
	if err := s.openRows(resumed.Position); err != nil {
		return err
	}
	return s.checkpointer.Replay(s.sink.Write)
}

func (s *jobState) openCheckpoint() (err error) {
	settings, plan := &s.request.Job, s.plan
	config := recovery.Config{Columns: len(plan.Result.Columns), Repeatable: plan.Repeatable, Job: rand.Text()[:10], Log: s.request.Log}
	if settings.Checkpoint != "" && !settings.DryRun {
		config.Dir = settings.Checkpoint
		config.Identity = recovery.Identity{Task: s.info.Name, Seed: settings.Seed, Plan: plan.Identity, Queries: plan.Queries, Sources: s.sources}
		if config.Identity.Fingerprint, err = s.graph.Fingerprint(); err != nil {
			return err
		}
	}
	s.checkpointer, err = recovery.Open(config)
	return err
}

func (s *jobState) openRows(from results.Position) (err error) {
	layout := rowLayout(s.plan, s.graph.IDs, s.sources)
	s.spool = outofcore.NewSpool(s.memory, s.scratch, s.request.Job.Spill)
	s.collector, err = results.NewCollector(results.Config{
		Layout: layout, Repeatable: s.plan.Repeatable, From: from, Write: s.write, Memory: s.memory, Spool: s.spool,
	})
	if err != nil {
		return err
	}
	out := s.request.Output
	target := output.Target{Memory: s.memory, Scratch: s.scratch, Log: s.request.Log, BeforeCommit: s.conclude}
	if s.request.Job.DryRun {
		out, target.Log = Output{Writer: s.recorder.startForecast()}, nil
	}
	with := reduce.Resources{Memory: s.memory, Scratch: s.scratch, Log: target.Log}
	s.sink, err = reduce.Open(layout, with, func(final rows.Layout) (rows.Sink, error) { return out.open(target, final) })
	return err
}

func (s *jobState) write(block rows.Block) error {
	if err := s.graph.CheckFile(); err != nil {
		return err
	}
	if err := s.checkpointer.Append(block); err != nil {
		return err
	}
	return s.sink.Write(block)
}

// replan takes on a later plan, which must go on with the same answer.
func (s *jobState) replan(plan *tasks.Plan) error {
	if !bytes.Equal(plan.Identity, s.plan.Identity) || !slices.Equal(plan.Queries, s.plan.Queries) {
		return fmt.Errorf("task %s planned another job for the new workers, so its rows cannot be continued; has one of its files changed?", s.info.Name)
	}
	s.plan = plan
	return nil
}

func (s *jobState) finished() bool { return s.done == s.work.Total }

// advance takes in so many finished units, and makes all so far durable.
func (s *jobState) advance(units int) error {
	s.done += units
	position, err := s.collector.Flush()
	if err := cmp.Or(err, s.graph.CheckFile()); err != nil {
		return err
	}
	s.checkpointer.KeepFigures(s.recorder.report.Figures)
	return s.checkpointer.Mark(s.work.Split, s.done, position)
}

func (s *jobState) commit(ctx context.Context) error {
	if err := context.Cause(ctx); err != nil {
		return err
	}
	if err := s.sink.Commit(); err != nil {
		return err
	}
	s.checkpointer.Finish(ctx) // second, so that the two wait for the disk together
	s.recorder.stop()
	return nil
}

// conclude completes the report, when only the output's file is left to put in place.
func (s *jobState) conclude() error {
	if err := s.graph.CheckFile(); err != nil { // the ids were read from it
		return err
	}
	r := s.recorder.report
	if r.Rows = s.sink.Rows(); s.request.Job.DryRun {
		r.Forecast.scaleOutput(s.plan.Result, r.Rows, s.done, s.work.Total)
	} else if s.plan.Conclude != nil {
		s.plan.Conclude(r.Figures, s.request.Log)
	}
	if s.request.BeforeCommit == nil {
		return nil
	}
	s.recorder.stop()
	return s.request.BeforeCommit(r)
}

func (s *jobState) close() {
	if s == nil {
		return
	}
	if s.sink != nil {
		s.sink.Abort()
	}
	if s.spool != nil {
		s.spool.Close()
	}
	if s.checkpointer != nil {
		s.checkpointer.Close()
	}
}
