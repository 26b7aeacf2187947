package output

import (
	"io"

	"github.com/apache/arrow-go/v18/arrow"
	arrays "github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	buffers "github.com/apache/arrow-go/v18/arrow/memory"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/tasks"
)

// Record batches end at places that depend on the rows alone, so the bytes of a
// file do not depend on the job's batches or memory.
const (
	// The columns of a batch share about this many bytes.
	arrowBatchBytes = 1 << 20
	arrowLeastRows  = 64
	// A column's text may pass its share by one id.
	arrowLongestID = 16 << 10
	// The library's code and garbage, and the index of the first 16,384 batches.
	arrowOverhead      = 3 << 20
	arrowIndexPerBatch = 128
	arrowPaidBatches   = 16 << 10
)

// An arrowEncoder writes an uncompressed Arrow IPC file, which readers can map.
type arrowEncoder struct {
	out     errorKeeper
	writer  *ipc.FileWriter
	schema  *arrow.Schema
	account *memory.Account
	columns []arrowColumn

	rows, mostRows, batches int
}

// An arrowColumn holds a batch's numbers, or its text with the end of each string.
type arrowColumn struct {
	field
	words   []int64
	ends    []int32
	text    []byte
	present []byte // a bit for each row
	nulls   int
}

func openArrow(target Target, layout rows.Layout) (encoder, error) {
	fields := fieldsOf(layout)
	e := &arrowEncoder{out: errorKeeper{to: target.Writer}, account: target.Memory, mostRows: max(arrowBatchBytes/8/len(fields), arrowLeastRows)}
	if err := e.account.Charge(memory.Messages, arrowOverhead); err != nil {
		return nil, err
	}
	var described []arrow.Field
	for _, f := range fields {
		column, err := e.newColumn(f)
		if err != nil {
			return nil, err
		}
		e.columns, described = append(e.columns, column), append(described, arrow.Field{Name: f.name, Type: f.arrowType(), Nullable: true})
	}
	var err error
	e.schema = arrow.NewSchema(described, nil)
	e.writer, err = ipc.NewFileWriter(&e.out, ipc.WithSchema(e.schema))
	return e, err
}

func (f *field) arrowType() arrow.DataType {
	switch {
	case f.kind == tasks.Real:
		return arrow.PrimitiveTypes.Float64
	case f.kind == tasks.Whole || f.integers != nil:
		return arrow.PrimitiveTypes.Int64
	}
	return arrow.BinaryTypes.String
}

func (e *arrowEncoder) newColumn(f field) (c arrowColumn, err error) {
	c.field = f
	if c.present, err = memory.Alloc[byte](e.account, memory.Messages, (e.mostRows+7)/8); err != nil {
		return c, err
	}
	if f.names == nil || f.integers != nil {
		c.words, err = memory.AllocDirty[int64](e.account, memory.Messages, e.mostRows)
		return c, err
	}
	if c.ends, err = memory.Alloc[int32](e.account, memory.Messages, e.mostRows+1); err != nil {
		return c, err
	}
	c.text, err = memory.AllocDirty[byte](e.account, memory.Messages, 8*e.mostRows+arrowLongestID)
	c.text = c.text[:0]
	return c, err
}

func (e *arrowEncoder) write(block rows.Block) error {
	for row := range block.Len() {
		full := e.rows+1 == e.mostRows
		for i := range e.columns {
			c := &e.columns[i]
			if err := c.set(e.rows, c.value(block, row)); err != nil {
				return err
			}
			full = full || len(c.text) >= 8*e.mostRows
		}
		if e.rows++; full {
			if err := e.endBatch(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *arrowColumn) set(row int, value float64) (err error) {
	absent := c.names != nil && value < 0
	if absent {
		c.nulls++
	} else {
		c.present[row/8] |= 1 << (row % 8)
	}
	switch {
	case c.kind == tasks.Real:
		raw.As[float64](raw.Bytes(c.words))[row] = value
	case c.kind == tasks.Whole:
		c.words[row], err = c.whole(value)
	case c.words == nil:
		if !absent {
			c.text = c.names.Append(c.text, uint32(value))
		}
		c.ends[row+1] = int32(len(c.text))
	case absent:
		c.words[row] = 0
	default:
		c.words[row] = c.integers[int(value)]
	}
	return err
}

func (e *arrowEncoder) endBatch() error {
	if e.batches++; e.batches > arrowPaidBatches {
		if err := e.account.Charge(memory.Messages, arrowIndexPerBatch); err != nil {
			return err
		}
	}
	var columns []arrow.Array
	for i := range e.columns {
		c := &e.columns[i]
		parts := []*buffers.Buffer{buffers.NewBufferBytes(c.present[:(e.rows+7)/8])}
		if c.words != nil {
			parts = append(parts, buffers.NewBufferBytes(raw.Bytes(c.words[:e.rows])))
		} else {
			parts = append(parts, buffers.NewBufferBytes(raw.Bytes(c.ends[:e.rows+1])), buffers.NewBufferBytes(c.text))
		}
		columns = append(columns, arrays.MakeFromData(arrays.NewData(c.arrowType(), e.rows, parts, nil, c.nulls, 0)))
	}
	err := e.out.cause(e.writer.Write(arrays.NewRecordBatch(e.schema, columns, int64(e.rows))))
	for i := range e.columns {
		c := &e.columns[i]
		clear(c.present)
		c.text, c.nulls = c.text[:0], 0
	}
	e.rows = 0
	return err
}

func (e *arrowEncoder) finish() error {
	if e.rows > 0 {
		if err := e.endBatch(); err != nil {
			return err
		}
	}
	return e.out.cause(e.writer.Close())
}

func (*arrowEncoder) release() {}

// An errorKeeper remembers a writer's failure, which the library does not always wrap.
type errorKeeper struct {
	to  io.Writer
	err error
}

func (k *errorKeeper) Write(data []byte) (n int, err error) {
	if k.err == nil {
		n, k.err = k.to.Write(data)
	}
	return n, k.err
}

func (k *errorKeeper) cause(err error) error {
	if k.err != nil {
		return k.err
	}
	return err
}
