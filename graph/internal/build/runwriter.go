package build

import (
	"errors"
	"math"

	"github.com/volley/volley/graph/internal/ids"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/outofcore"
)

// A small graph stays in its first buffer. Later runs fill the spool's
// segments evenly whatever their kind of weight.
const (
	firstRunEdges = 1 << 10
	runEdges      = 16 << 10
)

// An Edge joins two keys or, once numbered, two vertices.
type Edge struct{ From, To uint32 }

// A run is some edges followed by their weights.
type run struct {
	record outofcore.Record
	held   []byte // instead of record, in a writer's last run
	edges  int
	kind   csr.Weights // NoWeights if all are 1
}

// A RunWriter takes the edges that one goroutine finds.
type RunWriter struct {
	builder *Builder
	marker  *ids.Marker
	batch   *ids.Batch
	spool   *outofcore.Spool
	log     *outofcore.Log
	err     error

	// edges and values are the two halves of buffer.
	buffer []byte
	edges  []Edge
	values []float64
	filled int

	runs    []run
	packed  int64
	weights weightRange
	hubs    hubSketch
	others  int64    // the most memory that the reader of the input was seen to hold
	_       [64]byte // keeps writers out of each other's cache lines
}

func newRunWriter(b *Builder) *RunWriter {
	spool := outofcore.NewSpool(b.spools, b.limits.Scratch, b.limits.Spill)
	w := &RunWriter{builder: b, marker: b.IDs.NewMarker(), batch: b.IDs.NewBatch(), spool: spool, log: spool.NewLog(memory.Graph), weights: newWeightRange()}
	w.use(raw.Bytes(make([]uint64, 2*firstRunEdges)))
	return w
}

func (w *RunWriter) use(buffer []byte) {
	half := len(buffer) / 2
	w.buffer, w.edges, w.values = buffer, raw.As[Edge](buffer[:half]), raw.As[float64](buffer[half:])
}

// Add adds an edge between two keys. Its weight must be finite.
func (w *RunWriter) Add(from, to uint32, weight float64) {
	w.edges[w.filled], w.values[w.filled] = Edge{from, to}, weight
	w.Commit(1)
}

// AddIDs adds an edge between two ids.
func (w *RunWriter) AddIDs(from, to []byte, weight float64) {
	keys := w.keys()
	w.batch.Put(from, keys, 2*w.filled)
	w.batch.Put(to, keys, 2*w.filled+1)
	if w.batch.Full() {
		w.fail(w.batch.Resolve(keys))
	}
	w.values[w.filled] = weight
	w.Commit(1)
}

func (w *RunWriter) keys() []uint32 { return raw.As[uint32](raw.Bytes(w.edges)) }

// Space returns room for at least one edge, to be followed by Commit.
func (w *RunWriter) Space() (edges []Edge, weights []float64) {
	return w.edges[w.filled:], w.values[w.filled:]
}

// Commit adds the first count edges of Space.
func (w *RunWriter) Commit(count int) {
	if w.filled += count; w.filled == len(w.edges) {
		w.flush()
	}
}

// AddVertex adds a vertex that may have no edge, and returns its key.
func (w *RunWriter) AddVertex(id []byte) uint32 {
	key, err := w.builder.IDs.Key(id)
	w.fail(err)
	w.fail(w.marker.Mark([]uint32{key}))
	return key
}

// Err returns the first failure to keep what was added.
func (w *RunWriter) Err() error { return w.err }

func (w *RunWriter) fail(err error) {
	if w.err == nil {
		w.err = err
	}
}

func (w *RunWriter) flush() {
	r := w.pack()
	if w.err != nil {
		return
	}
	b := w.builder
	if len(w.edges) < runEdges {
		buffer, err := memory.AllocDirty[byte](b.temp, memory.Graph, 16*runEdges)
		if err == nil { // else go on with small runs
			w.use(buffer)
		}
	}
	w.others = max(w.others, b.limits.Memory.Usage().Used-b.temp.Usage().Used-b.held)
	if b.counting() {
		w.log.Clear()
		return
	}
	record, err := w.log.Append(r.held)
	if errors.Is(err, memory.ErrLimit) {
		b.overflow.Store(true)
		return
	}
	w.fail(err)
	w.runs = append(w.runs, run{record: record, edges: r.edges, kind: r.kind})
}

// seal keeps the last edges as a run of their own.
func (w *RunWriter) seal() error {
	w.runs = append(w.runs, w.pack())
	return w.err
}

// pack empties the buffer into a run that lies in the buffer itself.
func (w *RunWriter) pack() run {
	count := w.filled
	w.filled, w.packed = 0, w.packed+int64(count)
	if w.fail(w.batch.Resolve(w.keys())); w.err == nil {
		w.fail(w.marker.Mark(w.keys()[:2*count]))
	}
	w.hubs.add(w.edges[:count])
	values := w.values[:count]
	seen := rangeOf(values)
	w.weights.merge(seen)
	switch seen.kind {
	case csr.WholeWeights:
		convert(raw.As[uint32](w.buffer[8*count:]), values)
	case csr.RealWeights:
		packed := raw.As[float64](w.buffer[8*count:])
		for i, value := range values {
			if value == 0 {
				value = 0 // not -0, whose place among equals would follow the order of rows
			}
			packed[i] = value
		}
	}
	return run{held: w.buffer[:count*(4+seen.kind.ArcSize())], edges: count, kind: seen.kind}
}

// weight is a type in which weights are stored.
type weight interface{ uint32 | float64 }

func convert[To, From weight](to []To, from []From) {
	for i, w := range from {
		to[i] = To(w)
	}
}

type weightRange struct {
	kind        csr.Weights
	least, most float64
}

func newWeightRange() weightRange { return weightRange{least: math.Inf(1), most: math.Inf(-1)} }

func (r *weightRange) merge(other weightRange) {
	*r = weightRange{max(r.kind, other.kind), min(r.least, other.least), max(r.most, other.most)}
}

func rangeOf(weights []float64) weightRange {
	r := newWeightRange()
	ones := 0
	for ones < len(weights) && weights[ones] == 1 {
		ones++
	}
	if ones > 0 {
		r.least, r.most = 1, 1
	}
	if ones < len(weights) {
		r.kind = csr.WholeWeights
	}
	for _, w := range weights[ones:] {
		if w < r.least {
			r.least = w
		}
		if w > r.most {
			r.most = w
		}
		if float64(uint32(w)) != w {
			r.kind = csr.RealWeights
		}
	}
	return r
}
