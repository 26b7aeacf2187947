package arrow

import (
	"encoding/binary"
	"slices"
	"unsafe"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"

	"github.com/volley/volley/graph/internal/columnar"
)

func columnOf(field arrow.Field) columnar.Column {
	c, id := columnar.Column{Name: field.Name}, field.Type.ID()
	switch t := field.Type.(type) {
	case *arrow.DictionaryType:
		return columnOf(arrow.Field{Name: field.Name, Type: t.ValueType})
	case arrow.DecimalType:
		if scale := int(t.GetScale()); scale >= 0 && scale <= columnar.MaxScale {
			c.Kind, c.Scale = columnar.Decimal, scale
		}
	case *arrow.FixedSizeBinaryType:
		c.Kind = columnar.Text
		if extension, _ := field.Metadata.GetValue(ipc.ExtensionTypeKeyName); extension == "arrow.uuid" && t.ByteWidth == 16 {
			c.Kind = columnar.UUID
		}
	case arrow.BinaryDataType:
		c.Kind = columnar.Text
	default:
		c.Kind = map[arrow.Type]columnar.Kind{
			arrow.BOOL: columnar.Bool, arrow.FLOAT16: columnar.Float16, arrow.FLOAT32: columnar.Float32, arrow.FLOAT64: columnar.Float64,
		}[id]
		if arrow.IsSignedInteger(id) {
			c.Kind = columnar.Signed
		} else if arrow.IsUnsignedInteger(id) {
			c.Kind = columnar.Unsigned
		}
	}
	return c
}

// A getter reads one cell of an array.
type getter func(row int, v *columnar.Value)

type cursor struct {
	get getter
	row int
}

func newCursor(a arrow.Array, first int) *cursor { return &cursor{get: cellsOf(a), row: first} }

func (c *cursor) Next(v *columnar.Value) error {
	c.get(c.row, v)
	c.row++
	return nil
}

func cellsOf(a arrow.Array) getter {
	get := valuesOf(a)
	return func(row int, v *columnar.Value) {
		if v.Null = a.IsNull(row); !v.Null {
			get(row, v)
		}
	}
}

// valuesOf takes the arrays to which columnOf gives a kind.
func valuesOf(a arrow.Array) getter {
	switch a := a.(type) {
	case *array.Dictionary:
		entry := cellsOf(a.Dictionary())
		return func(row int, v *columnar.Value) { entry(a.GetValueIndex(row), v) }
	case *array.Boolean:
		return func(row int, v *columnar.Value) {
			if v.Bits = 0; a.Value(row) {
				v.Bits = 1
			}
		}
	case interface{ Value(int) string }:
		return func(row int, v *columnar.Value) {
			text := a.Value(row)
			v.Bytes = unsafe.Slice(unsafe.StringData(text), len(text))
		}
	case interface{ Value(int) []byte }:
		return func(row int, v *columnar.Value) { v.Bytes = a.Value(row) }
	}
	width := a.DataType().(arrow.FixedWidthDataType).Bytes()
	data := a.Data().Buffers()[1].Bytes()[a.Data().Offset()*width:]
	data = data[:len(data):len(data)]
	if arrow.IsDecimal(a.DataType().ID()) {
		turned := make([]byte, width)
		return func(row int, v *columnar.Value) {
			copy(turned, data[row*width:][:width])
			slices.Reverse(turned)
			v.Bytes = turned
		}
	}
	var spare int // the bits that a sign fills
	if arrow.IsSignedInteger(a.DataType().ID()) {
		spare = 64 - 8*width
	}
	return func(row int, v *columnar.Value) {
		var word [8]byte
		copy(word[:], data[row*width:][:width])
		v.Bits = uint64(int64(binary.LittleEndian.Uint64(word[:])) << spare >> spare)
	}
}
