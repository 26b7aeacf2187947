package graph

import (
	"bytes"
	"context"
	"slices"
	"strings"

	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
)

// ReadVertices reads a file with one id on each line, or a table with a column
// of them. It keeps their order and their repeats.
func (g *Graph) ReadVertices(path string) (vertices []uint32, err error) {
	ctx := context.Background()
	stream, err := text.Open(ctx, path, nil, text.Options{Memory: g.account, Warn: g.warn})
	if err != nil {
		return nil, err
	}
	defer stream.Close()
	list := vertexList{stream: stream, known: func(id string) bool { _, ok := g.IDs.Find(id); return ok }}
	err = list.read(ctx, func(row *text.Scanner, id []byte) error {
		vertex, ok := g.IDs.table.Find(id)
		if !ok {
			return row.Errorf("the graph has no vertex %s%s", text.Quote(id), pick(severalFields(id), "; give one id on each line", ""))
		}
		vertices = append(vertices, vertex)
		return nil
	})
	if err == nil && len(vertices) == 0 {
		err = fault.Inputf("%s lists no vertices", stream.Name)
	}
	if err != nil {
		return nil, err
	}
	return vertices, nil
}

// addVertices adds the vertices that a file lists to the graph being read.
func (l *loader) addVertices(path string) error {
	stream, err := l.open(path, nil)
	if err != nil {
		return err
	}
	defer stream.Close()
	stream.Delimiter = 0 // that of the edges need not be this file's
	sink := l.builder.Sinks[0]
	list := vertexList{stream: stream, known: func(string) bool { return false }, strict: true}
	return list.read(l.ctx, func(row *text.Scanner, id []byte) error {
		if !bytes.HasPrefix(id, []byte(l.sides[0])) && !bytes.HasPrefix(id, []byte(l.sides[1])) {
			return row.Errorf("in this bipartite graph, an id must start with %s or %s", l.sides[0], l.sides[1])
		}
		sink.AddVertex(id)
		return sink.Err()
	})
}

// A vertexList is a file of ids.
type vertexList struct {
	stream *text.Stream
	// known tells an id from a header or a comment that is spelled the same.
	known func(id string) bool
	// strict refuses a line that looks like several fields, since no graph will.
	strict bool
}

func (v vertexList) read(ctx context.Context, use func(row *text.Scanner, id []byte) error) error {
	rows, err := sampleSideFile(ctx, v.stream)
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
	if column == none {
		v.stream.Dialect = text.Dialect{}
		return v.stream.Each(ctx, 1, func(_ int, chunk *text.Scanner) error { return v.eachLine(chunk, checked) })
	}
	return v.stream.Each(ctx, 1, func(_ int, row *text.Scanner) error {
		for row.Next() {
			field := fieldAt(row, column)
			if len(field) == 0 || row.Filled > v.stream.Dialect.Width {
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
// none if each line is one id.
func (v vertexList) skipHeader(rows []text.Row) (int, error) {
	for i, row := range rows[:min(len(rows), mostTitleRows)] {
		if v.known(strings.Join(row.Cells, " ")) || slices.ContainsFunc(row.Cells, v.known) || !slices.ContainsFunc(row.Cells, isWord) {
			break
		}
		if i > 0 && rows[i-1].NextLine == row.Line && (len(rows[i-1].Cells) >= len(row.Cells) || v.stream.Dialect.Delimiter == text.Spaces) {
			break // a list of names may well hold "Node"
		}
		column, below := findColumn(row.Cells, "vertex"), rows[i+1:]
		if column == none || !isColumnName(row.Cells[column], column, below) {
			if len(row.Cells) == 1 && v.strict && len(below) > 1 && wordsOverNumbers(row, below) {
				v.stream.Warn("Line %d of %s, %s, was read as a vertex; if it is a header, call the column vertex.", row.Line, v.stream.Name, text.Quote(row.Cells[0]))
			}
			continue
		}
		if namesEnds(row.Cells) {
			return none, v.stream.Errorf(row.Line, "this is a table of edges, not a list of vertices")
		}
		_, err := v.stream.SkipHeader(row)
		if len(row.Cells) == 1 || v.stream.Dialect.Delimiter == text.Spaces && len(below) > 0 && len(below[0].Cells) < len(row.Cells) {
			column = none
		}
		return column, err
	}
	return none, nil
}

// isColumnName tells a header such as node_id from the first of node_a, node_b.
func isColumnName(cell string, column int, below []text.Row) bool {
	words := wordsOf(cell)
	onlyKeywords := !slices.ContainsFunc(words, func(word string) bool { return !mentions(word, vertexWords) })
	return onlyKeywords || len(below) > 0 && words[len(words)-1] == "id" && !mentions(below[0].Cell(column), vertexWords)
}

// eachLine calls use for every line that holds an id.
func (v vertexList) eachLine(chunk *text.Scanner, use func(row *text.Scanner, field []byte) error) error {
	for line, ok := chunk.NextLine(); ok; line, ok = chunk.NextLine() {
		id, quoted := line, false
		if len(id) == 0 || id[0] < '0' || id[len(id)-1]-'0' > 9 {
			id, quoted = v.unwrap(line)
		}
		if len(id) == 0 {
			continue
		}
		if v.strict && !quoted && (severalFields(id) || id[0] == '"' || id[0] == '`') {
			return chunk.Errorf("%s does not look like one id; give one on each line, in quotes if need be, or a header with a column vertex", text.Quote(id))
		}
		if err := use(chunk, id); err != nil {
			return err
		}
	}
	return nil
}

// unwrap rids a line of its spaces, empty cells and quotes. A comment comes back empty.
func (v vertexList) unwrap(line []byte) (id []byte, quoted bool) {
	id = bytes.Trim(line, " \t\r")
	if v.known(string(id)) {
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

func severalFields(line []byte) bool {
	first, rest := text.Word(line)
	return bytes.ContainsAny(line, ",;\t|") || len(rest) > 0 && text.IsNumber(string(first))
}
