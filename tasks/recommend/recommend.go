// Package recommend finds, for each user, the best items that they do not have.
//
// The graph is a table of users, items and perhaps ratings. A user's ratings
// are fitted by ridge regression on those of the users most like them, and the
// fit scores the items that the user has not seen.
package recommend

import (
	"context"
	"flag"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/options"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/recommend/internal/ratings"
	"github.com/volley/volley/tasks/recommend/internal/ridge"
)

// Task is the job "recommend". Start from [New], which sets the defaults.
type Task struct {
	// Top is the number of items per user; 0 ranks all that the user does not have.
	Top int
	// Users, and then those that UsersFile lists, get recommendations. Their ids
	// are as in the ratings. With neither, all users do.
	Users     []string
	UsersFile string
	// Holdout is the share of the ratings, chosen by the seed, that are hidden
	// from the method and only test it.
	Holdout float64
}

// New returns the task with its default options.
func New() *Task { return &Task{Top: 10} }

// Describe implements [tasks.Task].
func (t *Task) Describe() tasks.Info {
	info := tasks.Info{
		Name:       "recommend",
		Summary:    "Recommendations: the best items that each user does not have",
		Example:    "volley recommend ratings.csv --out picks.csv",
		Undirected: true, Bipartite: true, Ratings: true, SignedWeights: true,
		Footprint: footprint(censusBytes),
	}
	if t.UsersFile != "" {
		info.Files = []string{t.UsersFile}
	}
	return info
}

// A census has at most so many bytes for each vertex.
const censusBytes = 12

func footprint(census float64) tasks.Footprint {
	const overlap, column, slot = 4, 4, 4
	return tasks.Footprint{Kernel: 2 * ridge.MostFetched, Everywhere: overlap + column + slot + census}
}

// Flags implements [tasks.Task].
func (t *Task) Flags(flags *flag.FlagSet) {
	flags.IntVar(&t.Top, "top", t.Top, "give each user `K` items; 0 ranks all that they do not have")
	flags.Var(options.List(&t.Users), "users", "recommend only to the users `a,b,c`")
	flags.StringVar(&t.UsersFile, "users-file", t.UsersFile, "recommend only to the users in `FILE`, one on each line")
	flags.Float64Var(&t.Holdout, "holdout", t.Holdout, "hide this `SHARE` of the ratings, and print how many of them are found again")
}

// Validate implements [tasks.Task].
func (t *Task) Validate() error {
	switch {
	case t.Top < 0:
		return fault.Inputf("--top must be a number of items, or 0 for all, not %d", t.Top)
	case !(t.Holdout >= 0 && t.Holdout < 1):
		return fault.Inputf("--holdout must be at least 0 and below 1, not %v", t.Holdout)
	}
	return nil
}

// More users than this gain little from sharing a sweep over streamed edges.
const mostSwept = 1024

// Plan implements [tasks.Task].
func (t *Task) Plan(ctx context.Context, in tasks.Input) (plan tasks.Plan, err error) {
	holdout := ratings.Holdout{}
	if t.Holdout > 0 {
		holdout = ratings.Holdout{Share: t.Holdout, Seed: in.Seed}
	} else {
		in.Ignore("only --holdout draws random numbers", "seed")
	}
	ids := in.Graph.IDs
	plan = tasks.Plan{Method: "ridge", Repeatable: true, Result: tasks.Result{
		Shape: tasks.Ranked, Columns: []tasks.Column{{Name: "score"}}, Top: t.Top,
		Keys: []tasks.Key{{Name: "user", TrimPrefix: ids.Prefix(0)}, {Name: "item", TrimPrefix: ids.Prefix(1)}},
	}}
	if plan.Sources, err = tasks.Once(in.PerJob, "recommend users", func(m *tasks.Memory) ([]uint32, error) { return t.chooseUsers(ctx, in, m) }); err != nil {
		return plan, err
	}
	if plan.Spec, err = tasks.Once(in.PerJob, "recommend spec", func(m *tasks.Memory) ([]byte, error) { return newSpec(ctx, in.Graph, t.Top, holdout, m) }); err != nil {
		return plan, err
	}
	plan.Identity, plan.Footprint = identityOf(plan.Spec), footprint(0) // the engine counts the census now
	// Users in flight share their lists, so a worker fetches the graph once at most.
	plan.Footprint.Source = min(ridge.MostFetched, float64(12*in.Graph.Edges.Arcs)*float64(in.Workers)/float64(max(len(plan.Sources), 1)))
	if in.Streamed && !in.Partitioned {
		// Buffers double as they grow.
		plan.Grain = max(1, min(int(in.Budget/(4*ridge.MostFetched)), len(plan.Sources)/in.Workers, mostSwept))
	}
	if t.Holdout > 0 {
		err = addRecall(ctx, &plan, in)
	}
	return plan, err
}

// Install implements [tasks.Task].
func (t *Task) Install(_ context.Context, site tasks.Site) (tasks.Launcher, error) {
	job, err := viewSpec(site.Spec, site.Partition.Vertices)
	if err != nil {
		return nil, err
	}
	return func(env tasks.Env) (tasks.Kernel, error) { return ridge.NewKernel(job, site.Partition, env) }, nil
}
