// Package lbp estimates each vertex's probability of being in each state, by
// loopy belief propagation, from priors for some of the vertices.
//
// The model is a Potts model. An edge prefers that its ends agree: with nothing
// else known, they do with the probability given as the affinity, and each other
// state is equally likely. An edge of weight w counts as w such edges, and
// parallel edges as one with the sum of their weights.
//
// Each edge holds the logarithm of a message in each direction. A belief is the
// prior times all the messages received, and a message is the belief without the
// receiver's own message, passed through the edge. On a forest the beliefs are
// the exact marginals. With cycles they are estimates and may not settle, in
// which case the job warns.
package lbp

import (
	"errors"
	"flag"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex"
)

// Options are the options of the task.
type Options struct {
	// Priors is a table of vertex, state and prior, which is 1 if left out. The
	// other states of a listed vertex share what its priors leave short of 1.
	// Any other vertex has all states equally likely.
	Priors string
	// Affinity is the probability that the ends of a lone edge agree.
	Affinity float64
}

// New returns the task with its default options.
func New() *vertex.Task[Options] {
	return &vertex.Task[Options]{
		Info: tasks.Info{
			Name: "lbp", WholeGraph: true, Threaded: true, Undirected: true,
			Summary:   "Infer the states of vertices from a few, by loopy belief propagation",
			Example:   "volley lbp friends.csv --priors priors.csv",
			Footprint: tasks.Footprint{Vertex: 160, Arc: 60}, // with three states
		},
		Options:  Options{Affinity: 0.75},
		Schedule: vertex.Schedule{Iterations: 500, Tolerance: 1e-9},
		Bind: func(flags *flag.FlagSet, o *Options) {
			flags.StringVar(&o.Priors, "priors", o.Priors, "read rows of vertex,state[,prior] from `FILE`")
			flags.Float64Var(&o.Affinity, "affinity", o.Affinity, "the ends of an edge are in the same state with probability `P`")
		},
		Check: check,
		Files: func(o Options) []string { return []string{o.Priors} },
		Prepare: func(input tasks.Input, job *vertex.Job[Options]) error {
			input.Ignore("nothing in this job is random", "seed")
			return readPriors(input, job)
		},
		Program: program,
	}
}

func check(o Options) error {
	if o.Priors == "" {
		return errors.New("lbp needs --priors FILE, with rows of vertex,state,prior")
	}
	if !(o.Affinity > 0 && o.Affinity < 1) {
		return fmt.Errorf("--affinity must be above 0 and below 1, not %v", o.Affinity)
	}
	return nil
}

const (
	// Below this, changes are rounding and might never die down.
	leastTolerance = 1e-12
	// No edge makes one state more than e to this power as likely as another.
	strongestCoupling = 600
)

// A vertex's value is the logarithm of its belief, up to a constant.
type (
	node  = vertex.Vertex[float64]
	model struct {
		states    int
		priors    []float64
		tolerance float64
		coupling  float64 // the logarithm of the odds that an edge gives agreement
	}
)

func program(job vertex.Job[Options]) vertex.Program {
	states, affinity := len(job.Labels), job.Options.Affinity
	m := model{states, job.Data, max(job.Tolerance, leastTolerance), math.Log(affinity * float64(states-1) / (1 - affinity))}
	return vertex.GAS[float64, float64]{
		Width: states, SumWidth: states, EdgeWidth: states, Update: vertex.Linear,
		Init:   func(v *node) { v.Activate(math.Inf(1)) },
		Gather: gather, Merge: floats.Add, Apply: m.apply, Scatter: m.scatter,
		Columns: []tasks.Column{{Name: "state", Kind: tasks.Label, Labels: job.Labels}, {Name: "belief"}},
		Row: func(v *node, rows []float64) []float64 {
			total := floats.LogSumExp(v.Vector())
			for state, belief := range v.Vector() {
				rows = append(rows, float64(state), math.Exp(belief-total))
			}
			return rows
		},
	}
}

func gather(_ *node, in *vertex.In[float64], sum []float64) {
	for i := range in.Len() {
		for state, x := range in.Received(i) {
			sum[state] += x
		}
	}
}

// apply always reports a change: two messages may cancel in the belief, and
// each must still be passed on to the other's sender.
func (m model) apply(v *node, received []float64) bool {
	belief := v.Vector()
	for state, prior := range m.priors[int(v.ID())*m.states:][:m.states] {
		belief[state] = math.Log(prior) + received[state]
	}
	return true
}

// scatter sends one message over each run of parallel edges, an equal part of it
// on each. Taken apart they would be a cycle, and echo a belief back to its owner.
func (m model) scatter(v *node, out *vertex.Out[float64]) {
	change, weight, agree := out.Scratch(), math.NaN(), 0.0
	for first, end := 0, 0; first < out.Len(); first = end {
		w := 0.0
		copy(change, v.Vector())
		for ; end < out.Len() && (end == first || out.ID(end) == out.ID(first)); end++ {
			w += out.Weight(end)
			floats.Sub(change, out.Received(end))
		}
		if w != weight {
			weight, agree = w, math.Exp(min(max(min(w, math.MaxFloat64)*m.coupling, -strongestCoupling), strongestCoupling))
		}
		message(change, agree)
		for i := first; i < end; i++ {
			floats.Sub(change, out.Sent(i))
		}
		if size := floats.Norm(change, math.Inf(1)); size > m.tolerance {
			for i := first; i < end; i++ {
				floats.AddScaled(out.Sent(i), 1/float64(end-first), change)
			}
			out.Post(first, size, change)
		}
	}
}

// message turns a belief into the message that it sends over an edge with these
// odds of agreement. Both are logarithms; a message that says nothing is zeros.
func message(belief []float64, agree float64) {
	best := floats.MaxIdx(belief)
	top, rest := belief[best], 0.0
	for state := range belief {
		if belief[state] = math.Exp(belief[state] - top); state != best {
			rest += belief[state]
		}
	}
	// Summing the other states apart keeps their weight where it is tiny.
	atBest := agree + rest
	for state, p := range belief {
		if belief[state] = 0; state != best {
			belief[state] = math.Log((agree*p + 1 + (rest - p)) / atBest)
		}
	}
	floats.AddConst(-belief[0], belief)
}
