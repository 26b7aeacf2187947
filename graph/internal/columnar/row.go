package columnar

import (
	"bytes"
	"fmt"
	"math"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/ids"
	"github.com/volley/volley/internal/fault"
)

// A row is the current row of some cursors.
type row struct {
	table  *Table
	number int64
	cells  []*cell // nil for a column that is not read
}

type cell struct {
	Column
	cursor Cursor
	value  Value
	text   []byte
}

func (r *row) Errorf(format string, args ...any) error {
	return fault.Inputf("%s, row %d: %w", r.table.file, r.number, fmt.Errorf(format, args...))
}

func (r *row) Text(column int) []byte {
	c := r.cells[column]
	switch {
	case c == nil || c.value.Null:
		return nil
	case c.Kind == Text:
		return c.value.Bytes
	}
	c.text = c.AppendText(c.text[:0], &c.value)
	return c.text
}

func (r *row) ID(column int) ([]byte, error) {
	c, id := r.cells[column], r.Text(column)
	switch {
	case c.value.Null:
		return nil, r.Errorf("column %s is null", c.Name)
	case c.Kind == Text:
		if err := format.CheckID(id); err != nil {
			return nil, r.Errorf("the id in column %s %w", c.Name, err)
		}
	case c.Kind == Decimal && bytes.IndexByte(id, '.') >= 0:
		return nil, r.Errorf("column %s holds %s, which is no exact id", c.Name, id)
	case c.Kind.precision() > 0:
		return id, r.checkFloat(c, id)
	}
	return id, nil
}

func (r *row) checkFloat(c *cell, id []byte) error {
	size := math.Abs(c.Kind.float(c.value.Bits))
	if size != math.Trunc(size) || size > largestExact {
		return r.Errorf("column %s holds %s, which is no exact id", c.Name, id)
	}
	if exact := int64(1) << c.Kind.precision(); size >= float64(exact) {
		r.table.rounded.Do(func() {
			r.table.sink.Warnf("Column %s of %s holds ids such as %s as floats that are exact only below %d, so different ids may have been saved as one; save them as integers.", c.Name, r.table.file, id, exact)
		})
	}
	return nil
}

func (r *row) Number(column int) (float64, error) {
	c := r.cells[column]
	if c == nil || c.value.Null {
		return 0, r.Errorf("column %s is null", r.table.columns[column].Name)
	}
	if len(c.value.Bytes) <= ids.MaxLength {
		if number, ok := c.Number(&c.value); ok {
			return number, nil
		}
	}
	return 0, r.Errorf("column %s does not hold a number", c.Name)
}
