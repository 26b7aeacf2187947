// Package lbp estimates each vertex's probability of being in each state, by
// loopy belief propagation, from priors for some of the vertices.
//
// The model is a Potts model. An edge prefers that its ends agree: with nothing
// else known, they do with the probability given as the affinity, and each other
// state is equally likely. An edge of weight w counts as w such edges.
//
// Each edge holds the logarithm of a message in each direction. A belief is the
// prior times all the messages received, and a message is the belief without the
// receiver's own message, passed through the edge. On a forest the beliefs are
// the exact marginals. With cycles they are estimates and may not settle, in
// which case the report counts the vertices that were still active.
package lbp

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/volley/volley/graph"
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
			Name: "lbp", WholeGraph: true, Undirected: true,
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
		Check:   check,
		Files:   func(o Options) []string { return []string{o.Priors} },
		Prepare: readPriors,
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
	mostStates = 4096
	// Below this, changes are rounding and might never die down.
	leastTolerance = 1e-12
	// No edge makes one state more than e to this power as likely as another.
	strongestCoupling = 600
)

// A prior is one row of the table.
type prior struct {
	vertex, state uint32
	value         float64
}

// readPriors sets the job's labels to the states, in order of first mention,
// and its data to each vertex's priors.
func readPriors(input tasks.Input, job *vertex.Job[Options]) error {
	var priors []prior
	defer func() { tasks.Free(input.Memory, priors) }()
	states := map[string]uint32{}
	err := graph.ReadTable(job.Options.Priors, []string{"vertex", "state", "prior"}, 2, func(row graph.Row) error {
		p, err := parsePrior(row, input.Graph.IDs)
		if err != nil {
			return err
		}
		var known bool
		if p.state, known = states[row.Text(1)]; !known {
			if p.state = uint32(len(states)); p.state == mostStates {
				return row.Errorf("there are more than %d states; the columns are vertex,state,prior", mostStates)
			}
			job.Labels = append(job.Labels, strings.Clone(row.Text(1)))
			states[job.Labels[p.state]] = p.state
		}
		if priors, err = tasks.Grow(input.Memory, priors, 1); err == nil {
			priors = append(priors, p)
		}
		return err
	})
	if err != nil {
		return err
	}
	if job.Data, err = tasks.Alloc[float64](input.Memory, job.Vertices*len(states)); err != nil {
		return err
	}
	return fillPriors(job, priors, input.Graph.IDs)
}

func parsePrior(row graph.Row, ids *graph.IDs) (p prior, err error) {
	var found bool
	if p.vertex, found = ids.Find(row.Text(0)); !found {
		return p, row.Errorf("the graph has no vertex %q", row.Text(0))
	}
	if p.value = 1; row.Has(2) {
		p.value, err = row.Number(2)
	}
	if err == nil && p.value < 0 {
		err = row.Errorf("the prior %v is negative", p.value)
	}
	return p, err
}

func fillPriors(job *vertex.Job[Options], priors []prior, ids *graph.IDs) error {
	states := len(job.Labels)
	if states < 2 {
		return vertex.Refuse("%s must name at least two states, and names %d", job.Options.Priors, states)
	}
	const unset = -1
	floats.AddConst(unset, job.Data)
	for _, p := range priors {
		at := &job.Data[int(p.vertex)*states+int(p.state)]
		if *at != unset {
			return vertex.Refuse("%s gives vertex %q two priors for state %q", job.Options.Priors, ids.Append(nil, p.vertex), job.Labels[p.state])
		}
		*at = p.value
	}
	for v := range job.Vertices {
		row, left, open := job.Data[v*states:][:states], 1.0, 0.0
		for _, p := range row {
			if p == unset {
				open++
			} else {
				left -= p
			}
		}
		for state, p := range row {
			if p == unset {
				row[state] = max(left, 0) / open
			}
		}
		if slices.Max(row) == 0 {
			return vertex.Refuse("%s gives vertex %q a prior of 0 for every state", job.Options.Priors, ids.Append(nil, uint32(v)))
		}
	}
	return nil
}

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

func (m model) scatter(v *node, out *vertex.Out[float64]) {
	change, weight, agree := out.Scratch(), math.NaN(), 0.0
	for i := range out.Len() {
		if w := out.Weight(i); w != weight {
			weight, agree = w, math.Exp(min(max(w*m.coupling, -strongestCoupling), strongestCoupling))
		}
		message(floats.SubTo(change, v.Vector(), out.Received(i)), agree)
		floats.Sub(change, out.Sent(i))
		if size := floats.Norm(change, math.Inf(1)); size > m.tolerance {
			floats.Add(out.Sent(i), change)
			out.Post(i, size, change)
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
