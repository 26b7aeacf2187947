// Package bitset holds sets of small numbers, a bit each.
package bitset

import (
	"iter"
	"math/bits"
	"sync/atomic"

	"github.com/volley/volley/internal/memory"
)

// A Set has number i in bit i%64 of word i/64. Goroutines may change it at once
// if they keep to different words, or use [Set.AddShared].
type Set []uint64

// Words returns the length of a set for the numbers below size.
func Words(size int) int { return (size + 63) / 64 }

// New returns an empty set for the numbers below size, counted as a kernel's state.
func New(account *memory.Account, size int) (Set, error) {
	return memory.Alloc[uint64](account, memory.State, Words(size))
}

// Has reports whether i is in the set.
func (s Set) Has(i int) bool { return s[i>>6]&(1<<(i&63)) != 0 }

// Add puts i in the set.
func (s Set) Add(i int) { s[i>>6] |= 1 << (i & 63) }

// Insert is [Set.Add], and reports whether i is new.
func (s Set) Insert(i int) bool {
	word, bit := &s[i>>6], uint64(1)<<(i&63)
	before := *word
	*word = before | bit
	return before&bit == 0
}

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

// All is [Set.Range] over the whole set.
func (s Set) All() iter.Seq[int] {
	return func(yield func(int) bool) {
		for w, word := range s {
			for ; word != 0; word &= word - 1 {
				if !yield(w*64 + bits.TrailingZeros64(word)) {
					return
				}
			}
		}
	}
}

// CountBefore fills before, which has an item for each word, for [Set.Rank].
// It returns the number of members.
func (s Set) CountBefore(before []uint32) (count int) {
	for w, word := range s {
		before[w] = uint32(count)
		count += bits.OnesCount64(word)
	}
	return count
}

// Rank returns the number of members below i.
func (s Set) Rank(before []uint32, i int) uint32 {
	return before[i>>6] + uint32(bits.OnesCount64(s[i>>6]&(1<<(i&63)-1)))
}
