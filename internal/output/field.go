package output

import (
	"fmt"
	"math"

	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/tasks"
)

// A field is one column of a result, the source and the vertex included, for
// the formats that treat all columns alike.
type field struct {
	name string
	kind tasks.Kind
	// names is nil for a number. Otherwise a value picks a name, or none if it
	// is negative.
	names    rows.Names
	integers rows.Integers // the names again, if they are such
	optional bool
	value    func(block rows.Block, row int) float64
}

func fieldsOf(layout rows.Layout) []field {
	var fields []field
	if layout.Shape != tasks.PerVertex {
		fields = append(fields, field{kind: tasks.Label, names: layout.Sources,
			value: func(b rows.Block, row int) float64 { return float64(b.Sources[row]) }})
	}
	if layout.Shape != tasks.Summary {
		fields = append(fields, field{kind: tasks.Vertex, names: layout.Vertices,
			value: func(b rows.Block, row int) float64 { return float64(b.Vertices[row]) }})
	}
	width := len(layout.Columns)
	for i, column := range layout.Columns {
		f := field{kind: column.Kind, value: func(b rows.Block, row int) float64 { return b.Values[row*width+i] }}
		switch column.Kind {
		case tasks.Vertex:
			f.names, f.optional = layout.Vertices, true
		case tasks.Label:
			f.names = labels(column.Labels)
		}
		fields = append(fields, f)
	}
	for i, name := range layout.Header() {
		fields[i].name = name
		fields[i].integers, _ = fields[i].names.(rows.Integers)
	}
	return fields
}

// whole returns a value for a format that stores 64-bit integers.
func (f *field) whole(value float64) (int64, error) {
	if value != math.Trunc(value) || value >= 1<<63 || value < -1<<63 {
		return 0, fmt.Errorf("a %s of %g does not fit the file's 64-bit integers; a .csv holds any number", f.name, value)
	}
	return int64(value), nil
}

type labels []string

func (l labels) Len() int { return len(l) }

func (l labels) Append(text []byte, number uint32) []byte { return append(text, l[number]...) }
