package output

import (
	"math"
	"strconv"
)

// appendNumber appends the shortest decimal that reads back as value. Only
// fractions below 0.0001 get an exponent.
func appendNumber(text []byte, value float64) []byte {
	switch size := math.Abs(value); {
	case value == 0: // of either sign
		return append(text, '0')
	case math.IsInf(value, 1):
		return append(text, "Infinity"...)
	case math.IsInf(value, -1):
		return append(text, "-Infinity"...)
	case size < 1e-4:
		return strconv.AppendFloat(text, value, 'e', -1, 64)
	default:
		return strconv.AppendFloat(text, value, 'f', -1, 64)
	}
}

// isSmallWhole reports whether value is a whole number whose every digit counts.
func isSmallWhole(value float64) bool {
	return value == float64(int64(value)) && value <= 1<<53 && value >= -1<<53
}

const numberCacheBits = 11

// A numberCache remembers the text of recent numbers. Finding the shortest
// decimal costs more than all the rest of a row, and most jobs repeat few
// values: a score of W walks is one of W fractions.
type numberCache [1 << numberCacheBits]cachedNumber

type cachedNumber struct {
	bits   uint64 // 0, which is never looked up, while the entry is empty
	length uint8
	text   [23]byte
}

func (c *numberCache) append(text []byte, value float64) []byte {
	if isSmallWhole(value) { // quick anyway, and too many to keep
		return strconv.AppendInt(text, int64(value), 10)
	}
	bits := math.Float64bits(value)
	// Short fractions differ only in their high bits, so those are folded in.
	entry := &c[(bits^bits>>32)*0x9e3779b97f4a7c15>>(64-numberCacheBits)]
	start := len(text)
	if entry.bits == bits {
		// A copy of fixed size is a few moves; one of the true size is a call.
		return append(text, entry.text[:]...)[:start+int(entry.length)]
	}
	text = appendNumber(text, value)
	if len(text)-start <= len(entry.text) {
		entry.bits, entry.length = bits, uint8(copy(entry.text[:], text[start:]))
	}
	return text
}
