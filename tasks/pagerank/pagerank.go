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
	// Top, if positive, keeps only so many vertices, by falling score. Workers
	// and checkpoints hold every score.
	Top int `json:"-"`
}

// New returns the task with its default options.
func New() *vertex.Task[Options] {
	return &vertex.Task[Options]{
		Info: tasks.Info{
			Name: "pagerank", WholeGraph: true, Threaded: true,
			Summary:   "Score every vertex by PageRank",
			Example:   "volley pagerank friends.csv",
			Footprint: tasks.Footprint{Vertex: 40},
		},
		Options:  Options{Damping: 0.85},
		Schedule: vertex.Schedule{Tolerance: 1e-9},
		Bind: func(flags *flag.FlagSet, o *Options) {
			flags.Float64Var(&o.Damping, "damping", o.Damping, "follow an edge with probability `D`, else jump to any vertex")
			flags.IntVar(&o.Top, "top", o.Top, "keep only the `K` best vertices, by falling score (default all, in vertex order)")
		},
		Check: func(o Options) error {
			if !(o.Damping >= 0 && o.Damping < 1) {
				return fmt.Errorf("--damping must be at least 0 and below 1, not %v", o.Damping)
			}
			if o.Top < 0 {
				return fmt.Errorf("--top must be a number of vertices, or 0 for all, not %d", o.Top)
			}
			return nil
		},
		Prepare: prepare, Program: program,
		Amend: func(job vertex.Job[Options], plan *tasks.Plan) { plan.Result.Best = job.Options.Top },
	}
}

func prepare(input tasks.Input, job *vertex.Job[Options]) (err error) {
	input.Ignore("nothing in this job is random", "seed")
	if job.Iterations > 0 {
		input.Ignore("--iterations runs exactly that many", "tolerance")
	}
	job.Data, err = heaviestArcs(input)
	return err
}

// Below this, changes are rounding and might never die down.
const leastTolerance = 1e-14

// Rank that goes round a cycle fades only by the damping in each round. Above
// this damping an update goes just a part of the way, which leaves the fixed
// point where it is, and blurs such a wave within a few turns.
const highDamping, relaxation = 0.99, 0.75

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
	relax := func(v *node, value, inflow float64) float64 {
		// A sum that was corrected by differences may round to below zero.
		weight, rank := divisor(v), 1-damping+damping*max(inflow, 0)
		if change := rank - value*weight; math.Abs(change) > tolerance*rank {
			v.Add(allRank, relaxation*change)
			v.Activate(0)
			return value + relaxation*change/weight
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
	} else if damping > highDamping {
		p.Apply = relax
	}
	if heaviest := job.Data; len(heaviest) > 0 {
		p.Reweigh = func(from uint32, weight float64) float64 { return weight / heaviest[from] }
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
