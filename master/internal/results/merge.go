package results

import (
	"errors"
	"io"
	"math"

	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/tasks"
)

// A Stream is the frames of rows from one worker.
type Stream interface {
	Next() ([]byte, error)
}

// A cursor reads one worker's rows.
type cursor struct {
	stream  Stream
	columns int
	frame   []byte
	wire.Rows
}

// at reports whether the next rows are of this source.
func (c *cursor) at(source int) (bool, error) {
	for len(c.Vertices) == 0 {
		var err error
		if len(c.frame) > 0 {
			c.Rows, c.frame, err = wire.CutRows(c.frame, c.columns)
		} else if c.frame, err = c.stream.Next(); errors.Is(err, io.EOF) {
			return false, nil
		}
		if err != nil {
			return false, err
		}
	}
	return int(c.Source) == source, nil
}

func (c *cursor) take(count int) (vertices []uint32, values []float64) {
	vertices, c.Vertices = c.Vertices[:count], c.Vertices[count:]
	values, c.Values = c.Values[:count*c.columns], c.Values[count*c.columns:]
	return vertices, values
}

// merge takes a run of rows at a time from the cursor that is furthest behind.
func (c *Collector) merge(cursors []cursor, source int) error {
	wanted := math.MaxInt
	if c.layout.Shape == tasks.Ranked && c.layout.Top > 0 {
		wanted = c.layout.Top
	}
	for {
		var first, second *cursor
		for i := range cursors {
			next := &cursors[i]
			switch has, err := next.at(source); {
			case err != nil:
				return err
			case !has:
			case first == nil || c.precedes(next, 0, first):
				first, second = next, first
			case second == nil || c.precedes(next, 0, second):
				second = next
			}
		}
		if first == nil {
			return nil
		}
		run := len(first.Vertices)
		if second != nil && wanted > 0 {
			for run = 1; run < len(first.Vertices) && c.precedes(first, run, second); {
				run++
			}
		}
		vertices, values := first.take(run)
		run = min(run, wanted)
		wanted -= run
		if err := c.add(vertices[:run], values); err != nil {
			return err
		}
	}
}

// precedes reports whether a row of a comes before the next row of b.
func (c *Collector) precedes(a *cursor, row int, b *cursor) bool {
	if c.layout.Shape == tasks.Ranked && a.Values[row*a.columns] != b.Values[0] {
		return a.Values[row*a.columns] > b.Values[0]
	}
	return a.Vertices[row] < b.Vertices[0]
}
