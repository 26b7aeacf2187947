package edgelist

import (
	"bytes"
	"slices"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/text"
)

// A textRow shows the current row of a scanner to the table's layout.
type textRow struct {
	*text.Scanner
	source int
	_      [64]byte // keeps rows out of each other's cache lines
}

func (t *textRow) Text(column int) []byte { return t.Field(column) }

func (t *textRow) ID(column int) ([]byte, error) {
	if len(t.Field(column)) == 0 {
		return nil, t.Errorf("the %s is empty", text.Pick(column == t.source, "source", "target"))
	}
	return t.Scanner.ID(t.Fields[column])
}

func (t *textRow) Number(column int) (float64, error) {
	field := t.Field(column)
	if len(field) == 0 {
		return 0, t.Errorf("the weight is missing")
	}
	number, ok := t.Scanner.Number(field)
	if !ok {
		return 0, t.Errorf("the weight %s is not a number", text.Quote(field))
	}
	return number, nil
}

func (r *reader) parse(w *format.Writer, cells *textRow, row *text.Scanner) error {
	if r.repeatsHeader(row) {
		return nil
	}
	if len(row.Fields) < r.least || row.Filled > r.most {
		return r.widthError(row)
	}
	if r.numbered && len(row.Fields[0]) == len("total") && bytes.EqualFold(row.Fields[0], []byte("total")) {
		return row.Errorf("this looks like a row of totals, not an edge; remove it")
	}
	weight, err := r.attributeWeight(row)
	if err != nil {
		return err
	}
	w.Rows++
	cells.Scanner, cells.source = row, r.layout.Source
	return r.layout.AddWeighing(w, cells, weight)
}

// repeatsHeader knows the header of a later part, or of files that were joined.
func (r *reader) repeatsHeader(row *text.Scanner) bool {
	return slices.EqualFunc(row.Fields[:row.Filled], r.header[r.rowNames:], func(field []byte, name string) bool { return string(field) == name })
}

func (r *reader) widthError(row *text.Scanner) error {
	hint := "--columns picks the ones to read"
	switch {
	case row.Filled == 1 && row.Line == 1:
		hint = "--delimiter says what separates them"
	case r.dialect.Delimiter == text.Spaces && r.header == nil:
		hint += ", and --format adjacency reads lists of neighbours"
	case row.Filled > r.most:
		hint = "put quotes around a field that holds " + text.DelimiterName(text.Spelling(r.dialect.Delimiter))
	}
	return row.Errorf("the row has %s, not %d; %s", text.Counted(int64(row.Filled), "field", "fields"), r.dialect.Width, hint)
}

// attributeWeight returns the weight in a row's last field, in a table whose rows end in attributes; else 1.
func (r *reader) attributeWeight(row *text.Scanner) (float64, error) {
	if !r.dialect.Braces || len(r.sink.Columns) > 0 {
		return 1, nil
	}
	attributes := row.Fields[row.Filled-1]
	if attributes[0] != '{' || attributes[len(attributes)-1] != '}' {
		return 0, row.Errorf("the row does not end in attributes such as {'weight': 2}, as the first does")
	}
	value, ok := weightAttribute(attributes)
	if !ok {
		return 1, nil
	}
	if !r.attributed.Load() {
		r.attributed.Store(true)
	}
	return r.sink.Weight(row, value)
}

// weightAttribute finds the weight in a dictionary that NetworkX wrote.
func weightAttribute(attributes []byte) (value []byte, ok bool) {
	if _, value, ok = bytes.Cut(attributes, []byte(`'weight':`)); !ok {
		if _, value, ok = bytes.Cut(attributes, []byte(`"weight":`)); !ok {
			return nil, false
		}
	}
	value = value[:bytes.IndexAny(value, ",}")]
	if _, inner, wrapped := bytes.Cut(value, []byte("(")); wrapped { // np.float64(1.5)
		value = inner
	}
	return bytes.Trim(value, ` )'"`), true
}
