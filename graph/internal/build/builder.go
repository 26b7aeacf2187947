// Package build turns edges in any order into sorted adjacency lists, on all
// cores and within a memory limit.
//
// Parsers add edges to their own [RunWriter], which packs them into runs that spill
// when memory is short. The vertices are then cut into buckets whose arcs fit
// in a core's cache. Arcs are scattered to their bucket's range of the final
// arrays, and each range is radix-sorted where it lies. If those arrays do
// not fit, the arcs are first distributed to windows of buckets that do, and the
// windows are built in turn and written to disk.
package build

import (
	"context"
	"sync/atomic"

	"github.com/volley/volley/graph/internal/ids"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/outofcore"
)

// Limits bound a build.
type Limits struct {
	Memory  *memory.Account
	Scratch *outofcore.Dir
	Spill   outofcore.Policy // Off if there is no Scratch
	// MaxResident is the size above which edges go to disk, if they may.
	MaxResident int64
	Workers     int
}

// Stores reports whether edges of this size belong on disk even if they fit.
func (l Limits) Stores(size int64) bool {
	return l.Spill == outofcore.Always || l.Spill != outofcore.Off && l.MaxResident > 0 && size > l.MaxResident
}

// A Builder collects the edges of one graph.
type Builder struct {
	IDs     *ids.Collector
	Writers []*RunWriter // one for each worker

	limits        Limits
	held, allowed int64 // what others held when the build began, and that plus its room
	// These are known once Finish is under way.
	vertices int
	largest  span // the bucket that takes the most memory
	temp     *memory.Account
	spools   *memory.Account // the part of temp that spilling can free
	// overflow is set once edges neither fit nor may spill.
	overflow atomic.Bool
}

// New returns a builder for an input of about this many bytes.
func New(limits Limits, inputSize int64) *Builder {
	b := &Builder{limits: limits, temp: limits.Memory.Sub(memory.Unlimited)}
	b.held = limits.Memory.Usage().Used
	b.allowed = b.held + min(b.temp.Room(), memory.Unlimited-b.held)
	b.spools = b.temp.Sub(memory.Unlimited)
	b.IDs = ids.NewCollector(b.temp, limits.Workers, inputSize)
	for range limits.Workers {
		b.Writers = append(b.Writers, newRunWriter(b))
	}
	return b
}

// NewSpool returns a spool under the builder's limits, and whether it may go to disk.
func (b *Builder) NewSpool(account *memory.Account) (spool *outofcore.Spool, spills bool) {
	return outofcore.NewSpool(account, b.limits.Scratch, b.limits.Spill), b.limits.Spill != outofcore.Off
}

// Close frees all that is not part of the result.
func (b *Builder) Close() {
	for _, s := range b.Writers {
		s.spool.Close()
	}
	b.temp.Close()
}

// Listed returns the number of edges added so far.
func (b *Builder) Listed() (edges int64) {
	for _, s := range b.Writers {
		edges += s.packed + int64(s.filled)
	}
	return edges
}

// Shape says which arcs the edges stand for.
type Shape struct {
	Weighted bool
	Reverse  bool
	Mirror   bool // an edge that is no self-loop is an arc each way
	Merge    bool // unweighted arcs between the same vertices count once
}

// Stats describe sorted arcs.
type Stats struct {
	MaxDegree            int
	MinWeight, MaxWeight float64
	Loops                int64
	Merged, MergedLoops  int64 // arcs that were dropped as repeats
}

// Add folds in the stats of other vertices.
func (s *Stats) Add(other Stats) {
	s.MaxDegree = max(s.MaxDegree, other.MaxDegree)
	s.Loops += other.Loops
	s.Merged += other.Merged
	s.MergedLoops += other.MergedLoops
}

// A Result is a finished graph.
type Result struct {
	IDs   ids.Table
	Edges *csr.Adjacency
	Stats
}

// Finish builds the graph. The memory of its ids comes from keep.
func (b *Builder) Finish(ctx context.Context, shape Shape, keep *memory.Account) (Result, error) {
	var r Result
	weights := newWeightRange()
	for _, s := range b.Writers {
		if err := s.seal(); err != nil {
			return r, err
		}
		weights.merge(s.weights)
	}
	if b.counting() {
		return r, &memory.LimitError{Limit: b.allowed}
	}
	p := &plan{Builder: b, Shape: shape}
	if shape.Weighted {
		p.kind = max(weights.kind, csr.WholeWeights)
	}
	var err error
	if r.IDs, p.numbering, err = b.IDs.Finish(keep); err != nil {
		return r, err
	}
	b.vertices = r.IDs.Count
	if p.kind == csr.RealWeights {
		r.Edges, err = assemble[float64](ctx, p)
	} else {
		r.Edges, err = assemble[uint32](ctx, p)
	}
	r.Stats = p.stats
	r.MinWeight, r.MaxWeight = 1, 1
	if shape.Weighted && b.Listed() > 0 {
		r.MinWeight, r.MaxWeight = weights.least, weights.most
	}
	return r, err
}
