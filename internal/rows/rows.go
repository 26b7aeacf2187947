// Package rows is the form in which results pass from the master to whoever
// writes them.
package rows

import (
	"math"
	"slices"
	"strconv"

	"github.com/volley/volley/tasks"
)

// Names gives the text of numbered things. It is safe for concurrent use.
type Names interface {
	Len() int
	Append(text []byte, number uint32) []byte
}

// Integers are names that a typed format stores as integers.
type Integers []int64

// Len implements [Names].
func (n Integers) Len() int { return len(n) }

// Append implements [Names].
func (n Integers) Append(text []byte, number uint32) []byte {
	return strconv.AppendInt(text, n[number], 10)
}

// A Layout describes the rows of a job.
type Layout struct {
	tasks.Result
	// Sources names each source by its position in the job, or for [tasks.Edges]
	// by its vertex. It is nil for a [tasks.PerVertex] result.
	Sources  Names
	Vertices Names
	// SourceVertices has the vertex at each position, unless the sources are queries.
	SourceVertices []uint32
}

// Header returns the names of all columns.
func (l Layout) Header() []string {
	var names []string
	switch l.Shape {
	case tasks.Summary:
		names = []string{"source"}
	case tasks.PerVertex:
		names = []string{"vertex"}
	default:
		names = []string{"source", "target"}
	}
	for i, key := range l.Keys {
		names[i] = key.Name
	}
	for _, column := range l.Columns {
		names = append(names, column.Name)
	}
	return names
}

// Check reports whether every number of a block that picks a name has one.
func (l Layout) Check(block Block) bool {
	if block.Len() == 0 {
		return true
	}
	if int(slices.Max(block.Vertices)) >= l.Vertices.Len() || l.Sources != nil && int(slices.Max(block.Sources)) >= l.Sources.Len() {
		return false
	}
	for i, column := range l.Columns {
		least, limit := math.Inf(-1), float64(l.Vertices.Len())
		if column.Kind == tasks.Label {
			least, limit = 0, float64(len(column.Labels))
		} else if column.Kind != tasks.Vertex {
			continue
		}
		for at := i; at < len(block.Values); at += len(l.Columns) {
			if value := block.Values[at]; math.IsNaN(value) || value < least || value >= limit {
				return false
			}
		}
	}
	return true
}

// A Block holds consecutive rows. Sources and Vertices have an element per
// row, even where the shape has no such column; they are then zero.
type Block struct {
	Sources  []uint32 // see [Layout.Sources]
	Vertices []uint32
	Values   []float64 // row after row
}

// Len returns the number of rows.
func (b Block) Len() int { return len(b.Sources) }

// A Sink receives the rows of one job in their final order.
type Sink interface {
	// Write must not keep the block.
	Write(Block) error
	// Commit ends a job that succeeded, and Abort one that did not. After
	// either returns, the sink no longer uses its layout's names.
	Commit() error
	Abort()
}
