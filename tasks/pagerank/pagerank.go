// Package pagerank scores each vertex by the share of time that a random walk
// spends there. The walk follows an arc in proportion to its weight, or with
// probability 1-damping, and always at a dead end, jumps to any vertex.
//
// Given a number of iterations, it is exactly that many power iterations from
// equal scores. Otherwise it runs until no score would change by more than the
// tolerance, relative to itself, so that all the changes together are below it
// too. Then the jumps from dead ends need no global sum: they scale every score
// alike, so they are left out and the scores are normalized at the end. That is
// what lets the program run without barriers.
package pagerank

import (
	"flag"
	"fmt"
	"math"

	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex"
)

// Options are the options of the task.
type Options struct {
	// Damping is the probability that a walk follows an arc.
	Damping float64
}

// New returns the task with its default options.
func New() *vertex.Task[Options] {
	return &vertex.Task[Options]{
		Info: tasks.Info{
			Name: "pagerank", WholeGraph: true,
			Summary:   "Score every vertex by PageRank",
			Example:   "volley pagerank friends.csv",
			Footprint: tasks.Footprint{Vertex: 40},
		},
		Options:  Options{Damping: 0.85},
		Schedule: vertex.Schedule{Tolerance: 1e-9},
		Bind: func(flags *flag.FlagSet, o *Options) {
			flags.Float64Var(&o.Damping, "damping", o.Damping, "follow an edge with probability `D`, else jump to any vertex")
		},
		Check: func(o Options) error {
			if !(o.Damping >= 0 && o.Damping < 1) {
				return fmt.Errorf("--damping must be at least 0 and below 1, not %v", o.Damping)
			}
			return nil
		},
		Program: program,
	}
}

// Below this, changes are rounding and might never die down.
const leastTolerance = 1e-14

// The totals.
const (
	allRank = iota
	deadEndRank
)

type node = vertex.Vertex[float64]

// A rank is a score times the number of vertices. A vertex's value is its rank
// per unit of outgoing weight, which is what its neighbours add up.
func divisor(v *node) float64 {
	if weight := v.OutWeight(); weight > 0 {
		return weight
	}
	return 1
}

func program(job vertex.Job[Options]) vertex.Program {
	damping, tolerance, vertices := job.Options.Damping, max(job.Tolerance, leastTolerance), float64(job.Vertices)
	settle := func(v *node, value, inflow float64) float64 {
		weight, rank := divisor(v), 1-damping+damping*inflow
		if change := rank - value*weight; math.Abs(change) > tolerance*rank {
			v.Add(allRank, change)
			return rank / weight
		}
		return value
	}
	// A power iteration keeps the sum of all ranks as it is.
	iterate := func(v *node, value, inflow float64) float64 {
		rank := 1 - damping + damping*(inflow+v.Total(deadEndRank)/vertices)
		if v.OutWeight() == 0 {
			v.Add(deadEndRank, rank-value)
		}
		return rank / divisor(v)
	}
	p := vertex.Fold{
		Gather: vertex.Sum, Update: vertex.Linear, Init: start, Apply: settle,
		Columns: []tasks.Column{{Name: "score"}}, Row: row,
	}
	if job.Iterations > 0 {
		p.Apply, p.Lockstep = iterate, true
	}
	return p
}

func start(v *node) float64 {
	v.Activate(0)
	v.Add(allRank, 1)
	if v.OutWeight() == 0 {
		v.Add(deadEndRank, 1)
	}
	return 1 / divisor(v)
}

func row(v *node, rows []float64) []float64 {
	return append(rows, *v.Value()*divisor(v)/v.Total(allRank))
}
