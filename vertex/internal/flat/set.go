package flat

import (
	"iter"
	"math/bits"
	"sync/atomic"
)

// A Set holds small numbers, a bit each. Goroutines may change it at once if
// they keep to different multiples of 64, or use [Set.AddShared].
type Set []uint64

// NewSet returns an empty set for the numbers below size.
func NewSet(a *Arena, size int) Set { return Make[uint64](a, (size+63)/64) }

// Has reports whether i is in the set.
func (s Set) Has(i int) bool { return s[i>>6]&(1<<(i&63)) != 0 }

// Add puts i in the set.
func (s Set) Add(i int) { s[i>>6] |= 1 << (i & 63) }

// AddShared is [Set.Add] for any number of goroutines.
func (s Set) AddShared(i int) {
	if bit := uint64(1) << (i & 63); atomic.LoadUint64(&s[i>>6])&bit == 0 {
		atomic.OrUint64(&s[i>>6], bit)
	}
}

// Remove takes i out of the set.
func (s Set) Remove(i int) { s[i>>6] &^= 1 << (i & 63) }

// Count returns the number of members.
func (s Set) Count() (count int) {
	for _, word := range s {
		count += bits.OnesCount64(word)
	}
	return count
}

// Merge adds the members of a set that is no larger.
func (s Set) Merge(other Set) {
	for w, word := range other {
		s[w] |= word
	}
}

// within returns the bits of word w that lie from from up to to.
func within(w, from, to int) uint64 {
	mask := ^uint64(0) << max(from-w*64, 0)
	return mask & (^uint64(0) >> max(w*64+64-to, 0))
}

// AddRange adds the numbers from from up to to.
func (s Set) AddRange(from, to int) {
	for w := from >> 6; w*64 < to; w++ {
		s[w] |= within(w, from, to)
	}
}

// RemoveRange removes the numbers from from up to to.
func (s Set) RemoveRange(from, to int) {
	for w := from >> 6; w*64 < to; w++ {
		s[w] &^= within(w, from, to)
	}
}

// Range yields the members from from up to to, in order. The loop may remove
// the member that it is given.
func (s Set) Range(from, to int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for w := from >> 6; w*64 < to; w++ {
			if s[w] == 0 {
				continue
			}
			for word := s[w] & within(w, from, to); word != 0; word &= word - 1 {
				if !yield(w*64 + bits.TrailingZeros64(word)) {
					return
				}
			}
		}
	}
}
