package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	spec "github.com/parquet-go/parquet-go/format"

	"github.com/volley/volley/graph/internal/columnar"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
)

const (
	magic     = "PAR1"
	maxFooter = 64 << 20
	// What a decoded value of the footer takes, by a generous estimate.
	bytesPerFooterItem = 64
)

// A footer is the part of a file's metadata that is needed. The library's own
// type insists on fields that writers may leave out.
type footer struct {
	Schema []spec.SchemaElement `thrift:"2,required"`
	Groups []rowGroup           `thrift:"4,optional"`
	Notes  []struct {
		Key   string `thrift:"1,optional"`
		Value string `thrift:"2,optional"`
	} `thrift:"5,optional"`
}

type rowGroup struct {
	Chunks []struct {
		Meta chunk `thrift:"3,optional"`
	} `thrift:"1,required"`
	Rows int64 `thrift:"3,required"`

	before int64 // the rows of the groups before it
}

// A chunk is one column of one row group.
type chunk struct {
	Codec      spec.CompressionCodec `thrift:"4,required"`
	Size       int64                 `thrift:"7,required"`
	Data       int64                 `thrift:"9,required"`
	Dictionary int64                 `thrift:"11,optional"`
}

func (c *chunk) start() int64 {
	if c.Dictionary != 0 {
		return c.Dictionary
	}
	return c.Data
}

// A leaf is a top-level column. Unless its kind is Other, it is flat.
type leaf struct {
	columnar.Column
	chunk    int // its place in a row group
	stored   spec.Type
	width    int // of a value in bytes; 0 if that varies
	optional bool
}

type file struct {
	name    string
	content io.ReaderAt
	size    int64
	account *memory.Account

	leaves []leaf
	groups []rowGroup
	pandas string
}

func (f *file) damaged(cause error) error {
	return fault.Inputf("%s is not a sound Parquet file: %w", f.name, cause)
}

func open(name string, content io.ReaderAt, size int64, account *memory.Account) (*file, error) {
	f := &file{name: name, content: content, size: size, account: account}
	meta, err := f.readFooter()
	if err != nil {
		return nil, err
	}
	chunks, ok := f.findLeaves(meta.Schema)
	if !ok {
		return nil, f.damaged(errors.New("its schema is malformed"))
	}
	var rows int64
	for _, g := range meta.Groups {
		if len(g.Chunks) != chunks || g.Rows < 0 {
			return nil, f.damaged(errors.New("a row group does not match the schema"))
		}
		g.before, rows = rows, rows+g.Rows
		f.groups = append(f.groups, g)
	}
	for _, note := range meta.Notes {
		if note.Key == "pandas" {
			f.pandas = note.Value
		}
	}
	return f, nil
}

func (f *file) readFooter() (meta footer, err error) {
	var tail [8]byte
	if _, err := f.content.ReadAt(tail[:], f.size-8); err != nil || string(tail[4:]) != magic {
		return meta, f.damaged(errors.New("it has no footer, so it is truncated, encrypted or something else"))
	}
	length := int64(binary.LittleEndian.Uint32(tail[:]))
	if length > maxFooter || length > f.size-8 {
		return meta, f.damaged(fmt.Errorf("it declares a footer of %s; the limit is its own size or %s", memory.Format(length), memory.Format(maxFooter)))
	}
	// Decoded names may point into these bytes, so they are on the Go heap.
	if err := f.account.Charge(memory.Graph, 2*length); err != nil {
		return meta, err
	}
	data := make([]byte, length)
	if _, err := f.content.ReadAt(data, f.size-8-length); err != nil {
		return meta, f.damaged(err)
	}
	end, items, ok := measureStruct(data)
	if !ok {
		return meta, f.damaged(errors.New("its footer is malformed"))
	}
	if err := f.account.Charge(memory.Graph, items*bytesPerFooterItem); err != nil {
		return meta, err
	}
	if err := unmarshal(data[:end], &meta); err != nil {
		return meta, f.damaged(err)
	}
	return meta, nil
}

// unmarshal decodes a struct that measureStruct has passed.
func unmarshal[T any](data []byte, into *T) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	return thrift.Unmarshal(new(thrift.CompactProtocol), data, into)
}

// findLeaves walks the schema, a tree in preorder, and returns the chunks that a row group has.
func (f *file) findLeaves(schema []spec.SchemaElement) (chunks int, ok bool) {
	var nested int64 // elements still to come below the current column
	for i := 1; i < len(schema); i++ {
		element := &schema[i]
		if nested == 0 {
			f.leaves = append(f.leaves, newLeaf(element, chunks))
		} else {
			nested--
		}
		if nested += int64(max(element.NumChildren.V, 0)); element.NumChildren.V <= 0 && element.Type.Valid {
			chunks++
		}
	}
	return chunks, len(schema) > 0 && nested == 0 && len(f.leaves) == int(schema[0].NumChildren.V)
}

func newLeaf(element *spec.SchemaElement, chunk int) leaf {
	l := leaf{chunk: chunk, stored: element.Type.V, optional: element.RepetitionType.V == spec.Optional}
	switch l.Name = element.Name; l.stored {
	case spec.Int32, spec.Float:
		l.width = 4
	case spec.Int64, spec.Double:
		l.width = 8
	case spec.FixedLenByteArray:
		l.width = int(element.TypeLength.V)
	}
	if !element.Type.Valid || element.NumChildren.V > 0 || element.RepetitionType.V == spec.Repeated || l.stored == spec.FixedLenByteArray && l.width <= 0 {
		return l
	}
	l.Kind, l.Scale = annotation(element)
	whole, bytes := l.stored == spec.Int32 || l.stored == spec.Int64, l.stored == spec.ByteArray || l.stored == spec.FixedLenByteArray
	fits := map[columnar.Kind]bool{
		columnar.Bool: true, columnar.Float32: true, columnar.Float64: true, columnar.Signed: whole, columnar.Unsigned: whole,
		columnar.Text: bytes, columnar.UUID: bytes && l.width == 16, columnar.Float16: bytes && l.width == 2,
		columnar.Decimal: (whole || bytes) && l.Scale >= 0 && l.Scale <= columnar.MaxScale,
	}
	if !fits[l.Kind] {
		l.Kind = columnar.Other
	}
	return l
}

// annotation returns what a column claims to hold, in today's way or the older one.
func annotation(element *spec.SchemaElement) (kind columnar.Kind, scale int) {
	switch logical := element.LogicalType.Value.(type) {
	case nil:
	case *spec.StringType, *spec.EnumType:
		return columnar.Text, 0
	case *spec.UUIDType:
		return columnar.UUID, 0
	case *spec.Float16Type:
		return columnar.Float16, 0
	case *spec.DecimalType:
		return columnar.Decimal, int(logical.Scale)
	case *spec.IntType:
		if logical.IsSigned {
			return columnar.Signed, 0
		}
		return columnar.Unsigned, 0
	default:
		return columnar.Other, 0
	}
	if !element.ConvertedType.Valid {
		return map[spec.Type]columnar.Kind{
			spec.Boolean: columnar.Bool, spec.Int32: columnar.Signed, spec.Int64: columnar.Signed, spec.Float: columnar.Float32,
			spec.Double: columnar.Float64, spec.ByteArray: columnar.Text, spec.FixedLenByteArray: columnar.Text,
		}[element.Type.V], 0
	}
	switch element.ConvertedType.V {
	case deprecated.UTF8, deprecated.Enum:
		return columnar.Text, 0
	case deprecated.Decimal:
		return columnar.Decimal, int(element.Scale.V)
	case deprecated.Int8, deprecated.Int16, deprecated.Int32, deprecated.Int64:
		return columnar.Signed, 0
	case deprecated.Uint8, deprecated.Uint16, deprecated.Uint32, deprecated.Uint64:
		return columnar.Unsigned, 0
	}
	return columnar.Other, 0
}
