package betweenness

import (
	"context"
	"math"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/betweenness/internal/brandes"
)

// lengths is what the methods need to know of a graph's weights.
type lengths struct {
	uniform bool
	// exact says that two paths tie only if they are equally long.
	exact bool
	mean  float64
}

// measure also refuses weights that betweenness has no answer for.
func measure(ctx context.Context, g *graph.Graph, m *tasks.Memory) (lengths, error) {
	if g.Edges.Weights == csr.NoWeights {
		return lengths{uniform: true, exact: true, mean: 1}, nil
	}
	uniform, total := true, 0.0
	err := eachVertex(ctx, g, m, func(v uint32, block *graph.Block) error {
		for arc, end := block.Span(v); arc < end; arc++ {
			weight := block.Weight(arc)
			if weight == 0 {
				return fault.Inputf("the edge from %q to %q has weight 0, and betweenness needs positive lengths; --unweighted ignores the weights",
					g.IDs.Append(nil, v), g.IDs.Append(nil, block.Targets[arc]))
			}
			uniform, total = uniform && weight == g.MaxWeight, total+weight
		}
		return nil
	})
	if err == nil && math.IsInf(2*total, 1) {
		err = fault.Inputf("the weights add up to more than a float holds, so paths cannot be compared; scale them down, or use --unweighted")
	}
	exact := uniform || g.Edges.Weights == csr.WholeWeights && total*brandes.Tolerance < 1
	return lengths{uniform: uniform, exact: exact, mean: total / float64(max(g.Edges.Arcs, 1))}, err
}
