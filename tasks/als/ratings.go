package als

import (
	"fmt"
	"math"
	"sort"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex"
)

// A split tells users from items, and the ratings that are used from those held out.
type split struct {
	// Each side's ids have their own prefix, so the items are one run of the vertex order.
	firstItem, endOfItems uint32
	seed                  uint64
	holdout               float64
}

func splitOf(job vertex.Job[Options]) split {
	return split{uint32(job.Data[0]), uint32(job.Data[1]), job.Seed, job.Options.Holdout}
}

func (s split) isItem(id uint32) bool { return id >= s.firstItem && id < s.endOfItems }

func (s split) heldOut(a, b uint32) bool {
	return s.holdout > 0 && s.random(min(a, b), max(a, b)) < s.holdout
}

// random returns a number from 0 up to 1 that depends on the seed, a and b alone.
func (s split) random(a, b uint32) float64 {
	x := s.seed*0x9e3779b97f4a7c15 + (uint64(a)<<32 | uint64(b))
	for range 2 {
		x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
		x = (x ^ x>>27) * 0x94d049bb133111eb
	}
	return float64((x^x>>31)>>11) / (1 << 53)
}

// A summary describes the ratings. The model fits them divided by unit, and mean
// and baseline are in that unit too.
type summary struct {
	unit, mean    float64
	used, heldOut float64 // counts
	// baseline is the error on the held-out ratings of always guessing the mean.
	baseline float64
}

func summaryOf(job vertex.Job[Options]) summary {
	d := job.Derived
	return summary{d[0], d[1], d[2], d[3], d[4]}
}

// prepare puts the range of the items in the job's data, and derives the summary.
func prepare(input tasks.Input, job *vertex.Job[Options]) error {
	ids := input.Graph.IDs
	first, bipartite := ids.Side(0)
	if !bipartite {
		return vertex.Refuse("als needs rows of user,item,rating, or a graph imported with --bipartite")
	}
	middle := sort.Search(ids.Len(), func(v int) bool {
		side, _ := ids.Side(uint32(v))
		return side != first
	})
	if job.Data = []float64{float64(middle), float64(ids.Len())}; first == 1 {
		job.Data = []float64{0, float64(middle)}
	}
	s, err := summarize(input, splitOf(*job), job.Options.Biases)
	switch {
	case err != nil:
		return err
	case s.used == 0 && s.heldOut > 0:
		input.Warn(fmt.Sprintf("--holdout %v leaves none of the %.0f ratings to fit", job.Options.Holdout, s.heldOut))
	case s.heldOut == 0 && job.Options.Holdout > 0:
		input.Ignore("it picks none of so few ratings", "holdout")
	}
	if job.Derived = []float64{s.unit, s.mean, s.used, s.heldOut, s.baseline}; s.unit != 1 {
		job.Data = append(job.Data, s.unit) // a state saved in another unit is of another job
	}
	return nil
}

// The penalty, the tolerance and the first vectors suit ratings whose root mean
// square is in this range. Others are scaled to the usual size.
const leastSize, usualSize, greatestSize = 0.5, 10, 1e4

func summarize(input tasks.Input, by split, biases bool) (s summary, err error) {
	each := func(use func(rating float64, heldOut bool)) {
		if err == nil {
			err = eachRating(input, by, use)
		}
	}
	// Sums are of ratings over the largest, lest they overflow or vanish.
	var largest, mean, squares, misses float64
	each(func(rating float64, heldOut bool) {
		if largest = max(largest, math.Abs(rating)); heldOut {
			s.heldOut++
		} else {
			s.used++
		}
	})
	largest = max(largest, math.SmallestNonzeroFloat64)
	each(func(rating float64, heldOut bool) {
		if !heldOut {
			mean += rating / largest
		}
	})
	mean /= max(s.used, 1)
	each(func(rating float64, heldOut bool) {
		if miss := rating/largest - mean; heldOut {
			misses += miss * miss
		} else {
			squares += miss * miss
		}
	})
	spread := math.Sqrt(squares / max(s.used, 1))
	switch size := math.Hypot(mean, spread) * largest; {
	case biases && spread*largest > 0:
		s.unit = spread * largest
	case size == 0 || size >= leastSize && size <= greatestSize:
		s.unit = 1
	default:
		s.unit = max(size/usualSize, math.SmallestNonzeroFloat64)
	}
	s.mean, s.baseline = mean*largest/s.unit, math.Sqrt(misses/max(s.heldOut, 1))*(largest/s.unit)
	return s, err
}

func eachRating(input tasks.Input, by split, use func(rating float64, heldOut bool)) error {
	return csr.EachBlock(input.Graph.Edges, input.Memory, func(b *graph.Block) error {
		for item := max(b.First, by.firstItem); item < min(b.End(), by.endOfItems); item++ {
			for arc, end := b.Span(item); arc < end; arc++ {
				use(b.Weight(arc), by.heldOut(item, b.Targets[arc]))
			}
		}
		return nil
	})
}
