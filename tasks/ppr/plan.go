package ppr

import (
	"context"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr/internal/push"
	"github.com/volley/volley/tasks/ppr/internal/spec"
	"github.com/volley/volley/tasks/ppr/internal/walk"
)

// Plan implements [tasks.Task].
func (t *Task) Plan(_ context.Context, in tasks.Input) (tasks.Plan, error) {
	job := spec.Job{Options: spec.Options{Restart: t.Restart, Top: int64(t.Top)}}
	plan := tasks.Plan{
		Method: t.Method,
		Result: tasks.Result{Shape: tasks.Ranked, Columns: []tasks.Column{{Name: "score"}}, Top: t.Top},
	}
	sources := len(in.Sources)
	var err error
	if t.SeedSets != "" {
		if in.Chosen {
			return plan, fault.Inputf("--seed-sets names the queries itself; leave out --sources, --sources-file and --sample")
		}
		if plan.Queries, job.Sets, err = readSeedSets(t.SeedSets, in); err != nil {
			return plan, err
		}
		sources = len(plan.Queries)
	}
	if t.Method == methodPush {
		job.Epsilon = t.Epsilon
		if err := push.Plan(&plan, &job, in, sources); err != nil {
			return plan, err
		}
	} else {
		job.Walks, job.Seed = int64(t.Walks), in.Seed
		walk.Plan(&plan, &job, in, sources)
	}
	plan.Spec, plan.Identity, err = job.Encode(in.Memory)
	return plan, err
}

// Install implements [tasks.Task].
func (t *Task) Install(ctx context.Context, site tasks.Site) (tasks.Launcher, error) {
	job, err := spec.Decode(site)
	if err != nil {
		return nil, err
	}
	if job.Epsilon > 0 {
		return push.Install(ctx, job, site)
	}
	return walk.Install(ctx, job, site)
}
