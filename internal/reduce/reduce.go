// Package reduce turns the merged rows of a job's kernels into the rows that
// the user sees. It is a chain of sinks, each there only if the result asks:
//
//	merged rows -> the task's reducer -> the best rows -> the output
//
// The chain lies behind the checkpoint's journal, so it has no state to save:
// a job that resumes writes the journal's rows into it again.
package reduce

import (
	"bytes"
	"cmp"
	"errors"
	"log/slog"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

// Resources are what the chain may use. Log may be nil.
type Resources struct {
	Memory  *memory.Account
	Scratch *outofcore.Dir
	Log     *slog.Logger
}

// A Chain is the sink for a job's merged rows.
type Chain struct {
	rows.Sink
	memory *memory.Account
	last   *counter
}

// Open returns the chain for rows of this layout. It ends in the sink that
// output opens for the final layout.
func Open(merged rows.Layout, with Resources, output func(rows.Layout) (rows.Sink, error)) (*Chain, error) {
	if merged.Shape == tasks.Summed && merged.Reduce == nil {
		merged.Reduce = summation(merged)
	}
	final, err := finalLayout(merged)
	if err != nil {
		return nil, err
	}
	out, err := output(final)
	if err != nil {
		return nil, err
	}
	c := &Chain{memory: with.Memory.Sub(memory.Unlimited), last: &counter{Sink: out}}
	c.Sink = c.last
	with.Memory, with.Log = c.memory, cmp.Or(with.Log, slog.New(slog.DiscardHandler))
	if err := c.link(merged, final, with); err != nil {
		c.Abort()
		return nil, err
	}
	return c, nil
}

func (c *Chain) link(merged, final rows.Layout, with Resources) error {
	if final.Best > 0 {
		best, err := newBest(final, with.Memory, c.Sink)
		if err != nil {
			return err
		}
		c.Sink = best
	}
	if merged.Reduce == nil {
		return nil
	}
	step, err := newStep(merged.Result, final, with, c.Sink)
	if err != nil {
		return err
	}
	c.Sink = step
	return step.start()
}

// Rows returns the number of rows that have reached the output.
func (c *Chain) Rows() int64 { return c.last.rows }

// Commit writes the rows that waited for the end, and commits the output.
func (c *Chain) Commit() error {
	defer c.Abort() // which removes the output's draft if a link fails or panics
	return c.Sink.Commit()
}

// Abort does nothing after Commit, or a second time.
func (c *Chain) Abort() {
	c.Sink.Abort()
	c.memory.Close()
}

// A counter counts the rows of a sink, and ends it only once.
type counter struct {
	rows.Sink
	rows  int64
	ended bool
}

func (c *counter) Write(block rows.Block) error {
	c.rows += int64(block.Len())
	return c.Sink.Write(block)
}

func (c *counter) Commit() error {
	c.ended = true
	return c.Sink.Commit()
}

func (c *counter) Abort() {
	if !c.ended {
		c.ended = true
		c.Sink.Abort()
	}
}

func finalLayout(merged rows.Layout) (rows.Layout, error) {
	final := merged
	if merged.Reduce != nil {
		final.Result = merged.Reduce.Result
	}
	keys := 2
	switch final.Shape {
	case tasks.Summary:
		keys = 1
	case tasks.PerVertex:
		keys, final.Sources = 1, nil
	case tasks.Edges:
		final.Sources = final.Vertices
	}
	switch {
	case merged.Shape == tasks.Edges, final.Shape == tasks.Summed, final.Shape != tasks.PerVertex && final.Sources == nil:
		return final, errors.New("the task's result has a shape that its kernels cannot give")
	case final.Reduce != nil, merged.Reduce != nil && merged.Reduce.Start == nil:
		return final, errors.New("the task's reduction has no Start, or a reduction of its own")
	case final.Keys != nil && len(final.Keys) != keys:
		return final, errors.New("the task's result has the wrong number of keys for its shape")
	case final.Best > 0 && len(final.Columns) == 0:
		return final, errors.New("the task asks for the best rows, and has no value to rank them by")
	case final.Keys == nil:
		return final, nil
	}
	if final.Shape != tasks.PerVertex {
		final.Sources = trim(final.Sources, final.Keys[0].TrimPrefix)
	}
	if final.Shape != tasks.Summary {
		final.Vertices = trim(final.Vertices, final.Keys[keys-1].TrimPrefix)
	}
	return final, nil
}

func trim(names rows.Names, prefix string) rows.Names {
	if prefix == "" {
		return names
	}
	return trimmed{names, []byte(prefix)}
}

type trimmed struct {
	rows.Names
	prefix []byte
}

func (t trimmed) Append(text []byte, number uint32) []byte {
	start := len(text)
	text = t.Names.Append(text, number)
	return append(text[:start], bytes.TrimPrefix(text[start:], t.prefix)...)
}
