package walk

// Digits of this size keep a pass's counters and write positions in cache.
const digitBits = 11

// radixSort orders keys by their bits from low up to high. It uses spare, which
// must be as long, and returns whichever of the two holds the result.
func radixSort[T uint32 | uint64](keys, spare []T, low, high uint) []T {
	const digits = 1 << digitBits
	spare = spare[:len(keys)]
	for shift := low; shift < high; shift += digitBits {
		var next [digits]uint32
		for _, key := range keys {
			next[key>>(shift%64)%digits]++
		}
		sum := uint32(0)
		for digit, count := range &next {
			next[digit], sum = sum, sum+count
		}
		for _, key := range keys {
			digit := key >> (shift % 64) % digits
			spare[next[digit]] = key
			next[digit]++
		}
		keys, spare = spare, keys
	}
	return keys
}
