package vector

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/volley/volley/internal/raw"
)

func TestSweepsAndTalliesMatchTheirPortableTwins(t *testing.T) {
	const rows, unreached = TalliedRows, math.MaxInt32
	rng := rand.New(rand.NewPCG(1, 1))
	for _, real := range []bool{false, true} {
		s := Sweep{Rows: make([]uint64, rows*LineWords), Blank: unreached<<32 | unreached, Offsets: []uint32{0}}
		lanes := raw.As[uint32](raw.Bytes(s.Rows))
		for i := range lanes {
			lanes[i] = []uint32{0, 1, unreached, rng.Uint32N(unreached), rng.Uint32N(100)}[rng.IntN(5)]
		}
		var listed []uint32
		for range rows {
			for range rng.IntN(4) {
				s.Sources, s.Whole = append(s.Sources, rng.Uint32N(rows)), append(s.Whole, rng.Uint32N(unreached)>>rng.IntN(31))
			}
			s.Offsets, s.Flags, listed = append(s.Offsets, uint32(len(s.Sources))), append(s.Flags, byte(rng.IntN(2))), append(listed, rng.Uint32N(rows))
		}
		// A row whose old lanes are ignored has no arc from itself.
		for v := range uint32(rows) {
			if slices.Contains(s.Sources[s.Offsets[v]:s.Offsets[v+1]], v) {
				s.Flags[v] = 1
			}
		}
		var got, want Tally
		got.Take(s.Rows, listed, unreached, true)
		if want.takePortable(s.Rows, listed, unreached, true); got != want {
			t.Errorf("the tally is %v, want %v", got, want)
		}
		if real {
			for i := range s.Rows {
				s.Rows[i] = math.Float64bits([]float64{0, rng.Float64(), math.Inf(1)}[rng.IntN(3)])
			}
			for range s.Whole {
				s.Real = append(s.Real, rng.Float64())
			}
			s.Whole, s.Blank = nil, math.Float64bits(math.Inf(1))
		}
		twin := s
		twin.Rows = slices.Clone(s.Rows)
		s.Pull(3, rows-2)
		if twin.pullPortable(3, rows-2); !slices.Equal(s.Rows, twin.Rows) {
			t.Errorf("the sweeps differ (real weights: %v)", real)
		}
	}
}
