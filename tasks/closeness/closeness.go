// Package closeness finds how near each source is to the vertices that it
// reaches: its closeness, harmonic centrality and eccentricity.
//
// All come from one search per source, by the methods of package sssp. Sums are
// exact until their last rounding, so with whole weights no setting changes a
// digit. Fractional weights may be added in any order.
package closeness

import (
	"context"
	"flag"
	"math"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// A Task gives a row for each source, over the other vertices that it reaches
// along outgoing edges:
//
//	closeness     their number over the sum of their distances; 0 if that sum is
//	harmonic      the sum of 1/distance over the positive distances
//	eccentricity  the greatest distance
//	reached       their number
//
// Make one with [New].
type Task struct {
	// Top, if positive, keeps only so many rows, by falling closeness, ties in
	// vertex order.
	Top int
	// MaxDistance leaves out the vertices that are farther from the source.
	MaxDistance float64
}

// New returns the task with its defaults: every row, over any distance.
func New() *Task { return &Task{MaxDistance: math.Inf(1)} }

// Describe implements [tasks.Task].
func (*Task) Describe() tasks.Info {
	return tasks.Info{
		Name:      "closeness",
		Summary:   "Closeness, harmonic centrality and eccentricity",
		Example:   "volley closeness friends.csv --top 3",
		Footprint: distance.Footprint(false),
	}
}

// Flags implements [tasks.Task].
func (t *Task) Flags(flags *flag.FlagSet) {
	flags.IntVar(&t.Top, "top", t.Top, "only the `K` vertices of greatest closeness; 0 keeps all")
	flags.Float64Var(&t.MaxDistance, "max-distance", t.MaxDistance, "count only the vertices within distance `D` (default no limit)")
}

// Validate implements [tasks.Task].
func (t *Task) Validate() error {
	if t.Top < 0 {
		return fault.Inputf("--top must be a number of vertices, or 0 for all, not %d", t.Top)
	}
	_, err := distance.Limit(t.MaxDistance)
	return err
}

// Plan implements [tasks.Task].
func (t *Task) Plan(ctx context.Context, in tasks.Input) (tasks.Plan, error) {
	limit, err := distance.Limit(t.MaxDistance)
	if err != nil {
		return tasks.Plan{}, err
	}
	plan, err := distance.Plan(ctx, in, search.Query{Options: search.Options{Limit: limit, Summary: true, Harmonic: true}})
	plan.Result.Reduce = &tasks.Reduction{
		Result: tasks.Result{Shape: tasks.PerVertex, Best: t.Top, Columns: []tasks.Column{
			{Name: "closeness"}, {Name: "harmonic"}, {Name: "eccentricity"}, {Name: "reached", Kind: tasks.Whole},
		}},
		Start: func(env tasks.ReduceEnv) (tasks.Reducer, error) { return &reducer{env: env, sources: in.Sources}, nil },
	}
	return plan, err
}

// Install implements [tasks.Task].
func (*Task) Install(ctx context.Context, site tasks.Site) (tasks.Launcher, error) {
	return distance.Install(ctx, site)
}

// A reducer makes a row from each source's summary.
type reducer struct {
	env     tasks.ReduceEnv
	sources []uint32
	row     [4]float64
}

func (r *reducer) Add(position int, _ []uint32, summary []float64) error {
	reached, total, farthest, harmonic := summary[0], summary[1], summary[2], summary[3]
	closeness := 0.0
	if total > 0 {
		closeness = reached / total
	}
	// Each worker's part of a sum may fit where the whole does not.
	switch {
	case !(total <= math.MaxFloat64):
		return search.ErrTooFar
	case !(max(closeness, harmonic) <= math.MaxFloat64):
		return search.ErrTooNear
	}
	r.row = [4]float64{closeness, harmonic, farthest, reached}
	return r.env.Emit(0, r.sources[position], r.row[:])
}

func (*reducer) Finish() error { return nil }
