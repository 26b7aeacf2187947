package sidefile

import (
	"bytes"
	"context"
	"slices"
	"strings"

	"github.com/volley/volley/graph/internal/table"
	"github.com/volley/volley/graph/internal/text"
)

// A List is a file of ids.
type List struct {
	Stream *text.Stream
	// Known tells an id from a header or a comment that is spelled the same.
	Known func(id string) bool
	// Strict refuses a line that looks like several fields, since no graph will.
	Strict bool
	// DataAfter is the delimiter after which a line may hold data about its vertex; 0 if it may not.
	DataAfter byte
}

// Read calls use for each id.
func (v List) Read(ctx context.Context, use func(row *text.Scanner, id []byte) error) error {
	rows, err := sample(ctx, v.Stream)
	if err != nil {
		return err
	}
	column, err := v.skipHeader(rows)
	if err != nil {
		return err
	}
	checked := func(row *text.Scanner, field []byte) error {
		id, err := row.ID(field)
		if err != nil {
			return err
		}
		return use(row, id)
	}
	if column == table.None {
		v.Stream.Dialect = text.Dialect{}
		return v.Stream.Each(ctx, 1, func(_ int, chunk *text.Scanner) error { return v.eachLine(chunk, checked) })
	}
	return v.Stream.Each(ctx, 1, func(_ int, row *text.Scanner) error {
		for row.Next() {
			field := row.Field(column)
			if len(field) == 0 || row.Filled > v.Stream.Dialect.Width {
				return row.Errorf("the row has no id, or more fields than the header")
			}
			if err := checked(row, field); err != nil {
				return err
			}
		}
		return row.Err()
	})
}

// skipHeader uses up any title and header. It returns the column of ids, or
// table.None if each line is one id.
func (v List) skipHeader(rows []text.Row) (int, error) {
	for i, row := range rows[:min(len(rows), table.MostTitleRows)] {
		if v.Known(strings.Join(row.Cells, " ")) || slices.ContainsFunc(row.Cells, v.Known) || !slices.ContainsFunc(row.Cells, table.IsWord) {
			break
		}
		if i > 0 && rows[i-1].NextLine == row.Line && (len(rows[i-1].Cells) >= len(row.Cells) || v.Stream.Dialect.Delimiter == text.Spaces) {
			break // a list of names may well hold "Node"
		}
		column, below := findColumn(row.Cells, "vertex"), rows[i+1:]
		if column == table.None || !isColumnName(row.Cells[column], column, below) {
			if len(row.Cells) == 1 && v.Strict && len(below) > 1 && table.WordsOverNumbers(row, below) {
				v.Stream.Warn("Line %d of %s, %s, was read as a vertex; if it is a header, call the column vertex.", row.Line, v.Stream.Name, text.Quote(row.Cells[0]))
			}
			continue
		}
		if table.NamesEnds(row.Cells) {
			return table.None, v.Stream.Errorf(row.Line, "this is a table of edges, not a list of vertices")
		}
		_, err := v.Stream.SkipHeader(row)
		if len(row.Cells) == 1 || v.Stream.Dialect.Delimiter == text.Spaces && len(below) > 0 && len(below[0].Cells) < len(row.Cells) {
			column = table.None
		}
		return column, err
	}
	return table.None, nil
}

// isColumnName tells a header such as node_id from the first of node_a, node_b.
func isColumnName(cell string, column int, below []text.Row) bool {
	words := table.Words(cell)
	onlyKeywords := !slices.ContainsFunc(words, func(word string) bool { return !table.Mentions(word, vertexWords) })
	return onlyKeywords || len(below) > 0 && words[len(words)-1] == "id" && !table.Mentions(below[0].Cell(column), vertexWords)
}

// eachLine calls use for every line that holds an id.
func (v List) eachLine(chunk *text.Scanner, use func(row *text.Scanner, field []byte) error) error {
	for line, ok := chunk.NextLine(); ok; line, ok = chunk.NextLine() {
		id, quoted := line, false
		if len(id) == 0 || id[0] < '0' || id[len(id)-1]-'0' > 9 {
			id, quoted = v.unwrap(line)
		}
		if v.DataAfter != 0 && !quoted {
			whole := len(id)
			id = v.withoutData(id)
			quoted = len(id) < whole && id[0] != '"' // as good as quoted
		}
		if len(id) == 0 {
			continue
		}
		if v.Strict && !quoted && (SeveralFields(id) || id[0] == '"' || id[0] == '`') {
			return chunk.Errorf("%s does not look like one id; give one on each line, in quotes if need be, or a header with a column vertex", text.Quote(id))
		}
		if err := use(chunk, id); err != nil {
			return err
		}
	}
	return nil
}

// withoutData cuts a line at its delimiter, or at any that follows a number.
func (v List) withoutData(line []byte) []byte {
	end := bytes.IndexAny(line, " \t,;|")
	if end <= 0 {
		return line
	}
	if !text.IsNumber(string(line[:end])) || line[end] == ' ' && v.DataAfter != text.Spaces && bytes.IndexByte(line, v.DataAfter) >= 0 {
		end = bytes.IndexAny(line, text.Pick(v.DataAfter == text.Spaces, " \t", string(rune(v.DataAfter))))
	}
	if end <= 0 {
		return line
	}
	return bytes.TrimSpace(line[:end])
}

// unwrap rids a line of its spaces, empty cells and quotes. A comment comes back empty.
func (v List) unwrap(line []byte) (id []byte, quoted bool) {
	id = bytes.Trim(line, " \t\r")
	if v.Known(string(id)) {
		return id, false
	}
	id = bytes.TrimRight(id, " \t,;")
	switch {
	case len(id) > 1 && id[0] == '"' && id[len(id)-1] == '"':
		return bytes.ReplaceAll(id[1:len(id)-1], []byte(`""`), []byte(`"`)), true
	case len(id) > 0 && (id[0] == '#' || id[0] == '%'):
		return nil, false
	}
	return id, false
}

// SeveralFields reports whether a line looks like more than one id.
func SeveralFields(line []byte) bool {
	first, rest := text.Word(line)
	return bytes.ContainsAny(line, ",;\t|") || len(rest) > 0 && text.IsNumber(string(first))
}
