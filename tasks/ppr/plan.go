package ppr

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"strconv"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/rank"
	"github.com/volley/volley/tasks/ppr/internal/known"
	"github.com/volley/volley/tasks/ppr/internal/precise"
	"github.com/volley/volley/tasks/ppr/internal/push"
	"github.com/volley/volley/tasks/ppr/internal/spec"
	"github.com/volley/volley/tasks/ppr/internal/walk"
)

// Plan implements [tasks.Task].
func (t *Task) Plan(ctx context.Context, in tasks.Input) (plan tasks.Plan, err error) {
	job := spec.Job{Options: spec.Options{Restart: t.Restart, Top: int64(t.Top)}}
	if t.ExcludeKnown {
		job.Features |= spec.ExcludeKnown
	}
	plan = tasks.Plan{
		Method: t.Method,
		Result: tasks.Result{Shape: tasks.Ranked, Columns: []tasks.Column{{Name: "score"}}, Top: t.Top},
	}
	sources := len(in.Sources)
	if t.SeedSets != "" {
		if in.Chosen {
			return plan, fault.Inputf("--seed-sets names the queries itself; leave out --sources, --sources-file and --sample")
		}
		sets, err := readSeedSets(ctx, t.SeedSets, in)
		if err != nil {
			return plan, err
		}
		plan.Queries, job.Sets, sources = sets.names, sets.Sets, len(sets.names)
	}
	if err := t.planMethod(ctx, &plan, &job, in, sources); err != nil {
		return plan, err
	}
	plan.Spec, plan.Identity, err = job.Encode(in.PerJob)
	return plan, err
}

func (t *Task) planMethod(ctx context.Context, plan *tasks.Plan, job *spec.Job, in tasks.Input, sources int) error {
	if t.Method == methodWalk {
		in.Ignore("only --method push and precise read it", "epsilon")
		job.Walks, job.Seed = int64(t.Walks), in.Seed
		walk.Plan(plan, job, in, sources)
		plan.Conclude = t.noteError
		return nil
	}
	in.Ignore("only --method walk reads it", "walks", "seed")
	job.Epsilon = t.Epsilon
	if t.Method == methodPush {
		push.Plan(plan, job, in, sources)
		return nil
	}
	if t.Epsilon == pushEpsilon && !t.epsilonGiven {
		job.Epsilon = precise.DefaultEpsilon(t.Restart, t.Top, t.ExcludeKnown)
	}
	return precise.Plan(ctx, plan, job, in, sources)
}

// noteError says how far sampling may be off, at a score that is usual among the best.
func (t *Task) noteError(_ map[string]float64, log *slog.Logger) {
	const score = 0.01
	percent := 100 * math.Sqrt((1-score)/score/float64(t.Walks))
	log.Info(fmt.Sprintf("with %d walks a score of %v has a standard error of %s%%, so close ranks may swap; --method precise ranks better",
		t.Walks, score, strconv.FormatFloat(percent, 'f', max(0, 1-int(math.Floor(math.Log10(percent)))), 64)))
}

// Install implements [tasks.Task].
func (t *Task) Install(ctx context.Context, site tasks.Site) (tasks.Launcher, error) {
	job, err := spec.Decode(site)
	if err != nil {
		return nil, err
	}
	install := walk.Install
	if job.Features&spec.Precise != 0 {
		install = precise.Install
	} else if job.Epsilon > 0 {
		install = push.Install
	}
	launch, err := install(ctx, job, site)
	if err != nil {
		return nil, err
	}
	if job.Features&spec.ExcludeKnown != 0 {
		launch = known.Exclude(launch, job, site.Partition)
	}
	return func(env tasks.Env) (tasks.Kernel, error) {
		return launch(env, rank.New(env.Memory, site.Partition, int(job.Top)))
	}, nil
}
