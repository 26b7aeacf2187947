// Package khop finds the vertices within a few hops of many sources.
//
// The task picks its own method from a probe of the graph. Every method gives
// the same rows.
package khop

import (
	"context"
	"flag"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// A Task gives a row of source, target and hops for each vertex that is 1 to
// Hops edges from a source. It ignores weights.
type Task struct {
	// Hops has no default and must be at least 1.
	Hops int
	// Summary gives one row per source instead, with the count of its targets.
	Summary bool
}

// New returns the task with its defaults.
func New() *Task { return &Task{} }

// Describe implements [tasks.Task].
func (*Task) Describe() tasks.Info {
	return tasks.Info{
		Name:       "khop",
		Aliases:    []string{"bkhs"},
		Summary:    "The vertices within K hops of many sources",
		Example:    "volley khop friends.csv --hops 2 --sources ada,bo",
		Unweighted: true,
		Footprint:  distance.Footprint(false),
	}
}

// Flags implements [tasks.Task].
func (t *Task) Flags(flags *flag.FlagSet) {
	flags.IntVar(&t.Hops, "hops", t.Hops, "follow up to `K` edges (required)")
	flags.BoolVar(&t.Summary, "summary", t.Summary, "one row per source: the count of its targets")
}

// Validate implements [tasks.Task].
func (t *Task) Validate() error {
	if t.Hops < 1 {
		return fault.Inputf("khop needs --hops K, where K is 1 or more")
	}
	return nil
}

// Plan implements [tasks.Task].
func (t *Task) Plan(ctx context.Context, in tasks.Input) (tasks.Plan, error) {
	options := search.Options{Limit: float64(t.Hops), Neighbourhood: true, Summary: t.Summary}
	return distance.Plan(ctx, in, search.Query{Options: options})
}

// Install implements [tasks.Task].
func (*Task) Install(ctx context.Context, site tasks.Site) (tasks.Launcher, error) {
	return distance.Install(ctx, site)
}
