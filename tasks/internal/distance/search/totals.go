package search

import (
	"math"
	"math/bits"

	"github.com/volley/volley/internal/kit/compensated"
	"github.com/volley/volley/internal/vector"
)

// Totals sum up the whole distances of a source, by levels or by tallies. They
// leave out the source itself.
type Totals struct {
	Reached, Sum, Farthest uint64
	// The sum of 1/hops, as a whole number of harmonicUnits. It has 116 bits at most.
	harmonicHigh, harmonicLow uint64
}

// The float64 nearest to 1/hops is a whole multiple of this, for any uint32.
const harmonicUnit = 0x1p-84

// A Level is a number of hops, ready to be added to many [Totals].
type Level struct{ hops, inverseHigh, inverseLow uint64 }

// NewLevel returns the level at one hop or more.
func NewLevel(hops uint32) Level {
	inverse := math.Float64bits(1 / float64(hops))
	mantissa, shift := inverse&(1<<52-1)|1<<52, inverse>>52-(1023+52-84)
	return Level{uint64(hops), mantissa >> (64 - shift), mantissa << shift}
}

// Add counts so many vertices at a level that is no nearer than those before.
func (t *Totals) Add(l Level, count uint64) {
	if count == 0 {
		return
	}
	t.Reached, t.Sum, t.Farthest = t.Reached+count, t.Sum+count*l.hops, l.hops
	high, low := bits.Mul64(count, l.inverseLow)
	low, carry := bits.Add64(t.harmonicLow, low, 0)
	t.harmonicHigh, t.harmonicLow = t.harmonicHigh+high+count*l.inverseHigh+carry, low
}

// AddTally counts one lane of a tally.
func (t *Totals) AddTally(tally *vector.Tally, lane int) {
	t.Reached, t.Sum, t.Farthest = t.Reached+uint64(tally.Count[lane]), t.Sum+tally.Sum[lane], max(t.Farthest, uint64(tally.Greatest[lane]))
	const units = 1 / harmonicUnit / vector.ReciprocalScale
	high, low := bits.Mul64(uint64(tally.Wholes[lane]), units)
	low, carry := bits.Add64(low, uint64(tally.Fractions[lane]*units), 0)
	low, again := bits.Add64(low, t.harmonicLow, 0)
	t.harmonicHigh, t.harmonicLow = t.harmonicHigh+high+carry+again, low
}

// The columns of a summary.
const (
	reachedColumn = iota
	totalColumn
	farthestColumn
	harmonicColumn
)

// A summary is what a [Writer] has gathered of one source.
//
// Its sums are exact, so that they depend neither on the order of the vertices
// nor on how workers share them. Each is high+low, where low collects what high
// rounds away. What low rounds away in turn goes out as a row of its own, and
// the engine adds up all rows exactly. Unlike a [compensated.Exact], that takes
// no loop for each vertex.
type summary struct{ high, low [4]float64 }

// AddTotals reports all distances of a source at once.
func (w *Writer) AddTotals(t Totals) {
	w.high[reachedColumn], w.high[farthestColumn] = float64(t.Reached), float64(t.Farthest)
	w.addWhole(totalColumn, t.Sum, 1)
	if w.Harmonic {
		w.addWhole(harmonicColumn, t.harmonicHigh, harmonicUnit*0x1p64)
		w.addWhole(harmonicColumn, t.harmonicLow, harmonicUnit)
	}
}

// addWhole adds so many units, in halves that a float64 holds exactly.
func (w *Writer) addWhole(column int, count uint64, unit float64) {
	w.addTo(column, float64(count&^math.MaxUint32)*unit)
	w.addTo(column, float64(count&math.MaxUint32)*unit)
}

func (w *Writer) addToSummary(distance float64) {
	w.high[reachedColumn]++
	if distance > w.high[farthestColumn] {
		w.high[farthestColumn] = distance
	}
	var lost float64
	if w.high[totalColumn], lost = compensated.TwoSum(w.high[totalColumn], distance); lost != 0 {
		w.addLost(totalColumn, lost)
	}
	if w.Harmonic && distance > 0 {
		w.addTo(harmonicColumn, 1/distance)
	}
}

// summarizeAll is [Writer.AddAll] for a summary, with its figures in registers.
func (w *Writer) summarizeAll(labels []Label) {
	unreached, reached, farthest, total := w.Unreached(), 0, Label(0), 0.0
	for _, l := range labels {
		found := vector.Bit(l != unreached)
		l &= -Label(found)
		reached, farthest = reached+found, max(farthest, l)
		var lost float64
		if total, lost = compensated.TwoSum(total, DistanceOf(l)); lost != 0 {
			w.addLost(totalColumn, lost)
		}
	}
	reached -= vector.Bit(w.OwnsSource())
	w.high[reachedColumn], w.high[totalColumn], w.high[farthestColumn] = float64(reached), total, DistanceOf(farthest)
	if !w.Harmonic {
		return
	}
	for _, l := range labels {
		if l != 0 && l != unreached {
			w.addTo(harmonicColumn, 1/DistanceOf(l))
		}
	}
}

func (w *Writer) addTo(column int, term float64) {
	var lost float64
	if w.high[column], lost = compensated.TwoSum(w.high[column], term); lost != 0 {
		w.addLost(column, lost)
	}
}

// addLost keeps what rounding took from a sum, which is NaN after an overflow.
func (w *Writer) addLost(column int, lost float64) {
	switch {
	case !math.IsNaN(lost):
		if w.low[column], lost = compensated.TwoSum(w.low[column], lost); lost != 0 {
			var part [4]float64
			part[column] = lost
			w.writePart(&part)
		}
	case column == harmonicColumn:
		w.fail(ErrTooNear)
	default:
		w.fail(ErrTooFar)
	}
}

// writePart gives a part of the summary, unless it is all zeros.
func (w *Writer) writePart(part *[4]float64) {
	if *part != [4]float64{} {
		w.values = append(w.values, part[:w.summaryColumns]...)
		w.flush()
	}
}
