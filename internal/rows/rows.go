// Package rows is the form in which results pass from the master to whoever
// writes them.
package rows

import "github.com/volley/volley/tasks"

// Names gives the text of numbered things. It is safe for concurrent use.
type Names interface {
	Len() int
	Append(text []byte, number uint32) []byte
}

// A Layout describes the rows of a job.
type Layout struct {
	tasks.Result
	// Sources names each source by its position in the job. It is nil for a
	// [tasks.PerVertex] result.
	Sources  Names
	Vertices Names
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
	for _, column := range l.Columns {
		names = append(names, column.Name)
	}
	return names
}

// A Block holds consecutive rows. Sources and Vertices have an element per
// row, even where the shape has no such column; they are then zero.
type Block struct {
	Sources  []uint32 // positions in the job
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
