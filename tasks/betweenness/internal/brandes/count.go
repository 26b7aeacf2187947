package brandes

import "math"

// A Count is a number of paths, however large. A float ends at 2^1024, which
// the paths across a grid of 520 by 520 pass. The zero value is 0.
type Count struct {
	value float64 // below scaleUnit, and 1 or more unless the count is 0
	scale uint64  // the count is value * scaleUnit^scale
}

const scaleUnit = 0x1p512

// One is the count at a source.
func One() Count { return Count{value: 1} }

// TryAdd is [Count.Add] if no scale changes, and else reports false. Unlike
// that, it is small enough to be inlined.
func (c *Count) TryAdd(other Count) bool {
	sum := c.value + other.value
	if c.scale != other.scale || sum >= scaleUnit {
		return false
	}
	c.value = sum
	return true
}

// Add adds other to c.
func (c *Count) Add(other Count) {
	if c.scale < other.scale {
		*c, other = other, *c
	}
	if c.value += shrink(other.value, c.scale-other.scale); c.value >= scaleUnit {
		c.value, c.scale = c.value/scaleUnit, c.scale+1
	}
}

// Share returns c divided by a count that is no smaller.
func (c Count) Share(whole Count) float64 {
	return shrink(c.value/whole.value, whole.scale-c.scale)
}

// shrink divides by so many scales. After three, nothing is left that matters.
func shrink(value float64, scales uint64) float64 { return value * shrinkage[min(scales, 3)] }

var shrinkage = [4]float64{1, 0x1p-512, 0x1p-1024, 0}

// CountWords is the length of a count in a frame.
const CountWords = 2

// Encode writes the count at the start of words.
func (c Count) Encode(words []uint64) { words[0], words[1] = math.Float64bits(c.value), c.scale }

// DecodeCount undoes [Count.Encode].
func DecodeCount(words []uint64) Count { return Count{math.Float64frombits(words[0]), words[1]} }
