// Package results merges the workers' rows into their final order, and hands
// each to the output exactly once, however often its batch runs.
package results

import (
	"fmt"
	"math"
	"slices"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

// valuesPerBlock keeps a block of rows in cache.
const valuesPerBlock = 32 << 10

// A Position says how far the rows have come: all those of sources before
// Source, and so many of its own. Total counts them all.
type Position struct {
	Source      int
	Rows, Total int64
}

// Config describes a [Collector].
type Config struct {
	// Layout is that of the kernels' rows.
	Layout rows.Layout
	// Repeatable is [tasks.Plan.Repeatable].
	Repeatable bool
	// From is where an earlier run of the job has left off.
	From Position
	// Write is given the rows, and must not keep the block.
	Write func(rows.Block) error

	Memory *memory.Account
	// Spool takes the rows that have to wait, if they pass one block.
	Spool *outofcore.Spool
}

// A Collector merges the workers' rows. A batch that runs again yields its rows
// again, and those before the position are skipped. That is sound in the middle
// of a source only if both runs agree, so the rows of a task that is not
// repeatable are withheld until their source is whole.
type Collector struct {
	layout   rows.Layout
	write    func(rows.Block) error
	block    *rows.Buffer
	withheld *backlog // nil if the rows are repeatable

	position Position
	skip     int64 // rows of the current source that were taken before
}

// NewCollector returns a collector, whose buffers last as long as its memory.
func NewCollector(config Config) (*Collector, error) {
	columns := len(config.Layout.Columns)
	block, err := rows.NewBuffer(config.Memory, memory.Graph, valuesPerBlock/max(columns, 1), columns)
	if err != nil {
		return nil, err
	}
	c := &Collector{layout: config.Layout, write: config.Write, block: block, position: config.From}
	if !config.Repeatable || config.Layout.Shape == tasks.Summed {
		c.withheld = &backlog{log: config.Spool.NewLog(memory.Messages)}
	}
	return c, nil
}

var errBadRows = fmt.Errorf("%w: a worker sent rows that the job cannot have", wire.ErrMalformed)

// Collect reads the streams to their end. They hold the sources from one
// position in the job up to another.
func (c *Collector) Collect(streams []Stream, from, to int) error {
	cursors, combine := c.newCursors(streams), c.merge
	if c.layout.Shape == tasks.Summary {
		combine = newSummarizer(c.layout.Columns, c.add).summarize
	}
	for source := from; source < to; source++ {
		if c.skip = c.position.Rows; source < c.position.Source {
			c.skip = math.MaxInt64
		}
		if err := combine(cursors, source); err != nil {
			c.dropPartialSource()
			return err
		}
		if source == c.position.Source {
			if err := c.endSource(); err != nil {
				return err
			}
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
	return nil
}

func (c *Collector) newCursors(streams []Stream) []cursor {
	cursors := make([]cursor, len(streams))
	for i, stream := range streams {
		cursors[i] = cursor{stream: stream, columns: len(c.layout.Columns)}
	}
	return cursors
}

// add appends rows of the current source.
func (c *Collector) add(vertices []uint32, values []float64) error {
	columns, b := len(c.layout.Columns), c.block
	skipped := int(min(c.skip, int64(len(vertices))))
	c.skip -= int64(skipped)
	vertices, values = vertices[skipped:], values[skipped*columns:]
	for len(vertices) > 0 {
		if b.Room() == 0 {
			if err := c.makeRoom(); err != nil {
				return err
			}
		}
		count := min(len(vertices), b.Room())
		b.Vertices, b.Values = append(b.Vertices, vertices[:count]...), append(b.Values, values[:count*columns]...)
		setSource(b, c.position.Source)
		vertices, values = vertices[count:], values[count*columns:]
		c.position.Rows += int64(count)
		c.position.Total += int64(count)
	}
	return nil
}

// setSource gives the rows at the end of a block, which lack only that, their source.
func setSource(b *rows.Buffer, source int) {
	start := b.Len()
	b.Sources = b.Sources[:len(b.Vertices)]
	for i := range b.Sources[start:] {
		b.Sources[start+i] = uint32(source)
	}
}

func (c *Collector) makeRoom() error {
	whole := c.wholeRows()
	if c.withheld == nil || whole == c.block.Len() {
		return c.flush()
	}
	if whole == 0 {
		return c.withhold()
	}
	partial := c.block.After(whole)
	c.truncate(whole)
	if err := c.flush(); err != nil {
		return err
	}
	c.block.Take(partial)
	return nil
}

// wholeRows counts the rows in the block that precede the current source.
func (c *Collector) wholeRows() int {
	count, _ := slices.BinarySearch(c.block.Sources, uint32(c.position.Source))
	return count
}

// withhold moves the block, which is all of the current source, to the backlog.
func (c *Collector) withhold() error {
	defer c.block.Clear()
	return c.withheld.add(c.block.Block)
}

func (c *Collector) endSource() error {
	if c.withheld != nil && !c.withheld.empty() {
		if err := c.withhold(); err != nil {
			c.dropPartialSource()
			return err
		}
		if err := c.withheld.drain(c.block, c.position.Source, c.flush); err != nil {
			return &WriteError{err}
		}
	}
	c.position.Source, c.position.Rows = c.position.Source+1, 0
	return nil
}

// dropPartialSource forgets the withheld rows of a source that a fault cut short.
func (c *Collector) dropPartialSource() {
	if c.withheld != nil {
		c.truncate(c.wholeRows())
		c.withheld.clear()
		c.position.Rows, c.position.Total = 0, c.position.Total-c.position.Rows
	}
}

func (c *Collector) truncate(count int) {
	b := c.block
	b.Sources, b.Vertices, b.Values = b.Sources[:count], b.Vertices[:count], b.Values[:count*len(c.layout.Columns)]
}

// Flush writes the rows that wait in the block, and returns how far they have come.
func (c *Collector) Flush() (Position, error) { return c.position, c.flush() }

func (c *Collector) flush() error {
	if c.block.Len() == 0 {
		return nil
	}
	if !c.layout.Check(c.block.Block) {
		return errBadRows
	}
	defer c.block.Clear()
	if err := c.write(c.block.Block); err != nil {
		return &WriteError{err}
	}
	return nil
}

// A WriteError is a failure that may have left some rows of a block written and
// others not. Whatever its cause, running the batch again cannot mend that.
type WriteError struct{ Cause error }

func (e *WriteError) Error() string { return e.Cause.Error() }
func (e *WriteError) Unwrap() error { return e.Cause }
