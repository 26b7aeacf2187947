package pagerank

import (
	"math"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/tasks"
)

// A rank over a sum of weights from 1/extreme to extreme is a float of full precision.
const extreme = 1e280

// heaviestArcs returns, for each vertex, a weight to divide those of its arcs
// by, or nil if all may stay as they are. Only the ratios among them matter.
func heaviestArcs(input tasks.Input) ([]float64, error) {
	needed, err := tasks.Once(input.PerGraph, "pagerank has extreme weights", func(*tasks.Memory) (found bool, err error) {
		err = eachOutWeight(input, func(_ uint32, total, _ float64) {
			found = found || total > extreme || total > 0 && total < 1/extreme
		})
		return found, err
	})
	if err != nil || !needed {
		return nil, err
	}
	scales, err := tasks.Alloc[float64](input.Memory, input.Graph.IDs.Len())
	if err != nil {
		return nil, err
	}
	return scales, eachOutWeight(input, func(v uint32, _, heaviest float64) {
		scales[v] = max(heaviest, math.SmallestNonzeroFloat64)
	})
}

// eachOutWeight skips a graph whose weights are whole, and so of modest size.
func eachOutWeight(input tasks.Input, use func(v uint32, total, heaviest float64)) error {
	if input.Graph.Edges.Weights != csr.RealWeights {
		return nil
	}
	return csr.EachBlock(input.Graph.Edges, input.Memory, func(b *graph.Block) error {
		for v := b.First; v < b.End(); v++ {
			var total, heaviest float64
			for arc, end := b.Span(v); arc < end; arc++ {
				total, heaviest = total+b.Real[arc], max(heaviest, b.Real[arc])
			}
			use(v, total, heaviest)
		}
		return nil
	})
}
