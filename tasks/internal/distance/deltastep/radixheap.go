package deltastep

import (
	"math"
	"math/bits"

	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks/internal/distance/arcs"
	"github.com/volley/volley/tasks/internal/distance/lists"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// An entry says that a local id is at most so far from the source.
type entry = vector.Offer

const (
	digitBits = 6
	digits    = 1 << digitBits
	levels    = (64 + digitBits - 1) / digitBits
)

// A radixHeap hands out entries by rising bucket. It works in base 64: an
// entry waits on the level of the highest digit in which its bucket differs
// from the current one. Near entries are thus stored once, as in a ring of
// buckets, but a far one moves at most eleven times, whatever the weights.
type radixHeap struct {
	lists.Slab[entry]
	// Adding this to a distance rounds it to its bucket, whose number is the
	// bits of the sum. Very far buckets grow wider, so that none overflows.
	offset   float64
	now      uint64
	slots    [levels * digits]lists.List
	occupied [levels]uint64
	moving   [arcs.VerticesAtOnce]entry
}

func (h *radixHeap) bucket(l search.Label) uint64 {
	return math.Float64bits(search.DistanceOf(l) + h.offset)
}

// distance returns about where the current bucket lies.
func (h *radixHeap) distance() float64 { return math.Float64frombits(h.now) - h.offset }

// add takes entries that lie in the current bucket or beyond.
func (h *radixHeap) add(entries []entry) error {
	for _, e := range entries {
		bucket := h.bucket(e.Label)
		level := uint(bits.Len64(bucket^h.now|1)-1) / digitBits
		digit := uint(bucket>>(level*digitBits&63)) % digits
		h.occupied[level] |= 1 << digit
		if slot := &h.slots[level*digits+digit]; !h.TryPush(slot, e) {
			if err := h.Push(slot, e); err != nil {
				return err
			}
		}
	}
	return nil
}

// next moves to the nearest bucket that has entries, and hands them over. The
// list is empty if the heap is.
func (h *radixHeap) next() (lists.List, error) {
	for level := 0; level < levels; level++ {
		if h.occupied[level] == 0 {
			continue
		}
		digit, shift := bits.TrailingZeros64(h.occupied[level]), level*digitBits
		h.occupied[level] &^= 1 << digit
		h.now = (h.now>>shift&^(digits-1) | uint64(digit)) << shift
		entries := h.slots[level*digits+digit]
		h.slots[level*digits+digit] = 0
		if level == 0 {
			return entries, nil
		}
		for entries != 0 {
			if err := h.add(h.Take(&entries, h.moving[:])); err != nil {
				return 0, err
			}
		}
		level = -1
	}
	return 0, nil
}

// empty drops all entries.
func (h *radixHeap) empty() {
	for level, occupied := range &h.occupied {
		for ; occupied != 0; occupied &= occupied - 1 {
			h.Release(&h.slots[level*digits+bits.TrailingZeros64(occupied)])
		}
	}
	clear(h.occupied[:])
}
