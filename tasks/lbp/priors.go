package lbp

import (
	"context"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex"
)

const mostStates = 4096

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
	err := input.Graph.ScanTable(context.Background(), job.Options.Priors, []string{"vertex", "state", "prior"}, 2, func(row graph.Row) error {
		p, err := parsePrior(row, input.Graph)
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
		priors, err = buffer.Push(input.Memory, priors, p)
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

func parsePrior(row graph.Row, g *graph.Graph) (p prior, err error) {
	if p.vertex, err = row.Vertex(g, 0); err != nil {
		return p, err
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
