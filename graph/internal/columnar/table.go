// Package columnar turns typed columns into edges, for Parquet, Arrow and NumPy alike.
//
// A format describes its columns and offers a [Cursor] over each. A [Table]
// has them chosen as the columns of a text table are, and reads their rows.
package columnar

import (
	"context"
	"slices"
	"sync"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/table"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
)

// The evidence for choosing columns is a corner of the table.
const (
	sampleRows    = 500
	sampleColumns = 64
	sampleLength  = 64 // of a cell
)

// A Cursor steps through a column. A value's bytes last until the next step.
type Cursor interface {
	Next(*Value) error
}

// A Part is one file of a table.
type Part struct {
	Columns []Column
	Unnamed bool   // the columns are known by position only
	Pandas  string // the metadata under the key "pandas"

	// Sample calls use with a cursor over the first SampleRows rows of a column.
	Sample     func(column int, use func(Cursor))
	SampleRows int64
}

// A Table reads the parts of one table in turn. Its zero value is ready.
type Table struct {
	layout  *table.Layout
	rounded sync.Once

	// Of the current part.
	file    string
	sink    *format.Sink
	columns []Column // the stored ones, then the index if it is a range
	index   *rangeIndex
	stored  []int
}

// Start prepares for the rows of a part, and returns the columns to read.
func (t *Table) Start(in *format.Input, sink *format.Sink, part Part) (wanted []int, err error) {
	if len(part.Columns) > text.MaxColumns {
		return nil, fault.Inputf("%s has %d columns, over the limit of %d", in.Name, len(part.Columns), text.MaxColumns)
	}
	var schema table.Schema
	t.file, t.sink, t.columns = in.Name, sink, part.Columns
	if schema.Leading, t.index = pandasIndex(part.Pandas, part.Columns); t.index != nil {
		t.columns = append(slices.Clip(t.columns), Column{Name: t.index.Name, Kind: Signed})
	}
	for _, c := range t.columns {
		if schema.Numeric = append(schema.Numeric, c.Kind.Numeric()); !part.Unnamed {
			schema.Names = append(schema.Names, c.Name)
		}
	}
	if t.layout == nil {
		schema.Sample = t.sample(part)
		for place, c := range t.columns {
			// An array has one type, so beside ids that are text its weights are text too.
			if part.Unnamed && c.Kind == Text && len(schema.Sample) > 0 {
				schema.Numeric[place] = text.IsNumber(schema.Sample[0].Cell(place))
			}
		}
		t.layout, err = table.Choose(in, sink, schema)
	} else {
		err = t.layout.NextPart(in, schema.Names)
	}
	if err != nil {
		return nil, err
	}
	t.stored = nil
	for _, place := range t.layout.Wanted() {
		if place >= len(part.Columns) || slices.Contains(t.stored, place) {
			continue
		}
		c := t.columns[place]
		if c.Kind <= Bool && slices.Contains([]int{t.layout.Source, t.layout.Target, t.layout.Weight}, place) {
			return nil, fault.Inputf("column %s of %s holds neither text nor plain numbers; --columns picks others", c.Name, in.Name)
		} else if c.Kind != Other {
			t.stored = append(t.stored, place)
		}
	}
	return t.stored, nil
}

// sample returns the first rows as text. A column that cannot be read is left
// empty: that is an error only if it is chosen.
func (t *Table) sample(part Part) []text.Row {
	rows := make([]text.Row, min(max(part.SampleRows, 0), sampleRows))
	if len(t.columns) > sampleColumns {
		rows = rows[:min(len(rows), sampleRows*sampleColumns/len(t.columns))]
	}
	for i := range rows {
		rows[i] = text.Row{Line: i + 1, Cells: make([]string, len(t.columns))}
	}
	for place, c := range t.columns {
		fill := func(cursor Cursor) {
			var v Value
			for i := 0; i < len(rows) && cursor.Next(&v) == nil; i++ {
				if v.Bytes = v.Bytes[:min(len(v.Bytes), sampleLength)]; !v.Null {
					rows[i].Cells[place] = string(c.AppendText(nil, &v))
				}
			}
		}
		if place == len(part.Columns) {
			fill(&rangeCursor{t.index.Start, t.index.Step})
		} else if c.Kind != Other && len(rows) > 0 {
			part.Sample(place, fill)
		}
	}
	for i, r := range rows {
		for len(r.Cells) > 0 && r.Cells[len(r.Cells)-1] == "" {
			r.Cells = r.Cells[:len(r.Cells)-1]
		}
		rows[i] = r
	}
	return rows
}

// AddRows adds count rows, which have so many others before them in their part.
// It has a cursor for each column that Start returned, and is safe for concurrent use.
func (t *Table) AddRows(ctx context.Context, w *format.Writer, before, count int64, cursors []Cursor) error {
	r := &row{table: t, number: before, cells: make([]*cell, len(t.columns))}
	var cells []*cell
	follow := func(place int, cursor Cursor) {
		r.cells[place] = &cell{Column: t.columns[place], cursor: cursor}
		cells = append(cells, r.cells[place])
	}
	for i, place := range t.stored {
		follow(place, cursors[i])
	}
	if t.index != nil {
		follow(len(t.columns)-1, &rangeCursor{t.index.Start + before*t.index.Step, t.index.Step})
	}
	for range count {
		if r.number++; r.number%1024 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		for _, c := range cells {
			if err := c.cursor.Next(&c.value); err != nil {
				return err
			}
		}
		if err := t.layout.Add(w, r); err != nil {
			return err
		}
	}
	return nil
}
