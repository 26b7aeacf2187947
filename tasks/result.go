package tasks

// Shape says what a row is, and how the rows of several workers combine.
type Shape uint8

// The shapes. Each comment starts with the columns that precede [Result.Columns].
const (
	// Pairs: source, target. A worker gives its own targets, in vertex order.
	Pairs Shape = iota
	// Ranked: source, target. A worker gives its own targets by falling first
	// value, ties in vertex order. The best [Result.Top] of all are kept.
	Ranked
	// Summary: source. All that is given for a source folds into one row,
	// which is zeros if nothing is. Sums are exact until the last rounding.
	Summary
	// PerVertex: vertex. A worker gives its own vertices in vertex order, and
	// may give several rows for one.
	PerVertex
	// Edges: source, target. Both are vertices, joined by an edge or not, and
	// the rows are in any order. Only a [Reducer] makes such rows.
	Edges
	// Summed: vertex. The kernel is a [Summer]. Each vertex of the graph has one
	// row, the sum of all that is given for it. A [Reducer] gets the sums of each
	// finished batch instead, under its last source. Only with one may columns be
	// of kind [Vertex] or [Label]; they then say what a row is about, as the other
	// end of an edge does, and are not added. The plan cannot have slices.
	Summed
)

// Kind says how to read the values of a column.
type Kind uint8

// The kinds of column.
const (
	Real   Kind = iota // any number
	Whole              // a whole number
	Vertex             // a vertex, written as its id; negative for none
	Label              // an index into [Column.Labels]
)

// A Column is one value of each row.
type Column struct {
	Name   string
	Kind   Kind
	Labels []string
	// Greatest makes a [Summary] keep the maximum instead of the sum.
	Greatest bool
}

// A Key is one of the columns of ids with which a [Shape] starts its rows.
type Key struct {
	Name string
	// TrimPrefix is cut from the ids that start with it.
	TrimPrefix string
}

// A Result describes the rows of a job.
type Result struct {
	Shape   Shape
	Columns []Column
	// Top limits the rows per source of a [Ranked] result; 0 keeps all.
	Top int
	// Keys, if set, has an element for each of the shape's own columns, and
	// renames them.
	Keys []Key
	// Best, if positive, keeps only so many rows of the whole result, by falling
	// first value. Ties go by source, then in vertex order.
	Best int
	// Reduce, if set, makes the job's rows from these, which are not written.
	Reduce *Reduction
}

// Rows receives a kernel's results.
type Rows interface {
	// Add copies rows of one source, given by its index in [Batch.Sources];
	// a whole-graph task gives 0. Calls come in rising order of source, any
	// number for each. Row i is about vertices[i], a vertex of the whole graph,
	// and values holds the rows' columns, row after row. A [Summary] has no
	// vertices.
	Add(source int, vertices []uint32, values []float64) error
	// Note adds to a figure of the report, which sums it over workers and batches.
	Note(name string, value float64)
}
