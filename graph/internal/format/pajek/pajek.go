// Package pajek reads the first network of a Pajek file. Its relations are merged.
package pajek

import (
	"bytes"
	"cmp"
	"context"
	"strconv"
	"strings"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/markup"
	"github.com/volley/volley/graph/internal/nodelink"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
)

// Format is Pajek. It claims no ending, since edge lists are called .net too.
var Format = &format.Format{Name: "pajek", Matches: isPajek, Read: read, Columns: true, Labels: true, LongLines: true}

func isPajek(_ []text.Comment, sample []byte) bool {
	switch first, _ := text.Word(sample); strings.ToLower(string(first)) {
	case "*vertices", "*network":
		return true
	case "*description", "*partition", "*vector":
		return bytes.Contains(bytes.ToLower(sample), []byte("\n*vertices"))
	}
	return false
}

type reader struct {
	in    *format.Input
	graph *nodelink.Graph
	row   *text.Scanner

	section   func(first, rest []byte) error // reads a line; nil if those of this section are skipped
	direction nodelink.Direction
	aside     bool // in a partition, a vector or a later network
	networks  int
	hasEdges  bool

	countLine    int
	count, first int64 // of the vertices
	firstMode    int64 // in a two-mode network, the vertices of the first
	declared     bool
	matrixLine   int
	cells        int64 // of a matrix, so far
}

func read(ctx context.Context, in *format.Input, sink *format.Sink) error {
	return nodelink.Read(ctx, in, sink, func(g *nodelink.Graph) error {
		g.Naming, g.ImpliedWeight = []string{"label"}, true
		in.MaxLine = text.MaxList
		r := &reader{in: in, graph: g, first: 1}
		err := in.Each(ctx, 1, func(_ int, chunk *text.Scanner) error {
			r.row = chunk
			for line, ok := chunk.NextLine(); ok; line, ok = chunk.NextLine() {
				if err := r.parse(text.Word(line)); err != nil {
					return err
				}
			}
			return nil
		})
		switch {
		case err != nil:
			return err
		case r.networks == 0:
			return fault.Inputf(`%s is not a Pajek network: it has no line "*Vertices COUNT"`, in.Name)
		case !r.hasEdges:
			sink.Warnf("%s has no section of edges, such as *Arcs or *Edges; it may be truncated.", in.Name)
		case r.networks > 1:
			sink.Warnf("%s holds %d networks, of which only the first was read.", in.Name, r.networks)
		}
		return r.endSection()
	})
}

func (r *reader) parse(first, rest []byte) error {
	switch {
	case len(first) == 0 || first[0] == '%' || first[0] == '#':
		return nil
	case first[0] == '*':
		if err := r.endSection(); err != nil {
			return err
		}
		return r.startSection(strings.ToLower(string(first)), rest)
	case r.section == nil:
		return nil
	}
	return r.section(first, rest)
}

func (r *reader) startSection(name string, rest []byte) error {
	name, _, _ = strings.Cut(name, ":") // the number of a relation
	r.section, r.direction = nil, nodelink.OneWay
	if strings.HasPrefix(name, "*edges") {
		r.direction = nodelink.TwoWay
	}
	switch name {
	case "*network":
		r.aside = false
	case "*description":
	case "*partition", "*vector", "*permutation", "*cluster", "*hierarchy":
		r.aside = true
	case "*vertices":
		if !r.aside {
			return r.startNetwork(rest)
		}
	case "*arcs", "*edges":
		return r.startEdges(r.edge)
	case "*arcslist", "*edgeslist":
		return r.startEdges(r.list)
	case "*matrix":
		return r.startEdges(r.matrixRow)
	default:
		return r.row.Errorf("Volley does not read the Pajek section %s", text.Quote(name))
	}
	return nil
}

func (r *reader) startNetwork(rest []byte) error {
	if r.networks++; r.networks > 1 {
		return nil
	}
	all, rest := text.Word(rest)
	counts, ok := format.Counts([]string{string(all)})
	if !ok {
		return r.row.Errorf("*Vertices must be followed by their count")
	}
	r.countLine, r.count, r.section = r.row.Line, counts[0], r.vertex
	second, _ := text.Word(rest)
	if counts, ok = format.Counts([]string{string(second)}); ok && counts[0] < r.count {
		r.firstMode = counts[0]
	}
	return nil
}

func (r *reader) startEdges(section func(first, rest []byte) error) error {
	switch r.networks {
	case 0:
		return r.row.Errorf(`edges come before a line "*Vertices COUNT"`)
	case 1:
		r.section, r.hasEdges = section, true
	}
	return nil
}

func (r *reader) endSection() error {
	if line := r.matrixLine; line > 0 {
		rows, columns := r.matrixShape()
		cells := r.cells
		if r.matrixLine, r.cells = 0, 0; cells != rows*columns {
			return r.in.CountError(line, rows*columns, cells, "entries")
		}
	}
	return r.declare()
}

// declare adds the vertices, once it is known whether they are numbered from 0, as other programs may.
func (r *reader) declare() error {
	if r.declared || r.networks == 0 {
		return nil
	}
	r.declared = true
	return r.graph.Declare(r.countLine, uint32(r.first), r.count)
}

func (r *reader) number(field []byte) (uint32, error) {
	number, err := strconv.ParseInt(string(field), 10, 64)
	if err != nil {
		return 0, r.row.Errorf("%s is not the number of a vertex", text.Quote(field))
	} else if number < r.first || number-r.first >= r.count {
		return 0, r.row.Errorf("there is no vertex %d: line %d declares %d to %d", number, r.countLine, r.first, r.first+r.count-1)
	}
	return uint32(number), nil
}

func (r *reader) vertex(first, rest []byte) error {
	if !r.declared && string(first) == "0" {
		r.first = 0
	}
	vertex, err := r.number(first)
	if err = cmp.Or(r.declare(), err); err != nil || !r.graph.Names("label") {
		return err
	}
	label, ok := labelOf(bytes.TrimSpace(rest))
	if !ok {
		return r.row.Errorf("the quote around the label is never closed; --vertex-id id ignores labels")
	}
	if label, err = r.row.ID(label); err != nil {
		return err
	}
	if bytes.Contains(label, []byte("&#")) {
		label = markup.Unescape(label)
	}
	return r.graph.Label(vertex, "label", label)
}

// labelOf returns the first word, or what is in quotes. NetworkX leaves quotes within a label as they are.
func labelOf(rest []byte) (label []byte, ok bool) {
	if len(rest) == 0 || rest[0] != '"' {
		label, _ = text.Word(rest)
		return label, true
	}
	inner := false
	for i := 1; i < len(rest); i++ {
		switch ends := i+1 == len(rest) || rest[i+1] <= ' '; {
		case rest[i] != '"':
		case ends && (!inner || bytes.IndexByte(rest[i+1:], '"') < 0):
			return rest[1:i], true
		default:
			inner = !inner
		}
	}
	return nil, false
}

func (r *reader) edge(first, rest []byte) error {
	if first[len(first)-1] == ':' { // the number of a relation
		first, rest = text.Word(rest)
	}
	second, rest := text.Word(rest)
	from, err1 := r.number(first)
	to, err2 := r.number(second)
	if err := cmp.Or(err1, err2); err != nil {
		return err
	}
	// What follows may instead say how or when to draw the edge.
	if value, _ := text.Word(rest); len(value) > 0 && (strings.IndexByte("0123456789+-.", value[0]) >= 0 || text.IsNumber(string(value))) {
		if err := r.graph.Value(r.row.Line, "weight", value); err != nil {
			return err
		}
	}
	return r.graph.Join(from, to, r.direction)
}

func (r *reader) list(first, rest []byte) error {
	from, err := r.number(first)
	for field, rest := text.Word(rest); len(field) > 0 && err == nil; field, rest = text.Word(rest) {
		var to uint32
		if to, err = r.number(field); err == nil {
			err = r.graph.Join(from, to, r.direction)
		}
	}
	return err
}

func (r *reader) matrixShape() (rows, columns int64) {
	if r.firstMode > 0 {
		return r.firstMode, r.count - r.firstMode
	}
	return r.count, r.count
}

// matrixRow reads entries, of which a row may take several lines. Those of a two-mode matrix run both ways.
func (r *reader) matrixRow(field, rest []byte) error {
	rows, columns := r.matrixShape()
	if r.matrixLine = r.countLine; r.firstMode > 0 {
		r.direction = nodelink.TwoWay
	}
	for ; len(field) > 0; field, rest = text.Word(rest) {
		if r.cells++; r.cells > rows*columns {
			return r.row.Errorf("the matrix has more than the %d by %d entries that line %d declares", rows, columns, r.countLine)
		}
		if value, err := strconv.ParseFloat(string(bytes.Replace(field, []byte(","), []byte("."), 1)), 64); err != nil {
			return r.row.Errorf("the entry %s is not a number", text.Quote(field))
		} else if value == 0 {
			continue
		}
		from, to := r.first+(r.cells-1)/columns, r.first+r.firstMode+(r.cells-1)%columns
		if err := cmp.Or(r.graph.Value(r.row.Line, "weight", field), r.graph.Join(uint32(from), uint32(to), r.direction)); err != nil {
			return err
		}
	}
	return nil
}
