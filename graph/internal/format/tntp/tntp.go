// Package tntp reads a road network in the format of the Transportation Networks
// collection: lines of metadata, and then a row for each link.
package tntp

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/ids"
	"github.com/volley/volley/graph/internal/table"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
)

// Format is TNTP. It claims no ending, since a .tntp file without metadata is a plain table.
var Format = &format.Format{Name: "tntp", Matches: isTNTP, Read: read, Columns: true}

// standard are the columns of a file that does not name its own.
var standard = []string{"init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power", "speed", "toll", "link_type"}

func isTNTP(_ []text.Comment, sample []byte) bool {
	return len(sample) > 0 && (sample[0] == '<' || sample[0] == '~') && bytes.Contains(sample, []byte("<NUMBER OF "))
}

// A count is a number in the metadata; its line is 0 if there is none.
type count struct {
	value int64
	line  int
}

type metadata struct {
	nodes, links, firstThrough count
	header                     string // the last comment
}

func readMetadata(ctx context.Context, in *format.Input) (m metadata, err error) {
	counts := map[string]*count{"<NUMBER OF NODES": &m.nodes, "<NUMBER OF LINKS": &m.links, "<FIRST THRU NODE": &m.firstThrough}
	for ; ctx.Err() == nil; in.SkipTo(in.Line() + 1) {
		line, ok, err := in.Peek()
		switch {
		case !ok || len(line) > 0 && line[0] != '<' && line[0] != '~':
			return m, err
		case len(line) > 1 && line[0] == '~':
			m.header = string(line[1:])
		}
		tag, rest, _ := bytes.Cut(line, []byte(">"))
		word, _ := text.Word(rest)
		if values, ok := format.Counts([]string{string(word)}); ok && counts[string(tag)] != nil {
			*counts[string(tag)] = count{values[0], in.Line()}
		}
	}
	return m, ctx.Err()
}

// split cuts a line into fields, up to the semicolon that ends it.
func split(fields [][]byte, line []byte) [][]byte {
	line, _, _ = bytes.Cut(line, []byte(";"))
	for field, rest := text.Word(line); len(field) > 0 && len(fields) < text.MaxColumns; field, rest = text.Word(rest) {
		if field[0] == '~' {
			break
		} else if string(field) != ":" {
			fields = append(fields, field)
		}
	}
	return fields
}

// names returns what so many columns are called. Names may hold spaces where tabs part them.
func (m metadata) names(width int) []string {
	header, _, _ := strings.Cut(m.header, ";")
	for _, names := range [][]string{strings.Split(header, "\t"), strings.Fields(header)} {
		for i := range names {
			names[i] = strings.TrimSpace(names[i])
		}
		if names = slices.DeleteFunc(names, func(name string) bool { return name == "" || name == ":" }); len(names) == width {
			return names
		}
	}
	return append(slices.Clone(standard), make([]string, width)...)[:width]
}

func choose(in *format.Input, sink *format.Sink, m metadata) (layout *table.Layout, width int, err error) {
	first, _, err := in.Peek()
	fields := split(nil, first)
	switch {
	case err != nil:
		return nil, 0, err
	case bytes.HasPrefix(first, []byte("Origin")):
		return nil, 0, fault.Inputf("%s is a TNTP table of trips; the network is in the file whose name ends in _net.tntp", in.Name)
	case len(fields) < 2:
		return nil, 0, in.Errorf(in.Line(), `expected a link such as "FROM TO CAPACITY LENGTH ;"; the file may be truncated`)
	}
	schema := table.Schema{Names: m.names(len(fields)), Numeric: slices.Repeat([]bool{true}, len(fields))}
	if len(sink.Columns) == 0 {
		sink.Columns = []string{"1", "2"}
		if likely := table.NamedLikeWeight(schema.Names[2:]); len(likely) > 0 {
			sink.Columns = append(sink.Columns, strconv.Itoa(likely[0]+3))
		} else if len(fields) > 2 && !sink.Unweighted {
			sink.Warnf("No column of %s is named like a length, so its links are unweighted; --columns 1,2,3 picks one.", in.Name)
		}
	}
	layout, err = table.Choose(in, sink, schema)
	return layout, len(fields), err
}

func read(ctx context.Context, in *format.Input, sink *format.Sink) error {
	m, err := readMetadata(ctx, in)
	if err = cmp.Or(err, sink.CheckCount(in, m.nodes.line, m.nodes.value, 4)); err != nil {
		return err
	}
	layout, width, err := choose(in, sink, m)
	if err != nil {
		return err
	}
	row, numbered := &link{}, !sink.HasSides()
	links, err := sink.EachChunk(ctx, in, 1, func(w *format.Writer, chunk *text.Scanner) error {
		row.Scanner = chunk
		for line, ok := chunk.NextLine(); ok; line, ok = chunk.NextLine() {
			if row.fields = split(row.fields[:0], line); len(row.fields) == 0 {
				continue
			} else if len(row.fields) < width {
				return row.Errorf("the link has %d fields, not %d", len(row.fields), width)
			}
			for _, end := range row.fields[:2] {
				number, ok := ids.Canonical(end)
				numbered = numbered && ok && number >= 1 && number <= m.nodes.value
			}
			if err := layout.Add(w, row); err != nil {
				return err
			}
			w.Rows++
		}
		return nil
	})
	if err != nil {
		return err
	}
	if err := m.check(in, sink, links); err != nil || !numbered {
		return err
	}
	// Some networks have other ids, and then only count their nodes.
	var id []byte
	w := sink.Writers[0]
	for node := int64(1); node <= m.nodes.value && err == nil; node++ {
		id = strconv.AppendInt(id[:0], node, 10)
		w.Vertex(id)
		err = cmp.Or(w.Err(), ctx.Err())
	}
	return err
}

func (m metadata) check(in *format.Input, sink *format.Sink, links int64) error {
	if links < m.links.value {
		return in.CountError(m.links.line, m.links.value, links, "links")
	} else if m.links.line > 0 && links > m.links.value {
		sink.Warnf("Line %d of %s declares %d links, but the file holds %d.", m.links.line, in.Name, m.links.value, links)
	}
	if m.firstThrough.value > 1 {
		sink.Warnf("Line %d of %s lets no route pass through the nodes below %d, but here they are vertices like any other.", m.firstThrough.line, in.Name, m.firstThrough.value)
	}
	return nil
}

// A link is a row of the table.
type link struct {
	*text.Scanner
	fields [][]byte
}

func (l *link) Text(column int) []byte { return l.fields[column] }

func (l *link) ID(column int) ([]byte, error) { return l.Scanner.ID(l.fields[column]) }

func (l *link) Number(column int) (float64, error) {
	number, ok := l.Scanner.Number(l.fields[column])
	if !ok {
		return 0, l.Errorf("the weight %s is not a number", text.Quote(l.fields[column]))
	}
	return number, nil
}
