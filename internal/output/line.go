package output

import (
	"math"
	"slices"

	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/tasks"
)

// A lineSyntax is all that the lines of one result have in common.
type lineSyntax struct {
	*escaper
	layout rows.Layout
	header []byte
	// What stands before the source, the vertex and each value.
	beforeSource, beforeVertex string
	beforeValue                []string
	absent                     string // stands for no vertex
}

func newLineSyntax(e *escaper, layout rows.Layout) *lineSyntax {
	s := &lineSyntax{escaper: e, layout: layout}
	var before []string
	for i, name := range layout.Header() {
		var lead []byte
		if i > 0 {
			lead = []byte{e.separator}
		} else if e.json {
			lead = []byte{'{'}
		}
		field := e.appendText(lead, []byte(name))
		if e.json {
			lead = slices.Concat(field, []byte{':'})
		} else {
			s.header = append(s.header, field...)
		}
		before = append(before, string(lead))
	}
	ids := len(before) - len(layout.Columns)
	s.beforeSource, s.beforeVertex, s.beforeValue = before[0], before[ids-1], before[ids:]
	if e.json {
		s.absent = "null"
	} else {
		s.header = append(s.header, '\n')
	}
	return s
}

// A lineFormatter turns rows into lines, for one goroutine.
type lineFormatter struct {
	*lineSyntax
	numbers *numberCache
	// opening is the start of every line of the current source.
	opening []byte
	id      []byte
}

// appendLines appends the block's rows until text is longer than limit, and
// returns how many it took.
func (f *lineFormatter) appendLines(text []byte, limit int, block rows.Block) ([]byte, int) {
	width, hasVertex := len(f.layout.Columns), f.layout.Shape != tasks.Summary
	for row, source := range block.Sources {
		if len(text) > limit {
			return text, row
		}
		if row == 0 || source != block.Sources[row-1] {
			f.startSource(source)
		}
		text = append(text, f.opening...)
		if hasVertex {
			text = f.appendName(text, f.layout.Vertices, block.Vertices[row])
		}
		text = f.appendValues(text, block.Values[row*width:][:width])
		if f.json {
			text = append(text, '}')
		}
		text = append(text, '\n')
	}
	return text, block.Len()
}

func (f *lineFormatter) startSource(source uint32) {
	f.opening = f.opening[:0]
	if f.layout.Shape != tasks.PerVertex {
		f.opening = f.appendName(append(f.opening, f.beforeSource...), f.layout.Sources, source)
	}
	if f.layout.Shape != tasks.Summary {
		f.opening = append(f.opening, f.beforeVertex...)
	}
}

func (f *lineFormatter) appendValues(text []byte, values []float64) []byte {
	for i, value := range values {
		if f.json {
			text = append(text, f.beforeValue[i]...)
		} else {
			text = append(text, f.separator)
		}
		switch column := &f.layout.Columns[i]; {
		case column.Kind == tasks.Label:
			f.id = append(f.id[:0], column.Labels[int(value)]...)
			text = f.appendText(text, f.id)
		case column.Kind == tasks.Vertex && value >= 0:
			text = f.appendName(text, f.layout.Vertices, uint32(value))
		case column.Kind == tasks.Vertex, f.json && (math.IsNaN(value) || math.IsInf(value, 0)):
			text = append(text, f.absent...)
		default:
			text = f.numbers.append(text, value)
		}
	}
	return text
}

// appendName writes an id in place, and again only if it needs escaping.
func (f *lineFormatter) appendName(text []byte, names rows.Names, number uint32) []byte {
	field := len(text)
	if f.json {
		text = append(text, '"')
	}
	start := len(text)
	text = names.Append(text, number)
	if !f.isPlain(text[start:]) {
		f.id = append(f.id[:0], text[start:]...)
		return f.appendText(text[:field], f.id)
	}
	if f.json {
		text = append(text, '"')
	}
	return text
}
