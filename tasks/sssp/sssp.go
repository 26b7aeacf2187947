// Package sssp finds the shortest distances from many sources.
//
// The task picks its own method from a probe of the graph. Every method gives
// the same rows.
package sssp

import (
	"context"
	"flag"
	"math"
	"slices"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// A Task gives a row of source, target and distance for each vertex that a
// source reaches, itself included. Make one with [New].
type Task struct {
	// Summary gives one row per source instead: how many other vertices would
	// have a row, and the sum and the maximum of their distances.
	Summary bool
	// TargetsFile, if set, lists the only vertices that have rows.
	TargetsFile string
	// MaxDistance is the greatest distance that has a row.
	MaxDistance float64
	// Paths adds the vertex before the target on a shortest path. Ties go to
	// the path of fewest edges, then to the first vertex in vertex order. With
	// TargetsFile, the vertices on the paths to the targets have rows too.
	Paths bool
}

// New returns the task with its defaults: every target, at any distance.
func New() *Task { return &Task{MaxDistance: math.Inf(1)} }

// Describe implements [tasks.Task].
func (t *Task) Describe() tasks.Info {
	info := tasks.Info{
		Name:    "sssp",
		Aliases: []string{"mssp"},
		Summary: "Shortest distances from many sources",
		Example: "volley sssp friends.csv --sources ada,bo --paths",
	}
	if t.TargetsFile != "" {
		info.Files = []string{t.TargetsFile}
	}
	return info
}

// Flags implements [tasks.Task].
func (t *Task) Flags(flags *flag.FlagSet) {
	flags.BoolVar(&t.Summary, "summary", t.Summary, "one row per source: reached, total and farthest")
	flags.StringVar(&t.TargetsFile, "targets-file", t.TargetsFile, "only the targets listed in `FILE`; stop once they are found")
	flags.Float64Var(&t.MaxDistance, "max-distance", t.MaxDistance, "only targets within distance `D` (default no limit)")
	flags.BoolVar(&t.Paths, "paths", t.Paths, "add the column previous: the vertex before the target on a shortest path")
}

// Validate implements [tasks.Task].
func (t *Task) Validate() error {
	switch {
	case t.MaxDistance < 0 || math.IsNaN(t.MaxDistance):
		return fault.Inputf("--max-distance must be 0 or more, not %v", t.MaxDistance)
	case t.Paths && t.Summary:
		return fault.Inputf("--paths needs a row for each target, and --summary has none: give only one of them")
	}
	return nil
}

// Plan implements [tasks.Task].
func (t *Task) Plan(ctx context.Context, in tasks.Input) (plan tasks.Plan, err error) {
	// Abs turns -0, whose bits would order last, into 0.
	query := search.Query{Options: search.Options{Limit: math.Abs(t.MaxDistance), Summary: t.Summary, Paths: t.Paths}}
	if t.TargetsFile != "" {
		query.Targets, err = tasks.Once(in.PerJob, "sssp targets", func(memory *tasks.Memory) ([]uint32, error) {
			return readTargets(memory, in.Graph, t.TargetsFile)
		})
		if err != nil {
			return plan, err
		}
	}
	return distance.Plan(ctx, in, query)
}

// Install implements [tasks.Task].
func (*Task) Install(_ context.Context, site tasks.Site) (tasks.Launcher, error) {
	return distance.Install(site)
}

// readTargets returns the distinct vertices that a file lists, in vertex order.
func readTargets(memory *tasks.Memory, g *graph.Graph, path string) ([]uint32, error) {
	listed, err := g.ReadVertices(path)
	if err != nil {
		return nil, err
	}
	slices.Sort(listed)
	listed = slices.Compact(listed)
	targets, err := tasks.Alloc[uint32](memory, len(listed))
	copy(targets, listed)
	return targets, err
}
