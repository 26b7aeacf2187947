// Package sssp finds the shortest distances from many sources.
//
// The task picks its own method from a probe of the graph. Every method gives
// the same rows, except as [Task.ReorderSums] allows.
package sssp

import (
	"context"
	"flag"
	"math"
	"slices"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/options"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance"
)

// A Task gives a row of source, target and distance for each vertex that a
// source reaches, itself included. Make one with [New].
type Task struct {
	// Summary gives one row per source instead: how many other vertices would
	// have a row, and the sum and the maximum of their distances.
	Summary bool
	// TargetsFile, if set, lists the only vertices that have rows. See also
	// [Task.SetTargets].
	TargetsFile string
	// MaxDistance is the greatest distance that has a row.
	MaxDistance float64
	// Paths adds the vertex before the target on a shortest path. Ties go to
	// the path of fewest edges, then to the first vertex in vertex order. With
	// targets or Top, the vertices on the paths to the targets have rows too.
	Paths bool
	// PairsFile, if set, has rows of source and target, and takes the place of
	// the job's sources. Each pair that has a path gets a row, in the file's order.
	PairsFile string
	// Top, if positive, keeps so many of each source's nearest targets, by rising
	// distance, ties in vertex order. The source may be one of them.
	Top int
	// Nearest keeps for each target, in vertex order, only its nearest source.
	// Ties go to the first source given.
	Nearest bool
	// Routes replaces each row by the steps of the path that Paths would pick:
	// source, target, step, vertex and distance. It needs pairs, targets or Top.
	Routes bool
	// ReorderSums allows methods that add fractional weights in another order than
	// from the source on. Distances then agree to a relative 1e-12. PairsFile, Top
	// and a stored hierarchy imply it, and whole weights never need it.
	ReorderSums bool

	targets *[]string // a pointer keeps tasks comparable
}

// New returns the task with its defaults: every target, at any distance.
func New() *Task { return &Task{MaxDistance: math.Inf(1)} }

// SetTargets names the only vertices that have rows, in place of a TargetsFile.
func (t *Task) SetTargets(ids ...string) { t.targets = &ids }

func (t *Task) namesTargets() bool { return t.targets != nil && len(*t.targets) > 0 }
func (t *Task) hasTargets() bool   { return t.namesTargets() || t.TargetsFile != "" }

// Describe implements [tasks.Task].
func (t *Task) Describe() tasks.Info {
	footprint := distance.Footprint(t.Paths || t.Routes || t.Nearest)
	if t.PairsFile == "" {
		footprint.Row = 20 // a target, in the list and in the spec
	}
	return tasks.Info{
		Name:      "sssp",
		Aliases:   []string{"mssp"},
		Summary:   "Shortest distances from many sources",
		Example:   "volley sssp friends.csv --sources ada,bo --paths",
		Files:     slices.DeleteFunc([]string{t.TargetsFile, t.PairsFile}, func(file string) bool { return file == "" }),
		Footprint: footprint,
	}
}

// Flags implements [tasks.Task].
func (t *Task) Flags(flags *flag.FlagSet) {
	if t.targets == nil {
		t.SetTargets()
	}
	flags.BoolVar(&t.Summary, "summary", t.Summary, "one row per source: reached, total and farthest")
	flags.Var(options.List(t.targets), "targets", "only the targets with these `IDS`, separated by commas; stop once they are found")
	flags.StringVar(&t.TargetsFile, "targets-file", t.TargetsFile, "only the targets listed in `FILE`; stop once they are found")
	flags.StringVar(&t.PairsFile, "pairs", t.PairsFile, "only the pairs in `FILE`, which has rows source,target")
	flags.IntVar(&t.Top, "top", t.Top, "only the `K` nearest targets of each source, nearest first; 0 keeps all")
	flags.BoolVar(&t.Nearest, "nearest", t.Nearest, "for each target, only its nearest source")
	flags.Float64Var(&t.MaxDistance, "max-distance", t.MaxDistance, "only targets within distance `D` (default no limit)")
	flags.BoolVar(&t.Paths, "paths", t.Paths, "add the column previous: the vertex before the target on a shortest path")
	flags.BoolVar(&t.Routes, "routes", t.Routes, "a row for each step of a shortest path, with --pairs, --targets or --top")
	flags.BoolVar(&t.ReorderSums, "reorder-sums", t.ReorderSums, "allow faster methods that add fractional weights in another order")
}

// Validate implements [tasks.Task].
func (t *Task) Validate() error {
	if t.PairsFile != "" {
		if err := t.validatePairs(); err != nil {
			return err
		}
	}
	if _, err := distance.Limit(t.MaxDistance); err != nil {
		return err
	}
	switch {
	case t.Top < 0:
		return fault.Inputf("--top must be a number of targets, or 0 for all, not %d", t.Top)
	case t.namesTargets() && t.TargetsFile != "":
		return fault.Inputf("give only one of --targets and --targets-file")
	case t.Paths && t.Summary:
		return fault.Inputf("--paths needs a row for each target, and --summary has none: give only one of them")
	case t.Routes && t.Summary:
		return fault.Inputf("--routes needs rows for each target, and --summary has none: give only one of them")
	case t.Routes && t.Paths:
		return fault.Inputf("--routes and --paths are two ways to write the same paths: give only one of them")
	case t.Nearest && t.Top > 0:
		return fault.Inputf("--nearest picks a source for each target, and --top picks targets for each source: give only one of them")
	case t.Routes && t.PairsFile == "" && !t.hasTargets() && t.Top == 0:
		return fault.Inputf("--routes needs --pairs, --targets, --targets-file or --top; for the paths to every vertex, use --paths")
	}
	return nil
}

func (t *Task) validatePairs() error {
	switch {
	case t.hasTargets():
		return fault.Inputf("--pairs names its own targets: leave out --targets and --targets-file")
	case t.Paths:
		return fault.Inputf("--pairs has no rows for the vertices on the way, so --paths could not be followed: use --routes")
	case t.Top > 0 || t.Nearest || t.Summary:
		return fault.Inputf("--pairs gives a row for each pair: leave out --top, --nearest and --summary")
	}
	return nil
}

// Plan implements [tasks.Task].
func (t *Task) Plan(ctx context.Context, in tasks.Input) (tasks.Plan, error) {
	q, err := tasks.Once(in.PerJob, "sssp question", func(memory *tasks.Memory) (*question, error) { return t.ask(ctx, in, memory) })
	if err != nil {
		return tasks.Plan{}, err
	}
	if t.Paths || t.Routes {
		in.Ignore("paths are found by a search from each source", "reorder-sums")
	}
	if q.sources != nil {
		in.Sources = q.sources
	}
	plan, err := distance.Plan(ctx, in, q.Query)
	plan.Sources, plan.Result.Reduce = q.sources, t.reduction(q, in)
	return plan, err
}

// Install implements [tasks.Task].
func (*Task) Install(ctx context.Context, site tasks.Site) (tasks.Launcher, error) {
	return distance.Install(ctx, site)
}
