package results

import (
	"cmp"

	"github.com/volley/volley/tasks"
)

// CollectSums reads sums that workers give, once or more, for a batch whose
// last source is at this position. It adds up those that are about the same
// thing, and withholds them until [Collector.CommitSums]: a batch that fails may
// run again at another size, so no part of it may count.
func (c *Collector) CollectSums(streams []Stream, last int) error {
	c.position.Source, c.skip = last, 0
	cursors, row := c.newCursors(streams), make([]float64, len(c.layout.Columns))
	vertex := make([]uint32, 1)
	for {
		first, err := c.leastKey(cursors)
		if first == nil {
			return err
		}
		vertices, values := first.take(1)
		vertex[0] = vertices[0]
		copy(row, values)
		for i := range cursors {
			if other := &cursors[i]; len(other.Vertices) > 0 && c.compareKeys(vertex[0], row, other) == 0 {
				_, values = other.take(1)
				c.addValues(row, values)
			}
		}
		if err := c.add(vertex, row); err != nil {
			return err
		}
	}
}

// DropSums forgets the sums of a batch that has failed.
func (c *Collector) DropSums() { c.dropPartialSource() }

// CommitSums counts the sums of a batch that is finished.
func (c *Collector) CommitSums() error { return c.endSource() }

// leastKey returns the cursor whose next row comes first, or nil at the end.
func (c *Collector) leastKey(cursors []cursor) (first *cursor, err error) {
	for i := range cursors {
		next := &cursors[i]
		switch has, err := next.at(0); {
		case err != nil:
			return nil, err
		case !has && len(next.Vertices) > 0:
			return nil, errBadRows
		case has && (first == nil || c.compareKeys(first.Vertices[0], first.Values, next) > 0):
			first = next
		}
	}
	return first, nil
}

func isKey(column *tasks.Column) bool {
	return column.Kind == tasks.Vertex || column.Kind == tasks.Label
}

// compareKeys compares a row with the next of a cursor.
func (c *Collector) compareKeys(vertex uint32, values []float64, other *cursor) int {
	order := cmp.Compare(vertex, other.Vertices[0])
	for i := 0; order == 0 && i < other.columns; i++ {
		if isKey(&c.layout.Columns[i]) {
			order = cmp.Compare(values[i], other.Values[i])
		}
	}
	return order
}

func (c *Collector) addValues(row, values []float64) {
	for i := range row {
		if !isKey(&c.layout.Columns[i]) {
			row[i] += values[i]
		}
	}
}
