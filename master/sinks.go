package master

import (
	"errors"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/output"
	"github.com/volley/volley/internal/reduce"
	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/tasks"
)

// valuesPerBlock keeps a block of rows in cache.
const valuesPerBlock = 32 << 10

func (j *job) openResults(plan tasks.Plan) (*collector, error) {
	c := &collector{result: plan.Result, vertices: j.report.Vertices}
	account, columns := j.process.Account, len(plan.Result.Columns)
	size := valuesPerBlock / max(columns, 1)
	sources, errSources := memory.AllocDirty[uint32](account, memory.Graph, size)
	vertices, errVertices := memory.AllocDirty[uint32](account, memory.Graph, size)
	values, errValues := memory.AllocDirty[float64](account, memory.Graph, size*columns)
	if err := errors.Join(errSources, errVertices, errValues); err != nil {
		return nil, err
	}
	c.block = rows.Block{Sources: sources[:0], Vertices: vertices[:0], Values: values[:0]}

	layout := rows.Layout{Result: plan.Result, Vertices: j.graph.IDs}
	if plan.Queries != nil {
		layout.Sources = queryNames(plan.Queries)
	} else if !j.info.WholeGraph {
		layout.Sources = sourceNames{j.graph.IDs, j.sources}
	}
	out := j.Output
	target := output.Target{Path: out.Path, Writer: out.Writer, Table: out.Table, RawIDs: out.RawIDs, Memory: account, Scratch: j.scratch, Log: j.Log}
	open := func(final rows.Layout) (rows.Sink, error) { return output.Open(target, final) }
	if j.Job.DryRun {
		j.report.Forecast = &Forecast{Batches: []PlannedBatch{}}
		target = output.Target{Writer: byteCounter{&j.report.Forecast.OutputBytes}, Memory: account}
	} else if out.Path == "" && out.Each != nil {
		open = func(final rows.Layout) (rows.Sink, error) { return callback{final, out.Each}, nil }
	}
	var err error
	if c.sink, err = reduce.Open(layout, reduce.Resources{Memory: account, Scratch: j.scratch, Log: target.Log}, open); err != nil {
		return nil, err
	}
	return c, nil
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

// A callback is the sink of [Output.Each].
type callback struct {
	layout rows.Layout
	each   func(Row) error
}

func (c callback) Write(block rows.Block) error {
	var row Row
	var text []byte
	columns := len(c.layout.Columns)
	for i, source := range block.Sources {
		if c.layout.Sources != nil && (i == 0 || source != block.Sources[i-1]) {
			text = c.layout.Sources.Append(text[:0], source)
			row.Source = string(text)
		}
		if c.layout.Shape != tasks.Summary {
			text = c.layout.Vertices.Append(text[:0], block.Vertices[i])
			row.Vertex = string(text)
		}
		row.Values = block.Values[i*columns:][:columns:columns]
		row.Text = c.appendText(row.Text[:0], row.Values)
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

func (callback) Commit() error { return nil }
func (callback) Abort()        {}
