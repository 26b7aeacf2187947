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
	held   []byte // instead of record, in a sink's last run
	edges  int
	kind   csr.Weights // NoWeights if all are 1
}

// A Sink takes the edges that one goroutine finds.
type Sink struct {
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
	_       [64]byte // keeps sinks out of each other's cache lines
}

func newSink(b *Builder) *Sink {
	spool := outofcore.NewSpool(b.spools, b.limits.Scratch, b.limits.Spill)
	s := &Sink{builder: b, marker: b.IDs.NewMarker(), batch: b.IDs.NewBatch(), spool: spool, log: spool.NewLog(memory.Graph), weights: newWeightRange()}
	s.use(raw.Bytes(make([]uint64, 2*firstRunEdges)))
	return s
}

func (s *Sink) use(buffer []byte) {
	half := len(buffer) / 2
	s.buffer, s.edges, s.values = buffer, raw.As[Edge](buffer[:half]), raw.As[float64](buffer[half:])
}

// Add adds an edge between two keys. Its weight must be finite.
func (s *Sink) Add(from, to uint32, weight float64) {
	s.edges[s.filled], s.values[s.filled] = Edge{from, to}, weight
	s.Commit(1)
}

// AddIDs adds an edge between two ids.
func (s *Sink) AddIDs(from, to []byte, weight float64) {
	keys := s.keys()
	s.batch.Put(from, keys, 2*s.filled)
	s.batch.Put(to, keys, 2*s.filled+1)
	if s.batch.Full() {
		s.fail(s.batch.Resolve(keys))
	}
	s.values[s.filled] = weight
	s.Commit(1)
}

func (s *Sink) keys() []uint32 { return raw.As[uint32](raw.Bytes(s.edges)) }

// Space returns room for at least one edge, to be followed by Commit.
func (s *Sink) Space() (edges []Edge, weights []float64) {
	return s.edges[s.filled:], s.values[s.filled:]
}

// Commit adds the first count edges of Space.
func (s *Sink) Commit(count int) {
	if s.filled += count; s.filled == len(s.edges) {
		s.flush()
	}
}

// AddVertex adds a vertex that may have no edge, and returns its key.
func (s *Sink) AddVertex(id []byte) uint32 {
	key, err := s.builder.IDs.Key(id)
	s.fail(err)
	s.fail(s.marker.Mark([]uint32{key}))
	return key
}

// Err returns the first failure to keep what was added.
func (s *Sink) Err() error { return s.err }

func (s *Sink) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

func (s *Sink) flush() {
	r := s.pack()
	if s.err != nil {
		return
	}
	b := s.builder
	if len(s.edges) < runEdges {
		buffer, err := memory.AllocDirty[byte](b.temp, memory.Graph, 16*runEdges)
		if err == nil { // else go on with small runs
			s.use(buffer)
		}
	}
	if b.overflow.Load() {
		s.log.Clear()
		return
	}
	record, err := s.log.Append(r.held)
	if errors.Is(err, memory.ErrLimit) && b.limits.Spill == outofcore.Off {
		b.overflow.Store(true)
		return
	}
	s.fail(err)
	s.runs = append(s.runs, run{record: record, edges: r.edges, kind: r.kind})
}

// seal keeps the last edges as a run of their own.
func (s *Sink) seal() error {
	s.runs = append(s.runs, s.pack())
	if s.builder.overflow.Load() {
		s.log.Clear()
	}
	return s.err
}

// pack empties the buffer into a run that lies in the buffer itself.
func (s *Sink) pack() run {
	count := s.filled
	s.filled, s.packed = 0, s.packed+int64(count)
	if s.fail(s.batch.Resolve(s.keys())); s.err == nil {
		s.fail(s.marker.Mark(s.keys()[:2*count]))
	}
	values := s.values[:count]
	seen := rangeOf(values)
	s.weights.merge(seen)
	switch seen.kind {
	case csr.WholeWeights:
		convert(raw.As[uint32](s.buffer[8*count:]), values)
	case csr.RealWeights:
		packed := raw.As[float64](s.buffer[8*count:])
		for i, w := range values {
			if w == 0 {
				w = 0 // not -0, whose place among equals would follow the order of rows
			}
			packed[i] = w
		}
	}
	return run{held: s.buffer[:count*(4+seen.kind.ArcSize())], edges: count, kind: seen.kind}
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
