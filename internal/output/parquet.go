package output

import (
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/tasks"
)

// Pages and row groups end at places that depend on the rows alone, so the
// bytes of a file do not depend on the job's batches or memory.
const (
	parquetStride    = 512 // rows handed to the library at a time
	parquetGroupRows = 2048 * parquetStride
	// The open pages of all columns share this many bytes.
	parquetPageBytes    = 512 << 10
	parquetSmallestPage = 8 << 10
	// The library's code and garbage, as seen in the resident memory of real jobs.
	parquetOverhead = 5 << 20

	// The library keeps the footer on the heap until the end. These are its
	// bytes for each column of a row group and for each page, doubled because
	// the collector lets the heap grow to twice what is live.
	footerPerChunk = 2 << 10
	footerPerPage  = 160
	// Room for the footer is set aside at the start, within these bounds.
	leastFooter, mostFooter = 1 << 20, 256 << 20
)

type parquetEncoder struct {
	writer   *parquet.GenericWriter[struct{}]
	account  *memory.Account
	fields   []field
	pending  *rows.Buffer
	pages    pagePool
	pageSize int

	groupRows, groupBytes int
	// footerCredit is what has been charged for the footer but not yet used.
	footerCredit int64

	values []parquet.Value
	names  []byte // the text that values point to
}

func openParquet(target Target, layout rows.Layout) (encoder, error) {
	e := &parquetEncoder{account: target.Memory, fields: fieldsOf(layout)}
	e.footerCredit = min(max(e.account.Room()/64, leastFooter), mostFooter)
	e.pageSize = max(parquetPageBytes/len(e.fields), parquetSmallestPage)
	// The library holds each open page, and the encoded and compressed copies of
	// one, in pooled slices that grow by doubling.
	pages := int64(4 * (len(e.fields) + 2) * e.pageSize)
	if err := e.account.Charge(memory.Messages, parquetOverhead+pages+e.footerCredit); err != nil {
		return nil, err
	}
	var err error
	if e.pending, err = rows.NewBuffer(e.account, memory.Messages, parquetStride, len(layout.Columns)); err != nil {
		return nil, err
	}
	if e.pages.spillFile, err = newSpillFile(target, len(e.fields)); err != nil {
		return nil, err
	}
	// Plain pages of version 1 with Snappy are what every reader understands.
	e.writer = parquet.NewGenericWriter[struct{}](target.Writer, parquetSchema(e.fields), parquet.DataPageVersion(1),
		parquet.DefaultEncoding(&parquet.Plain), parquet.Compression(&parquet.Snappy),
		parquet.PageBufferSize(e.pageSize), parquet.ColumnPageBuffers(&e.pages))
	return e, nil
}

func (e *parquetEncoder) write(block rows.Block) error {
	for block.Len() > 0 {
		if block = e.pending.Take(block); e.pending.Room() > 0 {
			break
		}
		if err := e.writePending(); err != nil {
			return err
		}
		if e.groupRows == parquetGroupRows {
			if err := e.endGroup(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (e *parquetEncoder) writePending() error {
	for column := range e.fields {
		if err := e.writeColumn(column, e.pending.Block); err != nil {
			return err
		}
	}
	e.groupRows += e.pending.Len()
	e.pending.Clear()
	return nil
}

func (e *parquetEncoder) writeColumn(column int, block rows.Block) error {
	f := &e.fields[column]
	for row := range block.Len() {
		value, err := e.valueOf(f, f.value(block, row))
		if err != nil {
			return err
		}
		if f.optional && !value.IsNull() {
			value = value.Level(0, 1, column)
		}
		e.values = append(e.values, value)
		if row == block.Len()-1 || len(e.names) >= parquetSmallestPage {
			if _, err := e.writer.ColumnWriters()[column].WriteRowValues(e.values); err != nil {
				return err
			}
			e.groupBytes += 8*len(e.values) + len(e.names)
			e.values, e.names = e.values[:0], e.names[:0]
		}
	}
	return nil
}

func (e *parquetEncoder) valueOf(f *field, value float64) (parquet.Value, error) {
	switch {
	case f.kind == tasks.Real:
		return parquet.DoubleValue(value), nil
	case f.kind == tasks.Whole:
		whole, err := f.whole(value)
		return parquet.Int64Value(whole), err
	case value < 0:
		return parquet.NullValue(), nil
	case f.integers != nil:
		return parquet.Int64Value(f.integers[int(value)]), nil
	}
	start := len(e.names)
	e.names = f.names.Append(e.names, uint32(value))
	return parquet.ByteArrayValue(e.names[start:]), nil
}

func (e *parquetEncoder) endGroup() error {
	if err := e.writer.Flush(); err != nil {
		return err
	}
	e.pages.reset()
	e.pages.lent = 0
	e.footerCredit -= int64(len(e.fields)*footerPerChunk + e.groupBytes/e.pageSize*footerPerPage)
	e.groupRows, e.groupBytes = 0, 0
	if owed := -e.footerCredit; owed > 0 {
		e.footerCredit = 0
		if err := e.account.Charge(memory.Messages, owed); err != nil {
			return fmt.Errorf("the index of the Parquet file has outgrown --memory, which .csv.zst would not: %w", err)
		}
	}
	return nil
}

func (e *parquetEncoder) finish() error {
	if err := e.writePending(); err != nil {
		return err
	}
	return e.writer.Close()
}

func (e *parquetEncoder) release() { e.pages.reset() }

// A pagePool lends the library a spill buffer for each column of a row group.
type pagePool struct {
	*spillFile
	lent int
}

func (p *pagePool) GetBuffer() io.ReadWriteSeeker {
	p.lent++
	return p.buffers[p.lent-1]
}

func (*pagePool) PutBuffer(io.ReadWriteSeeker) {}

func parquetSchema(fields []field) *parquet.Schema {
	root := orderedGroup{Group: parquet.Group{}}
	for _, f := range fields {
		node := parquet.String()
		switch {
		case f.kind == tasks.Real:
			node = parquet.Leaf(parquet.DoubleType)
		case f.kind == tasks.Whole || f.integers != nil:
			node = parquet.Leaf(parquet.Int64Type)
		}
		if f.optional {
			node = parquet.Optional(node)
		}
		root.Group[f.name] = node
		root.fields = append(root.fields, parquet.Group{f.name: node}.Fields()...)
	}
	return parquet.NewSchema("volley", root)
}

// An orderedGroup keeps its columns in order, where the library's sorts them.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func (g orderedGroup) Fields() []parquet.Field { return g.fields }
