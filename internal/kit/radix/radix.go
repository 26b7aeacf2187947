// Package radix sorts whole numbers without comparing them, and so without
// mispredicted branches.
package radix

import "math/bits"

// Digits of at most this size keep a pass's counters and write positions in cache.
const (
	digitBits = 11
	digits    = 1 << digitBits
)

// So many keys are sorted by insertion.
const few = 24

// Sort orders fewer than 2^32 keys by their bits from low up to high, and keeps
// the order of those that tie. It uses spare, which must be as long, and returns
// whichever of the two holds the result.
func Sort[T ~uint32 | ~uint64](keys, spare []T, low, high uint) []T {
	spare = spare[:len(keys)]
	if len(keys) <= few {
		return insertionSort(keys, (T(1)<<(high-low)-1)<<low)
	}
	// Counters that outnumber the keys would cost more than another pass.
	widest := min(uint(bits.Len(uint(len(keys)))), digitBits)
	var next [digits]uint32
	for low < high {
		// Passes of equal width need the fewest counters.
		passes := (high - low + widest - 1) / widest
		width := (high - low + passes - 1) / passes
		shift, mask := low%64, T(1)<<width-1
		clear(next[:mask+1])
		for _, key := range keys {
			next[key>>shift&mask%digits]++
		}
		Starts(next[:mask+1])
		for _, key := range keys {
			at := &next[key>>shift&mask%digits]
			spare[*at] = key
			*at++
		}
		keys, spare, low = spare, keys, low+width
	}
	return keys
}

func insertionSort[T ~uint32 | ~uint64](keys []T, mask T) []T {
	for i, key := range keys {
		for ; i > 0 && keys[i-1]&mask > key&mask; i-- {
			keys[i] = keys[i-1]
		}
		keys[i] = key
	}
	return keys
}

// Starts replaces each count by the sum of those before it.
func Starts(counts []uint32) {
	var start uint32
	for i, count := range counts {
		counts[i], start = start, start+count
	}
}
