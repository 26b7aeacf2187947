package columnar

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

type kind int

const (
	otherKind kind = iota // nested, a time, and so on
	textKind
	uuidKind
	signedKind
	unsignedKind
	floatKind
	decimalKind
)

type column struct {
	name  string
	index int // among the leaves
	kind  kind
	scale int // of a decimal
}

func (c *column) numeric() bool { return c.kind >= signedKind }

func describe(source *parquet.Column) *column {
	c := &column{name: source.Name(), index: source.Index()}
	if !source.Leaf() || source.Repeated() {
		return c
	}
	var logical format.LogicalTypeValue
	if annotation := source.Type().LogicalType(); annotation != nil {
		logical = annotation.Value
	}
	switch logical := logical.(type) {
	case nil:
		c.kind = map[parquet.Kind]kind{
			parquet.Int32: signedKind, parquet.Int64: signedKind, parquet.Float: floatKind, parquet.Double: floatKind,
			parquet.ByteArray: textKind, parquet.FixedLenByteArray: textKind,
		}[source.Type().Kind()]
	case *format.StringType, *format.EnumType:
		c.kind = textKind
	case *format.UUIDType:
		c.kind = uuidKind
	case *format.DecimalType:
		c.kind, c.scale = decimalKind, int(logical.Scale)
	case *format.IntType:
		if c.kind = unsignedKind; logical.IsSigned {
			c.kind = signedKind
		}
	}
	return c
}

func (c *column) appendID(text []byte, value parquet.Value) ([]byte, error) {
	switch c.kind {
	case signedKind:
		return strconv.AppendInt(text, signed(value), 10), nil
	case unsignedKind:
		return strconv.AppendUint(text, unsigned(value), 10), nil
	case uuidKind:
		id := value.ByteArray()
		return fmt.Appendf(text, "%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:]), nil
	case textKind:
		id := value.ByteArray()
		if len(id) == 0 || !utf8.Valid(id) || bytes.ContainsFunc(id, func(r rune) bool { return r < ' ' && r != '\t' }) {
			return nil, errors.New("is empty, is not UTF-8, or holds a control character")
		}
		return append(text, id...), nil
	}
	if c.kind == decimalKind && c.scale == 0 {
		return appendUnscaled(text, value), nil
	}
	// pandas turns a column of integers into floats when one is missing.
	const exact = 1 << 53
	number, _ := c.number(value)
	if number != math.Trunc(number) || math.Abs(number) > exact {
		return nil, fmt.Errorf("holds %v, which is no exact id", number)
	}
	return strconv.AppendInt(text, int64(number), 10), nil
}

func (c *column) number(value parquet.Value) (float64, bool) {
	var room [48]byte
	digits := room[:0]
	switch {
	case c.kind == signedKind:
		return float64(signed(value)), true
	case c.kind == unsignedKind:
		return float64(unsigned(value)), true
	case value.Kind() == parquet.Double:
		return value.Double(), true
	case value.Kind() == parquet.Float: // 0.1 as its writer saw it, not 0.10000000149
		digits = strconv.AppendFloat(digits, float64(value.Float()), 'g', -1, 32)
	case c.kind == decimalKind:
		digits = strconv.AppendInt(append(appendUnscaled(digits, value), 'e'), int64(-c.scale), 10)
	default:
		digits = bytes.TrimSpace(value.ByteArray())
	}
	number, err := strconv.ParseFloat(string(digits), 64)
	return number, err == nil
}

func signed(value parquet.Value) int64 {
	if value.Kind() == parquet.Int32 {
		return int64(value.Int32())
	}
	return value.Int64()
}

func unsigned(value parquet.Value) uint64 {
	if value.Kind() == parquet.Int32 {
		return uint64(value.Uint32())
	}
	return value.Uint64()
}

// appendUnscaled appends the digits of a decimal, which long ones store in two's complement.
func appendUnscaled(text []byte, value parquet.Value) []byte {
	if value.Kind() == parquet.Int32 || value.Kind() == parquet.Int64 {
		return strconv.AppendInt(text, signed(value), 10)
	}
	data := value.ByteArray()
	number := new(big.Int).SetBytes(data)
	if len(data) > 0 && data[0] >= 0x80 {
		number.Sub(number, new(big.Int).Lsh(big.NewInt(1), uint(8*len(data))))
	}
	return number.Append(text, 10)
}
