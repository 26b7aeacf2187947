package vector

import (
	"math"

	"github.com/volley/volley/internal/raw"
)

// A Lane holds one source's distance in a row. The narrow kinds are whole
// numbers; they and the weights must leave the top bit clear, so that no sum
// wraps. A uint64 holds the bits of a float64 that is not negative, which
// order as the numbers do, with NaNs above infinity.
type Lane interface{ uint16 | uint32 | uint64 }

// NarrowWords is the width of the narrowest row that [Relax] has assembly for.
const NarrowWords = 2

// Relax lowers each lane of an arc's target to the same lane of the arc's row
// plus its weight, and flags the target if any lane fell. Only uint64 lanes
// take [Flow.Real].
func Relax[L Lane](f *Flow) {
	if !relaxAssembly(f, raw.SizeOf[L]()) {
		relaxPortable[L](f)
	}
}

func relaxPortable[L Lane](f *Flow) {
	from, to := raw.As[L](raw.Bytes(f.From)), raw.As[L](raw.Bytes(f.To))
	lanes := 8 * f.Words / raw.SizeOf[L]()
	for _, arc := range f.Arcs {
		target, weight := f.Targets[arc.Index()], f.weight(arc.Index())
		row, whole := to[int(target)*lanes:][:lanes], L(weight)
		var fell L
		for i, offer := range from[int(arc.From())*lanes:][:lanes] {
			if raw.SizeOf[L]() == 8 {
				offer = L(math.Float64bits(math.Float64frombits(uint64(offer)) + weight))
			} else {
				offer += whole
			}
			offer = min(offer, row[i])
			fell |= offer ^ row[i]
			row[i] = offer
		}
		f.Flags[target] |= byte(Bit(fell != 0))
	}
}

func (f *Flow) weight(index uint32) float64 {
	switch {
	case f.Whole != nil:
		return float64(f.Whole[index])
	case f.Real != nil:
		return f.Real[index]
	}
	return float64(f.Uniform)
}

// An Offer says that a row is at most so far from a source.
type Offer struct {
	Label uint64 // as in a [Lane]
	Local uint32
}

// Offers is [Relax] for rows of one uint64 lane, but changes none. It lists in
// room, which needs a place for each arc, the offers that beat their row.
func Offers(f *Flow, room []Offer) []Offer {
	n, ok := offersAssembly(f, room[:len(f.Arcs)])
	if !ok {
		n = offersPortable(f, room)
	}
	return room[:n]
}

func offersPortable(f *Flow, room []Offer) (n int) {
	for _, arc := range f.Arcs {
		target := f.Targets[arc.Index()]
		label := math.Float64bits(math.Float64frombits(f.From[arc.From()]) + f.weight(arc.Index()))
		room[n] = Offer{label, target}
		n += Bit(label < f.To[target])
	}
	return n
}
