package build

import (
	"slices"

	"github.com/volley/volley/internal/census"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/outofcore"
)

// counting reports whether edges or ids have outgrown the memory. From then on
// they are only counted, to say how much the whole graph needs.
func (b *Builder) counting() bool { return b.overflow.Load() || b.IDs.Full() }

// Census returns the size of what has been added, and the limit under which it
// would load. It is for a build that has failed.
func (b *Builder) Census(shape Shape) (g census.Graph, need int64) {
	p := plan{Builder: b, Shape: shape}
	var hubs hubSketch
	var others int64
	for _, w := range b.Writers {
		if shape.Weighted {
			p.kind = max(p.kind, w.weights.kind, csr.WholeWeights)
		}
		hubs.merge(&w.hubs)
		others = max(others, w.others)
	}
	ids := b.IDs.Census()
	g = census.Graph{Vertices: ids.Count, Arcs: p.mostArcs(), MaxDegree: hubs.maxDegree(shape), Weights: p.kind, IDBytes: ids.Table}
	largest := span{arcs: max(b.largest.arcs, g.MaxDegree)}
	var runs, building int64
	if b.limits.Spill == outofcore.Off {
		// Runs do not quite fill their segments.
		runs = b.Listed() * int64(4+p.kind.ArcSize()) * 15 / 14
		building = p.buildSize(span{end: uint32(g.Vertices), arcs: g.Arcs})
	} else {
		building = leastWindows + p.buildSize(largest) + p.residentSize(largest)
	}
	building += ids.Table + ids.Numbering + p.sortSize(largest)
	return g, b.held + others + int64(len(b.Writers))*writerReserve + runs + max(ids.Peak, building)
}

// A hubSketch finds about the largest degree, from a sample of the edges that
// it counts by a hash of each end.
type hubSketch struct{ from, to [hubCounters]int64 }

const (
	hubBits     = 8
	hubCounters = 1 << hubBits
	hubStride   = 61
)

func (s *hubSketch) add(edges []Edge) {
	const golden = 0x9e3779b1
	for i := 0; i < len(edges); i += hubStride {
		s.from[edges[i].From*golden>>(32-hubBits)] += hubStride
		s.to[edges[i].To*golden>>(32-hubBits)] += hubStride
	}
}

func (s *hubSketch) merge(other *hubSketch) {
	for i := range hubCounters {
		s.from[i] += other.from[i]
		s.to[i] += other.to[i]
	}
}

func (s *hubSketch) maxDegree(shape Shape) int64 {
	counts := s.from
	for i, to := range s.to {
		if shape.Mirror {
			counts[i] += to
		} else if shape.Reverse {
			counts[i] = to
		}
	}
	slices.Sort(counts[:])
	// A hub's key changes when the ids stop fitting, so it may be in two counters.
	return counts[hubCounters-1] + counts[hubCounters-2] - 2*counts[hubCounters/2]
}
