package flat

import (
	"errors"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/tasks"
)

// EachBlock calls use for every block of a partition's arcs, in order.
func EachBlock(p *graph.Partition, memory *tasks.Memory, use func(*graph.Block)) error {
	reader, err := p.Edges.NewReader(memory)
	if err != nil {
		return err
	}
	defer reader.Close()
	for i := range p.Edges.Blocks() {
		block, err := reader.Read(i)
		if err != nil {
			return err
		}
		use(block)
	}
	return nil
}

// OutWeights returns, for each local id, the weight of the arcs that leave it here.
func OutWeights(p *graph.Partition, memory *tasks.Memory) ([]float64, error) {
	totals, err := tasks.Alloc[float64](memory, p.Size())
	if err != nil {
		return nil, err
	}
	return totals, EachBlock(p, memory, func(b *graph.Block) {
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
	})
}

// Local returns the local id of a vertex that is owned or copied here. Any
// value of vertex is safe.
func Local(p *graph.Partition, vertex uint32) (local int, ok bool) {
	if int(vertex) >= p.Vertices {
		return 0, false
	}
	if owner, id := p.Locate(vertex); owner == p.Index {
		return int(id), true
	}
	id, ok := p.Copy(vertex)
	return int(id), ok
}

// Owner returns the worker that owns a copy's vertex, and its local id there.
func Owner(p *graph.Partition, copied int) (worker, local int) {
	return int(p.CopyOwner[copied-p.Own]), int(p.CopyRemote[copied-p.Own])
}

// A Harvest passes the rows of one vertex after another to the engine, many at a time.
type Harvest struct {
	Rows    tasks.Rows
	Columns int
	Source  int
	// Values is where a program appends its rows.
	Values   []float64
	vertices []uint32
}

const harvestValues = 8 << 10

// Took says that the rows appended to Values since the last call are about vertex.
func (h *Harvest) Took(vertex uint32) error {
	if len(h.Values)%h.Columns != 0 || len(h.Values) < len(h.vertices)*h.Columns {
		return errors.New("the program's Row must append one value for each of its columns")
	}
	for len(h.vertices)*h.Columns < len(h.Values) {
		h.vertices = append(h.vertices, vertex)
	}
	if len(h.Values) < harvestValues {
		return nil
	}
	return h.Flush()
}

// Flush passes on what waits.
func (h *Harvest) Flush() error {
	vertices, values := h.vertices, h.Values
	if len(vertices) == 0 {
		return nil
	}
	h.vertices, h.Values = vertices[:0], values[:0]
	return h.Rows.Add(h.Source, vertices, values)
}
