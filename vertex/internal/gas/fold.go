package gas

import (
	"math"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/vertex/internal/flat"
)

// A Fold is a program whose values are single numbers and whose gather is built in.
type Fold struct {
	Combiner Combiner
	Apply    func(c *Cursor, value, sum float64) float64
}

// Combiner is a built-in gather.
type Combiner uint8

// The combiners.
const (
	Sum     Combiner = iota // of value times weight
	Min                     // of value
	MinPlus                 // minimum of value plus weight
)

func (how Combiner) identity() float64 {
	if how == Sum {
		return 0
	}
	return math.Inf(1)
}

func (how Combiner) merge(a, b float64) float64 {
	if how == Sum {
		return a + b
	}
	return min(a, b)
}

// along returns what a value adds to the sum at the end of an arc.
func (how Combiner) along(value, weight float64) float64 {
	switch how {
	case Sum:
		return value * weight
	case MinPlus:
		return value + weight
	}
	return value
}

// gather combines the values in rows, which came along the arcs of b from first on.
func (how Combiner) gather(values []float64, rows []uint32, b *graph.Block, first uint32) float64 {
	sum := how.identity()
	switch {
	case how == Min:
		for _, u := range rows {
			sum = min(sum, values[u])
		}
	case how == Sum && b.Whole == nil && b.Real == nil:
		for _, u := range rows {
			sum += values[u]
		}
	default:
		for i, u := range rows {
			sum = how.merge(sum, how.along(values[u], b.Weight(first+uint32(i))))
		}
	}
	return sum
}

// Program spells a fold out as a general program, as the priority scheduler needs it.
func (f *Fold) Program() Program {
	number := func(words []uint64) *float64 { return &flat.View[float64](words, 1)[0] }
	how := f.Combiner
	p := Program{Fold: f, ValueItems: 1, ValueWords: 1, SumWords: 1, Identity: math.Float64bits(how.identity())}
	p.Merge = func(sum, part []uint64) { *number(sum) = how.merge(*number(sum), *number(part)) }
	p.Gather = func(c *Cursor, sum []uint64) {
		*number(sum) = how.merge(*number(sum), how.gather(floats(c.Values), c.Rows, c.Arcs, c.First))
	}
	p.Apply = func(c *Cursor, sum []uint64) bool {
		value := c.Values.Row(c.At)
		old := value[0]
		*number(value) = f.Apply(c, *number(value), *number(sum))
		return value[0] != old
	}
	p.Scatter = func(c *Cursor) {
		priority := 0.0
		if how != Sum {
			// As in Dijkstra's algorithm, the least value is the least likely to fall again.
			priority = -*number(c.Values.Row(c.At))
		}
		for _, w := range c.Neighbors {
			c.Wake(w, priority)
		}
	}
	return p
}

func floats(t flat.Table) []float64 { return flat.View[float64](t.Words, len(t.Words)) }
