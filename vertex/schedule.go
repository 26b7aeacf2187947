package vertex

import (
	"errors"
	"flag"
	"math"
	"slices"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/options"
)

// A Schedule says how a whole-graph program iterates. Its zero value runs until
// no vertex is active, in the way that is fastest.
type Schedule struct {
	// Iterations limits the rounds, in each of which a vertex is updated at
	// most once. Without barriers it limits the updates to as many in all.
	// A program that has not settled by then gets a warning.
	Iterations int
	// Tolerance is for the program to read. It is a flag if it starts above zero.
	Tolerance float64
	Plan      Plan
	Scheduler Scheduler
	// Barrier keeps the rounds in the modes that have none: a vertex that has
	// been updated waits until all others that are active have been.
	Barrier bool
	// Threads is the number of goroutines that compute in each worker. Zero
	// shares the cores among the workers.
	Threads int
}

// A Plan says which vertices an iteration updates, and from what.
type Plan string

// The plans of Kalavri and others, "Asymmetry in Large-Scale Graph Analysis,
// Explained" (2014), spelled as --plan takes them.
const (
	AutoPlan    Plan = "auto"        // in each iteration, the cheapest that is safe
	Bulk        Plan = "bulk"        // every vertex, from all its neighbours
	Dependency  Plan = "dependency"  // those beside a change, from all their neighbours
	Incremental Plan = "incremental" // those beside a change, from the changed values; needs [Monotonic]
	Delta       Plan = "delta"       // those beside a change, from the differences; needs [Linear]
)

// A Property is what a program declares of its update. The zero value is nothing.
type Property uint8

// The properties.
const (
	// Monotonic: merging is idempotent, and a neighbour's new contribution
	// always supersedes its old one, as with a minimum of values that only fall.
	Monotonic Property = iota + 1
	// Linear: a change in a neighbour changes the sum by a difference that can
	// be merged into it.
	Linear
)

// A Scheduler keeps the goroutines of one worker apart, in serializable mode.
type Scheduler string

// The schedulers, spelled as --scheduler takes them.
const (
	HybridScheduler Scheduler = "hybrid"     // vertices of high degree lock, and the others validate
	Locking         Scheduler = "locking"    // two-phase locks for all
	Optimistic      Scheduler = "optimistic" // all read without locks, validate, and retry on conflict
)

var (
	plans      = []Plan{AutoPlan, Bulk, Dependency, Incremental, Delta}
	schedulers = []Scheduler{HybridScheduler, Locking, Optimistic}
)

const (
	mostIterations = math.MaxInt32 / 2
	mostThreads    = 1024
)

func (s *Schedule) bind(flags *flag.FlagSet, limitGiven *bool) {
	limit := options.Count(&s.Iterations, mostIterations)
	flags.Var(options.Func(limit.String(), func(text string) error {
		*limitGiven = true
		return limit.Set(text)
	}), "iterations", "stop after `N` iterations")
	if s.Tolerance > 0 {
		flags.Float64Var(&s.Tolerance, "tolerance", s.Tolerance, "pass on no change smaller than `T`")
	}
	flags.Var(options.Choice(&s.Plan, plans...), "plan", "what an iteration recomputes: `auto|bulk|dependency|incremental|delta` (default auto)")
	flags.Var(options.Choice(&s.Scheduler, schedulers...), "scheduler", "how serializable updates keep apart: `hybrid|locking|optimistic` (default hybrid)")
	flags.BoolVar(&s.Barrier, "barrier", s.Barrier, "in async and serializable mode, update no vertex twice between barriers")
	flags.Var(options.Count(&s.Threads, mostThreads), "threads", "compute on `N` goroutines in each worker (default: its share of the cores)")
}

func (s *Schedule) validate() error {
	switch {
	case s.Iterations < 0 || s.Iterations > mostIterations:
		return fault.Inputf("--iterations must be from 1 to %d, not %d", mostIterations, s.Iterations)
	case !(s.Tolerance >= 0) || math.IsInf(s.Tolerance, 1):
		return fault.Inputf("--tolerance must be zero or more, not %v", s.Tolerance)
	case s.Threads < 0 || s.Threads > mostThreads:
		return fault.Inputf("--threads must be from 1 to %d, not %d", mostThreads, s.Threads)
	case s.Plan != "" && !slices.Contains(plans, s.Plan):
		return fault.Inputf("--plan must be one of %v, not %q", plans, s.Plan)
	case s.Scheduler != "" && !slices.Contains(schedulers, s.Scheduler):
		return fault.Inputf("--scheduler must be one of %v, not %q", schedulers, s.Scheduler)
	}
	return nil
}

// Refuse returns an error for [Task.Prepare] that blames the user's input, so
// that it matches master.ErrInput and the command exits with 2.
func Refuse(format string, args ...any) error { return fault.Inputf(format, args...) }

// asInput marks an error as the user's to correct.
func asInput(err error) error {
	if err == nil || errors.Is(err, fault.ErrInput) {
		return err
	}
	return fault.Inputf("%w", err)
}
