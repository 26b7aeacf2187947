// Package ppr computes personalized PageRank from many sources.
//
// A walk starts at the source. Before every step it stops with the restart
// probability; otherwise it follows an arc, chosen in proportion to weight. At
// a dead end it jumps back to its source. A target's score is the chance that
// the walk stops there.
//
// The method "walk" samples such walks, and gives the same scores however the
// job is run. The method "push" spreads fractions of walks, and bounds how far
// each score may fall short. The method "precise" corrects a short push with
// the mass that it leaves over, and gives the best ranking for its time.
package ppr

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"strconv"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/options"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr/internal/walk"
)

const (
	methodWalk    = "walk"
	methodPush    = "push"
	methodPrecise = "precise"

	pushEpsilon = 5e-7

	// A walk tests for its stop with 32 random bits, which resolve a chance of
	// this size to within 0.03%.
	leastRestart = 1e-6
	// Less than this is lost in the rounding of a score.
	leastEpsilon = 1e-18
)

// Task is the job "ppr". Start from [New], which sets the defaults.
type Task struct {
	// Method is "walk", "push" or "precise".
	Method string
	// Restart is the chance that a walk stops before any step.
	Restart float64
	// Top is the number of targets to keep per source; 0 keeps all.
	Top int
	// Walks is the number of walks per source, for the method "walk".
	Walks int
	// Epsilon ends the method "push": less than this times its out-degree is
	// left waiting at every vertex. The method "precise" reads it too, but in
	// place of the default chooses a value that suits the other options.
	Epsilon float64
	// SeedSets, if set, is a file with rows query,vertex[,weight]. Its queries
	// take the place of the sources.
	SeedSets string
	// ExcludeKnown leaves out the source, or the seeds, and their out-neighbours
	// before Top applies.
	ExcludeKnown bool

	// What each of the two flags for Restart said, if it was given.
	byRestart, byDamping *float64
	epsilonGiven         bool
}

// New returns the task with its default options.
func New() *Task {
	return &Task{Method: methodWalk, Restart: 0.15, Top: 20, Walks: 1024, Epsilon: pushEpsilon}
}

// Describe implements [tasks.Task].
func (t *Task) Describe() tasks.Info {
	info := tasks.Info{
		Name:    "ppr",
		Aliases: []string{"bppr"},
		Sliced:  true,
		Summary: "Personalized PageRank: the vertices that matter most to each source",
		Example: "volley ppr graph.txt --sample 1000 --top 10",
	}
	if t.Method == methodWalk {
		info.Footprint = walk.Footprint(int64(t.Walks))
	} else {
		info.Footprint = tasks.Footprint{Vertex: 32, Pair: 32}
	}
	if t.SeedSets != "" {
		info.Files, info.Footprint.Row = []string{t.SeedSets}, seedRowBytes
	}
	return info
}

// Flags implements [tasks.Task].
func (t *Task) Flags(flags *flag.FlagSet) {
	flags.Var(options.Choice(&t.Method, methodWalk, methodPush, methodPrecise), "method",
		"`walk|push|precise`: sample random walks, spread fractions of them, or spread and correct, which ranks best")
	flags.IntVar(&t.Walks, "walks", t.Walks, "`W` walks from each source")
	flags.IntVar(&t.Top, "top", t.Top, "keep the `K` best targets of each source; 0 keeps all")
	flags.Var(options.Func(fmt.Sprint(t.Restart), func(text string) error { return t.setRestart(text, false) }),
		"restart", "the chance `A` that a walk stops before any step")
	flags.Var(options.Func("", func(text string) error { return t.setRestart(text, true) }),
		"damping", "the chance `D` that a walk goes on: another way to say --restart 1-D")
	flags.Var(options.Func(fmt.Sprint(t.Epsilon), t.setEpsilon),
		"epsilon", "push until less than `E` x out-degree waits at every vertex; precise has a default of its own")
	flags.StringVar(&t.SeedSets, "seed-sets", t.SeedSets, "answer the queries in `FILE`, which has rows query,vertex[,weight]")
	flags.BoolVar(&t.ExcludeKnown, "exclude-known", t.ExcludeKnown, "leave out each source, or its seeds, and their out-neighbours")
}

// Validate implements [tasks.Task].
func (t *Task) Validate() error {
	inRange := t.Restart >= leastRestart && t.Restart <= 1
	switch {
	case t.Method != methodWalk && t.Method != methodPush && t.Method != methodPrecise:
		return fault.Inputf("--method is walk, push or precise, not %q", t.Method)
	case t.byRestart != nil && t.byDamping != nil && *t.byRestart != *t.byDamping:
		return fault.Inputf("--restart and --damping do not add up to 1; give only one of them")
	case !inRange && t.byDamping != nil:
		return fault.Inputf("--damping must be from 0 to %v, not %.15g", 1-leastRestart, 1-t.Restart)
	case !inRange:
		return fault.Inputf("--restart must be from %f to 1, not %v", leastRestart, t.Restart)
	case t.Walks < 1 || t.Walks > math.MaxInt32:
		return fault.Inputf("--walks must be from 1 to %d, not %d", math.MaxInt32, t.Walks)
	case t.Top < 0:
		return fault.Inputf("--top must be a number of targets, or 0 for all, not %d", t.Top)
	case !(t.Epsilon >= leastEpsilon && t.Epsilon <= 1):
		return fault.Inputf("--epsilon must be from %v to 1, not %v", leastEpsilon, t.Epsilon)
	}
	return nil
}

func (t *Task) setEpsilon(text string) error {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return errNoFraction
	}
	t.Epsilon, t.epsilonGiven = value, true
	return nil
}

var errNoFraction = errors.New("expected a number between 0 and 1")

// setRestart takes the value of --restart or of --damping.
func (t *Task) setRestart(text string, isDamping bool) error {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return errNoFraction
	}
	if isDamping {
		// Rounded, so that --damping 0.85 is the very same job as --restart 0.15.
		value = math.Round((1-value)*1e15) / 1e15
		t.byDamping = &value
	} else {
		t.byRestart = &value
	}
	t.Restart = value
	return nil
}
