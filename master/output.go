package master

import (
	"io"
	"os"
	"slices"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/output"
	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/tasks"
)

// rowLayout describes the rows that a plan's kernels give.
func rowLayout(plan *tasks.Plan, ids *graph.IDs, sources []uint32) rows.Layout {
	layout := rows.Layout{Result: plan.Result, Vertices: ids}
	if plan.Queries != nil {
		layout.Sources = queryNames(plan.Queries)
	} else if plan.Result.Shape != tasks.PerVertex {
		layout.Sources, layout.SourceVertices = sourceNames{ids, sources}, sources
	}
	return layout
}

type queryNames []string

func (n queryNames) Len() int                            { return len(n) }
func (n queryNames) Append(text []byte, i uint32) []byte { return append(text, n[i]...) }

type sourceNames struct {
	ids     *graph.IDs
	sources []uint32
}

func (n sourceNames) Len() int                            { return len(n.sources) }
func (n sourceNames) Append(text []byte, i uint32) []byte { return n.ids.Append(text, n.sources[i]) }

type byteCounter struct{ total *int64 }

func (c byteCounter) Write(data []byte) (int, error) {
	*c.total += int64(len(data))
	return len(data), nil
}

// open returns the sink for the job's final rows. The target has all but their destination.
func (o Output) open(target output.Target, layout rows.Layout) (rows.Sink, error) {
	if o.Path == "" && o.Each != nil {
		return callback{layout, o.Each, target.BeforeCommit}, nil
	}
	if opener, ok := o.Writer.(output.Opener); ok && o.Path == "" {
		return opener.OpenRows(target, layout)
	}
	target.Path, target.Writer, target.Table, target.RawIDs = o.Path, o.Writer, o.Table, o.RawIDs
	if _, isFile := o.Writer.(*os.File); !isFile {
		target.Writer = &heapWriter{to: o.Writer}
	}
	return output.Open(target, layout)
}

// A heapWriter keeps the encoders' buffers, which are unmapped after the job,
// from a writer that might hold on to them.
type heapWriter struct {
	to     io.Writer
	buffer []byte
}

func (w *heapWriter) Write(data []byte) (written int, err error) {
	for piece := range slices.Chunk(data, 64<<10) {
		w.buffer = append(w.buffer[:0], piece...)
		n, err := w.to.Write(w.buffer)
		if written += n; err != nil {
			return written, err
		}
	}
	return written, nil
}

// A callback is the sink of [Output.Each].
type callback struct {
	layout rows.Layout
	each   func(Row) error
	commit func() error
}

// A row that is kept holds on to the copies of about so many values.
const valuesPerCopy = 256

func (c callback) Write(block rows.Block) error {
	var row Row
	var id []byte
	var values []float64
	var text []string
	columns := len(c.layout.Columns)
	for i, source := range block.Sources {
		if c.layout.Sources != nil && (i == 0 || source != block.Sources[i-1]) {
			id = c.layout.Sources.Append(id[:0], source)
			row.Source = string(id)
		}
		if c.layout.Shape != tasks.Summary {
			id = c.layout.Vertices.Append(id[:0], block.Vertices[i])
			row.Vertex = string(id)
		}
		if len(values) < columns {
			values = slices.Clone(block.Values[i*columns : min(i*columns+max(valuesPerCopy, columns), len(block.Values))])
			text = make([]string, len(values))
		}
		row.Values, values = values[:columns:columns], values[columns:]
		row.Text, text = c.appendText(text[:0:columns], row.Values), text[columns:]
		if err := c.each(row); err != nil {
			return err
		}
	}
	return nil
}

func (c callback) appendText(text []string, values []float64) []string {
	for i, column := range c.layout.Columns {
		name := ""
		if column.Kind == tasks.Label {
			name = column.Labels[int(values[i])]
		} else if column.Kind == tasks.Vertex && values[i] >= 0 {
			name = string(c.layout.Vertices.Append(nil, uint32(values[i])))
		}
		text = append(text, name)
	}
	return text
}

func (c callback) Commit() error { return c.commit() }
func (callback) Abort()          {}
