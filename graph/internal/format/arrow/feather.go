package arrow

import (
	"bytes"
	"encoding/binary"
	"io"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	arrowmemory "github.com/apache/arrow-go/v18/arrow/memory"

	"github.com/volley/volley/graph/internal/format"
)

// The places of fields in the tables of feather.fbs.
const (
	featherRows, featherColumns, featherVersion        = 1, 2, 3
	columnName, columnValues, columnKind, columnDetail = 0, 1, 2, 3
	arrayType, arrayStart, arrayLength, arrayNulls     = 0, 2, 3, 4
	categoryLevels, kindCategory                       = 0, 1
)

// featherType returns the type of this number; nil if it is never read.
func featherType(number byte) arrow.DataType {
	p, b := arrow.PrimitiveTypes, arrow.BinaryTypes
	return map[byte]arrow.DataType{
		0: arrow.FixedWidthTypes.Boolean, 1: p.Int8, 2: p.Int16, 3: p.Int32, 4: p.Int64, 5: p.Uint8, 6: p.Uint16, 7: p.Uint32, 8: p.Uint64,
		9: p.Float32, 10: p.Float64, 11: b.String, 12: b.Binary, 17: b.LargeString, 18: b.LargeBinary,
	}[number]
}

// An oldFeather is a file of the first version of Feather: Arrow's buffers under
// other metadata, which the library does not know. It is one batch.
type oldFeather struct {
	content []byte
	padded  bool // buffers are, to eight bytes
	schema  *arrow.Schema
	batch   arrow.RecordBatch // until it is read
}

func (f *oldFeather) Schema() *arrow.Schema { return f.schema }

func (f *oldFeather) Read() (batch arrow.RecordBatch, err error) {
	if batch, f.batch = f.batch, nil; batch == nil {
		return nil, io.EOF
	}
	return batch, nil
}

func openOldFeather(in *format.Input, c *checker) (*oldFeather, error) {
	content, err := in.ReadAll(c.account)
	if err != nil {
		return nil, err
	}
	end := len(content) - 4 - len(oldFeatherMagic)
	if end < 0 || string(content[end+4:]) != oldFeatherMagic || int64(binary.LittleEndian.Uint32(content[end:])) > int64(end) {
		return nil, errNoFooter
	}
	start := end - int(binary.LittleEndian.Uint32(content[end:]))
	f := &oldFeather{content: content[:start:start]}
	var columns []table
	var rows int64
	_, err = c.read(bytes.NewReader(content[start:]), uint32(end-start), func(root table) {
		rows, f.padded = root.integer(featherRows), root.byte(featherVersion) >= 2
		c.each(root, featherColumns, func(column table) {
			c.texts(column, columnName)
			columns = append(columns, column)
		})
	})
	if err != nil {
		return nil, err
	}
	fields, arrays := make([]arrow.Field, len(columns)), make([]arrow.Array, len(columns))
	for i, column := range columns {
		name, _ := column.vector(columnName, 1)
		arrays[i] = f.column(column)
		fields[i] = arrow.Field{Name: string(name), Type: arrays[i].DataType()}
	}
	f.schema = arrow.NewSchema(fields, nil)
	f.batch = array.NewRecordBatch(f.schema, arrays, rows)
	return f, nil
}

func (f *oldFeather) column(t table) arrow.Array {
	values := t.child(columnValues)
	switch kind := t.byte(columnKind); {
	case kind == kindCategory:
		indices, levels := f.array(values), f.array(t.child(columnDetail).child(categoryLevels))
		return array.NewDictionaryArray(&arrow.DictionaryType{IndexType: indices.DataType(), ValueType: levels.DataType()}, indices, levels)
	case kind != 0 || featherType(values.byte(arrayType)) == nil: // a date or a time
		return array.NewNull(int(values.integer(arrayLength)))
	}
	return f.array(values)
}

// array reads a bitmap if there are nulls, offsets if the values vary in length, and then the values.
func (f *oldFeather) array(t table) arrow.Array {
	kind, length, nulls := featherType(t.byte(arrayType)), int(t.integer(arrayLength)), int(t.integer(arrayNulls))
	rest := f.content[t.integer(arrayStart):]
	take := func(size int) *arrowmemory.Buffer {
		buffer := arrowmemory.NewBufferBytes(rest[:size:size])
		if f.padded {
			size += -size & 7
		}
		rest = rest[min(size, len(rest)):]
		return buffer
	}
	buffers := []*arrowmemory.Buffer{nil}
	if nulls > 0 {
		buffers[0] = take((length + 7) / 8)
	}
	if varying, ok := kind.(arrow.OffsetsDataType); ok {
		buffers = append(buffers, take(varying.OffsetTypeTraits().BytesRequired(length+1)))
	}
	return array.MakeFromData(array.NewData(kind, length, append(buffers, take(len(rest))), nil, nulls, 0))
}
