package master

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/tasks"
)

// A position says how far the rows have come: all those of sources before
// Source, and so many of its own. Total counts them all.
type position struct {
	Source      int
	Rows, Total int64
}

// A collector merges the workers' rows into their final order. A batch that
// runs again yields its rows again; those before the position are skipped, so
// output can stream and still hold each row once.
type collector struct {
	result   tasks.Result
	vertices int
	sink     rows.Sink
	// journal, if set, is also given every block.
	journal func(rows.Block) error

	block    rows.Block
	position position
	skip     int64 // rows of the current source that were taken before
	ended    bool
}

// A frameSource is a stream of rows from one worker.
type frameSource interface {
	Next() ([]byte, error)
}

// A cursor reads one worker's rows.
type cursor struct {
	stream  frameSource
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

var errBadRows = fmt.Errorf("%w: a worker sent rows that the job cannot have", wire.ErrMalformed)

// collect reads the streams to their end. They hold the sources from one
// position up to another.
func (c *collector) collect(streams []frameSource, from, to int) error {
	cursors := make([]cursor, len(streams))
	for i, stream := range streams {
		cursors[i] = cursor{stream: stream, columns: len(c.result.Columns)}
	}
	combine := c.merge
	if c.result.Shape == tasks.Summary {
		combine = newFolder(c).fold
	}
	for source := from; source < to; source++ {
		switch {
		case source < c.position.Source:
			c.skip = math.MaxInt64
		case source == c.position.Source:
			c.skip = c.position.Rows
		default:
			c.skip, c.position.Source, c.position.Rows = 0, source, 0
		}
		if err := combine(cursors, source); err != nil {
			return err
		}
	}
	for i := range cursors {
		if _, err := cursors[i].at(to); err != nil {
			return err
		}
		if len(cursors[i].Vertices) > 0 {
			return errBadRows
		}
	}
	if from < to && c.position.Source < to {
		c.position.Source, c.position.Rows = to, 0
	}
	return nil
}

// merge takes a run of rows at a time from the cursor that is furthest behind.
func (c *collector) merge(cursors []cursor, source int) error {
	wanted := math.MaxInt
	if c.result.Shape == tasks.Ranked && c.result.Top > 0 {
		wanted = c.result.Top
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
func (c *collector) precedes(a *cursor, row int, b *cursor) bool {
	if c.result.Shape == tasks.Ranked && a.Values[row*a.columns] != b.Values[0] {
		return a.Values[row*a.columns] > b.Values[0]
	}
	return a.Vertices[row] < b.Vertices[0]
}

// add appends rows of the current source.
func (c *collector) add(vertices []uint32, values []float64) error {
	columns, b := len(c.result.Columns), &c.block
	skipped := int(min(c.skip, int64(len(vertices))))
	c.skip -= int64(skipped)
	vertices, values = vertices[skipped:], values[skipped*columns:]
	for len(vertices) > 0 {
		if b.Len() == cap(b.Sources) {
			if err := c.flush(); err != nil {
				return err
			}
		}
		start, count := b.Len(), min(len(vertices), cap(b.Sources)-b.Len())
		b.Sources = b.Sources[:start+count]
		for i := range b.Sources[start:] {
			b.Sources[start+i] = uint32(c.position.Source)
		}
		b.Vertices, b.Values = append(b.Vertices, vertices[:count]...), append(b.Values, values[:count*columns]...)
		vertices, values = vertices[count:], values[count*columns:]
		c.position.Rows += int64(count)
		c.position.Total += int64(count)
	}
	return nil
}

// takeBackPartialSource forgets the unwritten rows of a source that a fault
// cut short, for tasks whose rows differ a little from run to run.
func (c *collector) takeBackPartialSource() {
	b := &c.block
	keep, _ := slices.BinarySearch(b.Sources, uint32(c.position.Source))
	c.position.Rows -= int64(b.Len() - keep)
	c.position.Total -= int64(b.Len() - keep)
	c.truncate(keep)
}

func (c *collector) truncate(count int) {
	b := &c.block
	b.Sources, b.Vertices, b.Values = b.Sources[:count], b.Vertices[:count], b.Values[:count*len(c.result.Columns)]
}

func (c *collector) flush() error {
	if c.block.Len() == 0 {
		return nil
	}
	if !c.namesKnown() {
		return errBadRows
	}
	if c.journal != nil {
		if err := c.journal(c.block); err != nil {
			return err
		}
	}
	defer c.truncate(0)
	return c.sink.Write(c.block)
}

// namesKnown checks every number that the sink will look a name up by.
func (c *collector) namesKnown() bool {
	if int(slices.Max(c.block.Vertices)) >= c.vertices {
		return false
	}
	for i, column := range c.result.Columns {
		least, limit := math.Inf(-1), float64(c.vertices)
		if column.Kind == tasks.Label {
			least, limit = 0, float64(len(column.Labels))
		} else if column.Kind != tasks.Vertex {
			continue
		}
		for at := i; at < len(c.block.Values); at += len(c.result.Columns) {
			if value := c.block.Values[at]; math.IsNaN(value) || value < least || value >= limit {
				return false
			}
		}
	}
	return true
}

func (c *collector) commit() error {
	if err := c.flush(); err != nil {
		return err
	}
	c.ended = true
	return c.sink.Commit()
}

func (c *collector) abort() {
	if !c.ended {
		c.sink.Abort()
	}
}
