// Package ppr computes personalized PageRank from many sources.
//
// A walk starts at the source. Before every step it stops with the restart
// probability; otherwise it follows an arc, chosen in proportion to weight. At
// a dead end it jumps back to its source. A target's score is the chance that
// the walk stops there.
//
// The method "walk" samples such walks, and gives the same scores however the
// job is run. The method "push" spreads fractions of walks, and bounds how far
// each score may fall short.
package ppr

import (
	"errors"
	"flag"
	"math"
	"strconv"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/options"
	"github.com/volley/volley/tasks"
)

const (
	methodWalk = "walk"
	methodPush = "push"

	defaultRestart = 0.15
	// A walk tests for its stop with 32 random bits, which resolve a chance of
	// this size to within 0.03%.
	leastRestart = 1e-6
	// Less than this is lost in the rounding of a score.
	leastEpsilon = 1e-18
)

// Task is the job "ppr". Start from [New], which sets the defaults.
type Task struct {
	// Method is "walk" or "push".
	Method string
	// Restart is the chance that a walk stops before any step.
	Restart float64
	// Top is the number of targets to keep per source; 0 keeps all.
	Top int
	// Walks is the number of walks per source, for the method "walk".
	Walks int
	// Epsilon ends the method "push": less than this times its out-degree is
	// left waiting at every vertex.
	Epsilon float64
	// SeedSets, if set, is a file with rows query,vertex[,weight]. Its queries
	// take the place of the sources.
	SeedSets string

	damping damping
}

// New returns the task with its default options.
func New() *Task {
	return &Task{Method: methodWalk, Restart: defaultRestart, Top: 20, Walks: 1024, Epsilon: 1e-6}
}

// Describe implements [tasks.Task].
func (t *Task) Describe() tasks.Info {
	info := tasks.Info{
		Name:    "ppr",
		Aliases: []string{"bppr"},
		Summary: "Personalized PageRank: the vertices that matter most to each source",
		Example: "volley ppr graph.txt --sample 1000 --top 10",
	}
	if t.SeedSets != "" {
		info.Files = []string{t.SeedSets}
	}
	return info
}

// Flags implements [tasks.Task].
func (t *Task) Flags(flags *flag.FlagSet) {
	flags.Var(options.Choice(&t.Method, methodWalk, methodPush), "method", "`walk|push`: sample random walks, or spread fractions of them")
	flags.IntVar(&t.Walks, "walks", t.Walks, "`W` walks from each source")
	flags.IntVar(&t.Top, "top", t.Top, "keep the `K` best targets of each source; 0 keeps all")
	flags.Float64Var(&t.Restart, "restart", t.Restart, "the chance `A` that a walk stops before any step")
	flags.Var(&t.damping, "damping", "the chance `D` that a walk goes on: another way to say --restart 1-D")
	flags.Float64Var(&t.Epsilon, "epsilon", t.Epsilon, "push until less than `E` x out-degree waits at every vertex")
	flags.StringVar(&t.SeedSets, "seed-sets", t.SeedSets, "`FILE` with rows query,vertex[,weight]: one answer per query")
}

// Validate implements [tasks.Task].
func (t *Task) Validate() error {
	restart := t.restart()
	inRange := restart >= leastRestart && restart <= 1
	switch {
	case t.Method != methodWalk && t.Method != methodPush:
		return fault.Inputf("--method is walk or push, not %q", t.Method)
	case t.damping.given && !inRange:
		return fault.Inputf("--damping must be from 0 to %v, not %v", 1-leastRestart, t.damping.value)
	case !inRange:
		return fault.Inputf("--restart must be from %f to 1, not %v", leastRestart, restart)
	case t.Restart != restart && t.Restart != defaultRestart:
		return fault.Inputf("--restart %v and --damping %v do not add up to 1; give only one of them", t.Restart, t.damping.value)
	case t.Walks < 1 || t.Walks > math.MaxInt32:
		return fault.Inputf("--walks must be from 1 to %d, not %d", math.MaxInt32, t.Walks)
	case t.Top < 0:
		return fault.Inputf("--top must be a number of targets, or 0 for all, not %d", t.Top)
	case !(t.Epsilon >= leastEpsilon && t.Epsilon <= 1):
		return fault.Inputf("--epsilon must be from %v to 1, not %v", leastEpsilon, t.Epsilon)
	}
	return nil
}

func (t *Task) restart() float64 {
	if t.damping.given {
		// Rounded, so that --damping 0.85 is the very same job as --restart 0.15.
		return math.Round((1-t.damping.value)*1e15) / 1e15
	}
	return t.Restart
}

// damping is a flag that has no default of its own.
type damping struct {
	value float64
	given bool
}

func (d *damping) String() string {
	if !d.given {
		return ""
	}
	return strconv.FormatFloat(d.value, 'g', -1, 64)
}

func (d *damping) Set(text string) error {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return errors.New("not a number")
	}
	*d = damping{value, true}
	return nil
}
