package columnar

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go"

	"github.com/volley/volley/graph/internal/ids"
	"github.com/volley/volley/internal/fault"
)

const batchRows = 256

// A Row is the current row of a row group. Its cells are numbered like File.Names.
type Row struct {
	file    *File
	number  int64
	cursors []*cursor // by column; nil if it is not read
	read    []*cursor
}

// A cursor steps through one column chunk.
type cursor struct {
	pages  parquet.Pages
	page   parquet.Page
	reader parquet.ValueReader
	batch  [batchRows]parquet.Value
	text   []byte
	values []parquet.Value // the current value and those after it
}

// Each calls use for every row of a row group.
func (f *File) Each(ctx context.Context, group int, use func(*Row) error) (err error) {
	defer f.recoverInto(&err)
	groups := f.file.RowGroups()
	row := &Row{file: f, cursors: make([]*cursor, len(f.wanted))}
	for _, before := range groups[:group] {
		row.number += before.NumRows()
	}
	for i, c := range f.wanted {
		if c != nil {
			row.cursors[i] = &cursor{pages: groups[group].ColumnChunks()[c.index].Pages()}
			row.read = append(row.read, row.cursors[i])
			defer row.cursors[i].close()
		}
	}
	for range groups[group].NumRows() {
		if row.number++; row.number%batchRows == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if err := row.advance(); err != nil {
			return f.damaged(err)
		}
		if err := use(row); err != nil {
			return err
		}
	}
	for _, c := range row.read {
		if !errors.Is(c.advance(), io.EOF) {
			return f.damaged(errors.New("a column has more values than its row group has rows"))
		}
	}
	return nil
}

func (r *Row) advance() error {
	for _, c := range r.read {
		if err := c.advance(); errors.Is(err, io.EOF) {
			return errors.New("a column has fewer values than its row group has rows")
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (c *cursor) advance() error {
	if len(c.values) > 1 {
		c.values = c.values[1:]
		return nil
	}
	for {
		if c.page != nil {
			count, err := c.reader.ReadValues(c.batch[:])
			if c.values = c.batch[:count]; count > 0 || err != nil && !errors.Is(err, io.EOF) {
				return ignoreEOF(err)
			}
			parquet.Release(c.page)
		}
		var err error
		if c.page, err = c.pages.ReadPage(); err != nil {
			c.page = nil
			return err
		}
		c.reader = c.page.Values()
	}
}

func ignoreEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (c *cursor) close() {
	parquet.Release(c.page)
	_ = c.pages.Close() // it only returns buffers
}

// Errorf returns an input error about the row.
func (r *Row) Errorf(format string, args ...any) error {
	return fault.Inputf("%s, row %d: %w", r.file.name, r.number, fmt.Errorf(format, args...))
}

// Text returns a cell as text, or nil if it is null or not read.
func (r *Row) Text(cell int) []byte {
	if r.file.wanted[cell] == nil || r.cursors[cell].values[0].IsNull() {
		return nil
	}
	if value := r.cursors[cell].values[0]; r.file.wanted[cell].kind != textKind {
		return []byte(value.String())
	}
	return r.cursors[cell].values[0].ByteArray()
}

// ID returns a cell as an id, valid until the next row.
func (r *Row) ID(cell int) (text []byte, err error) {
	c, value := r.file.wanted[cell], r.cursors[cell].values[0]
	if value.IsNull() {
		return nil, r.Errorf("column %s is null", c.name)
	}
	if text, err = c.appendID(r.cursors[cell].text[:0], value); err != nil {
		return nil, r.Errorf("column %s %w", c.name, err)
	}
	if r.cursors[cell].text = text; len(text) > ids.MaxLength {
		return nil, r.Errorf("an id of %d bytes is over the limit of %d", len(text), ids.MaxLength)
	}
	return text, nil
}

// Number returns a cell as a number.
func (r *Row) Number(cell int) (float64, error) {
	c, value := r.file.wanted[cell], r.cursors[cell].values[0]
	if value.IsNull() {
		return 0, r.Errorf("column %s is null", c.name)
	}
	number, ok := c.number(value)
	if !ok {
		return 0, r.Errorf("column %s does not hold a number", c.name)
	}
	return number, nil
}
