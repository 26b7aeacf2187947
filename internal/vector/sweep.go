package vector

import (
	"math"

	"github.com/volley/volley/internal/raw"
)

// LineLanes is the number of uint32 lanes in a row of [LineWords].
const LineLanes = 2 * LineWords

// A Sweep sets rows of [LineWords], one after another, from the rows that have
// arcs to them. With Whole weights the lanes are uint32, as for [Relax]. With Real
// ones they are float64, and none is NaN.
type Sweep struct {
	Rows []uint64
	// Blank is a word of lanes that nothing has reached. No lane ends above it.
	Blank uint64
	// The arcs to row v lie at Offsets[v] up to Offsets[v+1].
	Offsets, Sources []uint32
	Whole            []uint32
	Real             []float64
	// Flags has a byte for each row. Where it is 0, the row's old lanes are ignored.
	Flags []byte
}

// Pull lowers each lane of the rows from first up to end to the least, over the
// row's arcs, of the weight plus that lane of the source.
func (s *Sweep) Pull(first, end int) {
	if first < end && !sweepAssembly(s, first, end) {
		s.pullPortable(first, end)
	}
}

func (s *Sweep) pullPortable(first, end int) {
	if s.Real != nil {
		pullRows(s, s.Real, first, end)
	} else {
		pullRows(s, s.Whole, first, end)
	}
}

func pullRows[L uint32 | float64](s *Sweep, weights []L, first, end int) {
	rows, lanes := raw.As[L](raw.Bytes(s.Rows)), 8*LineWords/raw.SizeOf[L]()
	for v := first; v < end; v++ {
		if s.Flags[v] == 0 {
			for i := range LineWords {
				s.Rows[v*LineWords+i] = s.Blank
			}
		}
		row := rows[v*lanes:][:lanes]
		for arc := s.Offsets[v]; arc < s.Offsets[v+1]; arc++ {
			weight := weights[arc]
			for i, lane := range rows[int(s.Sources[arc])*lanes:][:len(row)] {
				row[i] = min(row[i], lane+weight)
			}
		}
	}
}

// TalliedRows is the most rows that a [Tally] takes. So few keep its sums exact.
const TalliedRows = 1024

// ReciprocalScale is the numerator of a [Tally]'s reciprocals.
const ReciprocalScale = 1 << 42

// A Tally sums up, lane by lane, the reached uint32 lanes of some rows of [LineWords].
type Tally struct {
	Count, Greatest [LineLanes]uint32
	Sum             [LineLanes]uint64
	// The whole parts and the fractions of ReciprocalScale/lane, each rounded to
	// a float64, over the lanes above 0. A fraction is a multiple of 2^-41.
	Wholes, Fractions [LineLanes]float64
}

// Take replaces the tally by that of the listed rows, in which lanes are
// unreached or less. It leaves out the reciprocals unless they are wanted.
func (t *Tally) Take(rows []uint64, listed []uint32, unreached uint32, reciprocals bool) {
	if *t = (Tally{}); len(listed) > 0 && !tallyAssembly(t, rows, listed, unreached, reciprocals) {
		t.takePortable(rows, listed, unreached, reciprocals)
	}
}

func (t *Tally) takePortable(rows []uint64, listed []uint32, unreached uint32, reciprocals bool) {
	lanes := raw.As[uint32](raw.Bytes(rows))
	for _, v := range listed {
		for i, lane := range (*[LineLanes]uint32)(lanes[int(v)*LineLanes:]) {
			reached := uint32(Bit(lane != unreached))
			lane &= -reached
			t.Count[i], t.Sum[i], t.Greatest[i] = t.Count[i]+reached, t.Sum[i]+uint64(lane), max(t.Greatest[i], lane)
			if reciprocals && lane > 0 {
				scaled := ReciprocalScale / float64(lane)
				whole := math.Floor(scaled)
				t.Wholes[i], t.Fractions[i] = t.Wholes[i]+whole, t.Fractions[i]+(scaled-whole)
			}
		}
	}
}
