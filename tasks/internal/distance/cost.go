package distance

import (
	"cmp"
	"math"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/msbfs"
)

// cost estimates the nanoseconds per source. Only the ratios matter, and only
// roughly: where two methods are close, either will do.
func (p planner) cost(m method) float64 {
	var cost float64
	switch top := float64(p.query.Top); {
	case m == queue && top > 0 && len(p.query.Targets) == 0:
		// It reads no more than Top neighbours of a hub.
		cost = 3.5 * min(p.loneArcs, top*top)
	case m == queue && p.query.Limit <= 3:
		// Most arcs are then in the long lists of hubs.
		cost = 1.2 * p.loneArcs
	case m == queue:
		cost = 3.5 * p.loneArcs
	case m == buckets && p.in.Streamed:
		// At worst, each vertex that it scans is in another block.
		edges := p.in.Graph.Edges
		blockRead := min(float64(edges.Arcs), 128<<10)
		cost = p.loneArcs * (12 + blockRead*float64(edges.Vertices)/float64(max(edges.Arcs, 1)))
	case m == buckets:
		cost = 12 * p.loneArcs
	default:
		cost = p.laneCost(m)
	}
	if p.partitioned() && m == buckets {
		cost *= 2
	}
	if p.partitioned() && cmp.Or(p.in.Mode, tasks.Sync) != tasks.Sync && m.countsLevels() {
		// Giving up the choice of mode must be well worth it.
		cost *= 2
	}
	return cost
}

func (p planner) laneCost(m method) float64 {
	edges := p.in.Graph.Edges
	sources := min(p.grain(m), max(len(p.in.Sources), 1))
	lanes, vertices, arcs := float64(sources), float64(edges.Vertices), float64(max(edges.Arcs, 1))
	// How often the graph would be scanned for one lane after another, and for
	// very many together.
	apart, together := lanes*p.arcs/arcs, 2+2*p.levels
	if edges.Weights == csr.NoWeights {
		together = min(together, max(p.query.Limit-2, 1))
	}
	if m == bitLanes {
		perArc, perVertex := 8.0, 30.0
		if msbfs.Words(sources) == 1 {
			perArc, perVertex = 4, 5
		}
		// Every level also looks at all flags.
		return (perArc*arcs*min(apart, together) + (perVertex+together/4)*vertices) / lanes
	}
	// Sweeps correct even a lone lane again and again.
	passes := together * min(apart/4, math.Sqrt(apart/16), 1)
	if edges.Weights != csr.NoWeights {
		passes *= 3
	}
	cost := (4*arcs*max(passes, min(apart, 1))+8*vertices)/lanes + vertices
	if p.query.NeedsTrees() {
		// The sources of a row would all hold their paths at once.
		cost *= 8
	}
	return cost
}
