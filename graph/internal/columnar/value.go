package columnar

import (
	"bytes"
	"fmt"
	"math"
	"math/big"
	"strconv"
)

// A Kind is the type of a column, and says where a [Value] keeps a cell of it.
type Kind int

// The kinds. Those from Signed on are numbers.
const (
	Other    Kind = iota // nested, a time, and so on; never read
	Bool                 // 0 or 1 in Bits
	Text                 // in Bytes
	UUID                 // 16 Bytes
	Signed               // in Bits
	Unsigned             // in Bits
	Float16              // as stored, in Bits
	Float32              // likewise
	Float64              // likewise
	Decimal              // without its point: in Bytes, as big-endian two's complement, or else in Bits
)

// A Column is a column of a table.
type Column struct {
	Name  string
	Kind  Kind
	Scale int // the digits after the point of a Decimal
}

// MaxScale is the most digits that a Decimal may have after its point.
const MaxScale = 1000

// A Value is one cell.
type Value struct {
	Null  bool
	Bits  uint64
	Bytes []byte
}

// Numeric reports whether cells of this kind are numbers.
func (k Kind) Numeric() bool { return k >= Signed }

// precision returns the significant bits of a float; 0 for other kinds.
func (k Kind) precision() int {
	switch k {
	case Float16:
		return 11
	case Float32:
		return 24
	case Float64:
		return 53
	}
	return 0
}

// float returns the exact value of a float.
func (k Kind) float(bits uint64) float64 {
	switch k {
	case Float64:
		return math.Float64frombits(bits)
	case Float32:
		return float64(math.Float32frombits(uint32(bits)))
	}
	sign, exponent, fraction := 1-2*float64(bits>>15&1), int(bits>>10&31), float64(bits&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}

const largestExact = 1 << 53

// AppendText appends a cell that is not null. A whole number has no point.
func (c *Column) AppendText(text []byte, v *Value) []byte {
	switch c.Kind {
	case Signed:
		return strconv.AppendInt(text, int64(v.Bits), 10)
	case Unsigned:
		return strconv.AppendUint(text, v.Bits, 10)
	case Bool:
		return strconv.AppendBool(text, v.Bits != 0)
	case UUID:
		id := v.Bytes
		return fmt.Appendf(text, "%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:])
	case Decimal:
		return c.appendDecimal(text, v)
	case Float16, Float32, Float64:
		// pandas turns a column of integers into floats when one is missing.
		if exact := c.Kind.float(v.Bits); exact == math.Trunc(exact) && math.Abs(exact) <= largestExact {
			return strconv.AppendInt(text, int64(exact), 10)
		}
		number, _ := c.Number(v)
		return strconv.AppendFloat(text, number, 'g', -1, 64)
	}
	return append(text, v.Bytes...)
}

func (c *Column) appendDecimal(text []byte, v *Value) []byte {
	var room [48]byte
	digits := strconv.AppendInt(room[:0], int64(v.Bits), 10)
	if len(v.Bytes) > 0 {
		number := new(big.Int).SetBytes(v.Bytes)
		if v.Bytes[0] >= 0x80 {
			number.Sub(number, new(big.Int).Lsh(big.NewInt(1), uint(8*len(v.Bytes))))
		}
		digits = number.Append(room[:0], 10)
	}
	if digits[0] == '-' {
		text, digits = append(text, '-'), digits[1:]
	}
	if len(digits) <= c.Scale {
		digits = append(bytes.Repeat([]byte{'0'}, c.Scale+1-len(digits)), digits...)
	}
	point := len(digits) - c.Scale
	text = append(text, digits[:point]...)
	if fraction := bytes.TrimRight(digits[point:], "0"); len(fraction) > 0 {
		text = append(append(text, '.'), fraction...)
	}
	return text
}

// Number returns a cell that is not null as a number, if it is one. A narrow
// float is what its writer saw: 0.1, not 0.10000000149.
func (c *Column) Number(v *Value) (float64, bool) {
	var room [48]byte
	var digits []byte
	switch c.Kind {
	case Signed:
		return float64(int64(v.Bits)), true
	case Unsigned:
		return float64(v.Bits), true
	case Float64:
		return math.Float64frombits(v.Bits), true
	case Float16:
		return shortestHalf(v.Bits), true
	case Float32:
		digits = strconv.AppendFloat(room[:0], Float32.float(v.Bits), 'g', -1, 32)
	case Decimal:
		digits = c.appendDecimal(room[:0], v)
	default:
		digits = bytes.TrimSpace(v.Bytes)
	}
	number, err := strconv.ParseFloat(string(digits), 64)
	return number, err == nil
}

// shortestHalf returns the shortest decimal that is nearer to a half float than to its neighbours.
func shortestHalf(bits uint64) float64 {
	exact := Float16.float(bits)
	if exact == math.Trunc(exact) || math.IsNaN(exact) {
		return exact
	}
	var room [32]byte
	for digits := 1; ; digits++ {
		short, _ := strconv.ParseFloat(string(strconv.AppendFloat(room[:0], exact, 'g', digits, 64)), 64) // it was just printed
		if math.Abs(short-exact) < min(math.Abs(short-Float16.float(bits-1)), math.Abs(short-Float16.float(bits+1))) {
			return short
		}
	}
}
