package flat

import (
	"errors"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/tasks"
)

// StillActive is the figure that counts the vertices that wanted another update.
const StillActive = "still_active"

// OutWeights returns, for each local id, the weight of the arcs that leave it here.
func OutWeights(p *graph.Partition, memory *tasks.Memory) ([]float64, error) {
	totals, err := tasks.Alloc[float64](memory, p.Size())
	if err != nil {
		return nil, err
	}
	return totals, csr.EachBlock(p.Edges, memory, func(b *graph.Block) error {
		for v := b.First; v < b.End(); v++ {
			start, end := b.Span(v)
			if b.Whole == nil && b.Real == nil {
				totals[v] = float64(end - start)
				continue
			}
			for arc := start; arc < end; arc++ {
				totals[v] += b.Weight(arc)
			}
		}
		return nil
	})
}

// Owner returns the worker that owns a copy's vertex, and its local id there.
func Owner(p *graph.Partition, copied int) (worker, local int) {
	return int(p.CopyOwner[copied-p.Own]), int(p.CopyRemote[copied-p.Own])
}

// A RowWriter passes the rows of one vertex after another to the engine, many at a time.
type RowWriter struct {
	Rows    tasks.Rows
	Columns int
	Source  int
	// Values is where a program appends its rows.
	Values   []float64
	vertices []uint32
}

const harvestValues = 8 << 10

// EndVertex says that the rows appended to Values since the last call are about vertex.
func (w *RowWriter) EndVertex(vertex uint32) error {
	if len(w.Values)%w.Columns != 0 || len(w.Values) < len(w.vertices)*w.Columns {
		return errors.New("the program's Row must append one value for each of its columns")
	}
	for len(w.vertices)*w.Columns < len(w.Values) {
		w.vertices = append(w.vertices, vertex)
	}
	if len(w.Values) < harvestValues {
		return nil
	}
	return w.Flush()
}

// Flush passes on what waits.
func (w *RowWriter) Flush() error {
	vertices, values := w.vertices, w.Values
	if len(vertices) == 0 {
		return nil
	}
	w.vertices, w.Values = vertices[:0], values[:0]
	return w.Rows.Add(w.Source, vertices, values)
}
