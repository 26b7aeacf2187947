package push

import (
	"math"

	"github.com/volley/volley/graph"
)

// shrink brings the sum of any 2^32 weights within range, and rounds none that
// matters beside a sum that overflowed.
const shrink = 0x1p-64

// A Weight is the total of some arcs, which may be more than a float holds.
type Weight struct {
	// sum is the total times scale, which is 1 or shrink.
	sum, scale float64
}

// WeightOf adds up the weights of the arcs from start up to end.
func WeightOf(block *graph.Block, start, end uint32) Weight {
	if block.Whole == nil && block.Real == nil {
		return Weight{float64(end - start), 1}
	}
	total := scaledWeight(block, start, end, 1)
	if total.sum > math.MaxFloat64 {
		return scaledWeight(block, start, end, shrink)
	}
	return total
}

func scaledWeight(block *graph.Block, start, end uint32, scale float64) Weight {
	sum := 0.0
	for arc := start; arc < end; arc++ {
		sum += float64(block.Weight(arc) * scale)
	}
	return Weight{sum, scale}
}

// Share returns the part of w that one of its arcs has.
func (w Weight) Share(arc float64) float64 {
	if arc == 0 {
		return 0
	}
	return arc * w.scale / w.sum
}

// shareOf returns the part of a positive w that some of its arcs have.
func (w Weight) shareOf(some Weight) float64 { return some.at(w.scale) / w.sum }

func (w Weight) plus(other Weight) Weight {
	if sum := w.sum + other.sum; w.scale == other.scale && sum <= math.MaxFloat64 {
		return Weight{sum, w.scale}
	}
	return Weight{w.at(shrink) + other.at(shrink), shrink}
}

// at returns the total times a scale that is at most w's.
func (w Weight) at(scale float64) float64 { return float64(w.sum * (scale / w.scale)) }

func (w Weight) valid() bool {
	return w.sum >= 0 && w.sum <= math.MaxFloat64 && (w.scale == 1 || w.scale == shrink)
}
