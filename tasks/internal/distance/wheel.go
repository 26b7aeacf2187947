package distance

import (
	"math"
	"math/bits"
	"slices"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/vector"
)

// An entry says that a local id is at most so far from the source.
type entry = vector.Offer

const (
	digitBits   = 6
	wheelSlots  = 1 << digitBits
	wheelLevels = (64 + digitBits - 1) / digitBits
)

// A wheel hands out entries by rising bucket. It is a radix heap in base 64: an
// entry waits on the level of the highest digit in which its bucket differs
// from the current one. Near entries are thus stored once, as in a ring of
// buckets, but a far one moves at most eleven times, whatever the weights.
type wheel struct {
	pool[entry]
	// Adding this to a distance rounds it to its bucket, whose number is the
	// bits of the sum. Very far buckets grow wider, so that none overflows.
	offset   float64
	now      uint64
	slots    [wheelLevels * wheelSlots]list
	occupied [wheelLevels]uint64
	moving   [verticesAtOnce]entry
}

// bucketWidth samples the weights for one so light that most vertices have no
// lighter arc. Few arcs then end in the bucket that they start from, so few
// vertices are scanned twice (Meyer and Sanders' choice of delta).
func bucketWidth(block *csr.Block, vertices int) float64 {
	const samples = 1021
	arcs := len(block.Targets)
	var weights []float64
	for arc := 0; arc < arcs; arc += arcs/samples | 1 {
		if w := block.Weight(uint32(arc)); w > 0 {
			weights = append(weights, w)
		}
	}
	if len(weights) == 0 {
		return 1
	}
	slices.Sort(weights)
	share := 0.8 / max(float64(arcs)/float64(max(vertices, 1)), 1)
	return min(weights[int(share*float64(len(weights)))], 0x1p900)
}

func (w *wheel) bucket(l label) uint64 { return math.Float64bits(distanceOf(l) + w.offset) }

// distance returns about where the current bucket lies.
func (w *wheel) distance() float64 { return math.Float64frombits(w.now) - w.offset }

// add takes entries that lie in the current bucket or beyond.
func (w *wheel) add(entries []entry) (err error) {
	for _, e := range entries {
		bucket := w.bucket(e.Label)
		level := uint(bits.Len64(bucket^w.now|1)-1) / digitBits
		digit := uint(bucket>>(level*digitBits&63)) % wheelSlots
		w.occupied[level] |= 1 << digit
		// This is pool.push, which is too long to be inlined.
		slot := &w.slots[level*wheelSlots+digit]
		at := *slot
		if at.full() {
			if at, err = w.extend(at); err != nil {
				return err
			}
		}
		w.items[at], *slot = e, at+1
	}
	return nil
}

// next moves to the nearest bucket that has entries, and hands them over. The
// list is empty if the wheel is.
func (w *wheel) next() (list, error) {
	for level := 0; level < wheelLevels; level++ {
		if w.occupied[level] == 0 {
			continue
		}
		digit, shift := bits.TrailingZeros64(w.occupied[level]), level*digitBits
		w.occupied[level] &^= 1 << digit
		w.now = (w.now>>shift&^(wheelSlots-1) | uint64(digit)) << shift
		entries := w.slots[level*wheelSlots+digit]
		w.slots[level*wheelSlots+digit] = 0
		if level == 0 {
			return entries, nil
		}
		for entries != 0 {
			if err := w.add(w.take(&entries, w.moving[:])); err != nil {
				return 0, err
			}
		}
		level = -1
	}
	return 0, nil
}

// empty drops all entries.
func (w *wheel) empty() {
	for level, occupied := range &w.occupied {
		for ; occupied != 0; occupied &= occupied - 1 {
			w.release(&w.slots[level*wheelSlots+bits.TrailingZeros64(occupied)])
		}
	}
	clear(w.occupied[:])
}
