package graph

import (
	"bytes"
	"slices"

	"github.com/volley/volley/graph/internal/text"
)

// A table is the layout of an edge list, which all parts of a folder share.
type table struct {
	columns
	dialect text.Dialect
	header  []string
	// A row has between least and most fields.
	least, most int
	total       tally
}

// readEdges reads a table with an edge in each row.
func (l *loader) readEdges(in *input) error {
	declared, err := l.readDeclarations(in)
	if err != nil {
		return err
	}
	if l.table != nil {
		in.Delimiter = l.table.dialect.Delimiter
	}
	rows, err := in.Sniff()
	if err != nil {
		return err
	}
	header, rows, err := l.skipHeader(in, rows)
	if err != nil {
		return err
	}
	if l.table == nil {
		if len(rows) == 0 {
			return l.readRowless(in, declared)
		}
		if l.table, err = l.newTable(in, l.schemaOf(in, header, rows, declared), declared); err != nil {
			return err
		}
	}
	t := l.table
	in.Dialect = t.dialect
	found, err := l.eachRow(in, l.plainEdges(in, t), t.parse)
	if err != nil {
		return err
	}
	l.noteRows(found)
	if header == nil && l.graph.about.Parts == 1 && !l.NoHeader {
		l.checks = append(l.checks, func() { l.checkSizeLine(rows[0], found.rows) })
	}
	return l.checkCount(in, declared, found.rows)
}

// readRowless reads on in a part whose sample shows no row, which may be because the first is faulty.
func (l *loader) readRowless(in *input, declared declarations) error {
	_, err := l.eachRow(in, nil, func(_ *parser, row *text.Scanner) error {
		return row.Errorf("the first edge comes too far down to tell the layout; remove the lines above it")
	})
	if err != nil {
		return err
	}
	return l.checkCount(in, declared, 0)
}

// schemaOf describes the columns of a sample.
func (l *loader) schemaOf(in *input, header []string, rows []text.Row, declared declarations) schema {
	s := schema{file: in.Name, names: header}
	if header == nil && !l.NoHeader && !declared.konect {
		s.names = l.commentedHeader(in)
	} else if !slices.ContainsFunc(header, func(name string) bool { return !text.IsNumber(name) }) {
		s.names = nil // a line of counts that --header skips
	}
	width := max(len(s.names), 2)
	if s.names == nil {
		width = max(in.Dialect.Width, 2)
	}
	if len(l.Columns) > 0 && s.names == nil { // a last column may be mostly empty
		for _, row := range rows {
			width = max(width, len(row.Cells))
		}
	}
	for column := range width {
		numbers, _ := numericShare(rows, column)
		s.numeric = append(s.numeric, numbers > 0)
	}
	return s
}

func (l *loader) newTable(in *input, s schema, declared declarations) (t *table, err error) {
	width := len(s.numeric)
	t = &table{dialect: in.Dialect, header: s.names, most: width}
	if t.dialect.Braces && s.names == nil {
		s.numeric = s.numeric[:width-1]
	}
	if declared.konect && len(l.Columns) == 0 {
		l.Columns = declared.columns(width)
	}
	if t.columns, err = l.chooseColumns(s); err != nil {
		return nil, err
	}
	l.graph.about.Header, l.graph.about.Delimiter = l.Header || s.names != nil, string(rune(t.dialect.Delimiter))
	if t.least = max(t.source, t.target) + 1; len(l.Columns) > 0 && s.names == nil {
		t.most = text.MaxColumns
	} else if t.dialect.Delimiter == text.Spaces {
		t.least = width // a gap would shift the columns after it
	}
	t.dialect.Width, t.dialect.Braces = width, t.dialect.Braces && t.weight == none
	if l.Undirected || l.direction == bothWays {
		t.kind = none
	}
	return t, nil
}

// plainEdges returns the fast reader for a table that can have plain rows.
func (l *loader) plainEdges(in *input, t *table) *plainRows {
	width := t.dialect.Width
	if t.source != 0 || t.target != 1 || width > 3 || t.kind != none || t.dialect.Braces || l.sides[0] != "" {
		return nil
	}
	plain := l.newPlainRows(in, width == 3, 0, int64(l.builder.IDs.Direct()))
	plain.keepWeight = plain.keepWeight && t.weight != none
	return plain
}

func (t *table) parse(p *parser, row *text.Scanner) error {
	if t.repeatsHeader(row) {
		return nil
	}
	if len(row.Fields) < t.least || row.Filled > t.most {
		return t.widthError(row)
	}
	var ends [2][]byte
	for side, column := range [2]int{t.source, t.target} {
		if len(row.Fields[column]) == 0 {
			return row.Errorf("the %s is empty", pick(side == 0, "source", "target"))
		}
		var err error
		if ends[side], err = row.ID(row.Fields[column]); err != nil {
			return err
		}
	}
	weight, err := t.weightOf(p, row)
	if err != nil {
		return err
	}
	p.addRow(ends, weight, fieldAt(row, t.kind))
	return nil
}

// addRow adds the edge of a row, both ways if its type says so.
func (p *parser) addRow(ends [2][]byte, weight float64, kind []byte) {
	twoWay := len(kind) > 0 && (bytes.EqualFold(kind, []byte("undirected")) || bytes.EqualFold(kind, []byte("mutual")))
	if p.tally.rows++; twoWay {
		p.tally.twoWay++
	}
	p.add(ends[0], ends[1], weight, twoWay)
}

func fieldAt(row *text.Scanner, column int) []byte {
	if column == none || column >= len(row.Fields) {
		return nil
	}
	return row.Fields[column]
}

// repeatsHeader knows the header of a later part, or of files that were joined.
func (t *table) repeatsHeader(row *text.Scanner) bool {
	return slices.EqualFunc(row.Fields[:row.Filled], t.header, func(field []byte, name string) bool { return string(field) == name })
}

func (t *table) widthError(row *text.Scanner) error {
	hint := "--columns picks the ones to read"
	switch {
	case row.Filled == 1 && row.Line == 1:
		hint = "--delimiter says what separates them"
	case t.dialect.Delimiter == text.Spaces && t.header == nil:
		hint += ", and --format adjacency reads lists of neighbours"
	case row.Filled > t.most:
		hint = "put quotes around a field that holds " + delimiterName(t.dialect.Delimiter)
	}
	return row.Errorf("the row has %s, not %d; %s", counted(int64(row.Filled), "field", "fields"), t.dialect.Width, hint)
}

func (t *table) weightOf(p *parser, row *text.Scanner) (float64, error) {
	if t.weight != none {
		return p.weight(row, fieldAt(row, t.weight))
	}
	if !t.dialect.Braces || len(p.loader.Columns) > 0 {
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
	p.tally.weighted++
	return p.weight(row, value)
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

// noteRows draws what the rows so far say about the whole graph.
func (l *loader) noteRows(found tally) {
	total := &l.table.total
	total.rows += found.rows
	total.twoWay += found.twoWay
	l.weighted = l.weighted || found.weighted > 0
	if total.twoWay == total.rows && total.rows > 0 {
		l.direction = listedBack
	} else if l.direction == listedBack {
		l.direction = oneWay
	}
}
