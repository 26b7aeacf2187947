// Package distance picks the method for a job about shortest distances, and
// installs it.
//
// No one method is fast on every graph, and all give the same rows. [Plan]
// probes the graph, estimates each method's cost, and takes the least.
//
//	bit lanes       package msbfs        hops in a small world
//	distance lanes  package bellmanford  weights in a small world; edges on disk
//	queue           package bfs          small searches; hops on roads
//	buckets         package deltastep    weighted roads; few or small searches
//
// Two preparations take the place of a search from each source, where they pay.
//
//	backward        package backward     few targets
//	hierarchy       package phast        many sources on roads; see package hierarchy
//
// Package paths adds predecessors to any of them. Package search defines the
// query and its rows; arcs, lists and exchange are the methods' shared parts.
package distance

import (
	"context"
	"encoding/binary"
	"math"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/bellmanford"
	"github.com/volley/volley/tasks/internal/distance/search"
)

type method uint8

const (
	distanceLanes method = iota
	bitLanes
	queue
	buckets
	methods
)

func (m method) String() string {
	return [methods]string{"distance lanes", "bit lanes", "queue", "buckets"}[m]
}

// countsLevels reports whether a method takes a step's number for a distance.
func (m method) countsLevels() bool { return m == queue || m == bitLanes }

// Limit checks the value of --max-distance, and returns it as a query's limit.
func Limit(maxDistance float64) (float64, error) {
	if !(maxDistance >= 0) {
		return 0, fault.Inputf("--max-distance must be 0 or more, not %v", maxDistance)
	}
	return math.Abs(maxDistance), nil // -0 has bits that would order last
}

// Footprint returns the least memory of a job: that of the narrowest distance
// lanes, which suit any graph, and of the shortest-path trees if it needs them.
func Footprint(trees bool) tasks.Footprint {
	if trees {
		return tasks.Footprint{Vertex: 84, Pair: 40}
	}
	return tasks.Footprint{Vertex: 18, Pair: 8}
}

// Plan probes the graph, and picks the method that should be fastest. The plan's
// result is [search.Query.Result].
func Plan(ctx context.Context, in tasks.Input, q search.Query) (tasks.Plan, error) {
	in.Ignore("nothing in this job is random", "seed")
	p, err := newPlanner(in, q)
	if err != nil {
		return tasks.Plan{}, err
	}
	if p.extent, err = p.measure(ctx); err != nil {
		return tasks.Plan{}, err
	}
	return p.fastest(ctx, p.best())
}

type planner struct {
	in    tasks.Input
	query search.Query
	spec  []byte // its strategy is filled in last
	extent
	renumber bool
}

func newPlanner(in tasks.Input, q search.Query) (planner, error) {
	spec, err := q.Encode(in.Memory, strategySize)
	return planner{in: in, query: q, spec: spec}, err
}

func (p planner) partitioned() bool { return p.in.Partitioned && p.in.Workers > 1 }

func (p planner) best() method {
	best, least := distanceLanes, math.Inf(1)
	for m := range methods {
		if cost := p.cost(m); p.allows(m) && cost < least {
			best, least = m, cost
		}
	}
	return best
}

func (p planner) plan(m method) (plan tasks.Plan, err error) {
	plan = tasks.Plan{
		Spec:      p.spec,
		Identity:  p.spec[strategySize:],
		Method:    m.String(),
		Result:    p.query.Result(),
		Grain:     p.grain(m),
		Footprint: p.footprint(m),
		// How far each worker's own nearest targets lie depends on the schedule.
		Repeatable: p.query.Top == 0 || !p.query.Paths,
		Lockstep:   m.countsLevels(),
		// Predecessors are offered by owners alone.
		Mirrors: !p.query.NeedsTrees(),
	}
	if plan.Lockstep && p.partitioned() && (p.in.Mode == tasks.Async || p.in.Mode == tasks.Serializable) {
		plan.Mode = tasks.Sync
		p.in.Ignore("counting hops level by level is much faster here, and needs barriers, so the job runs in sync mode", "mode")
	}
	if m == queue {
		// Small searches combine next to nothing, so a mirror pays as soon as
		// there are more arcs than workers to tell.
		plan.MirrorDegree = 2 * p.in.Workers
	}
	how := p.strategy(m)
	if how.Reordered {
		// The last digits then depend on the method. Where the query does not imply
		// that, the identity takes in the strategy's last byte, which says so.
		if plan.Repeatable = false; !p.impliesReorder() {
			plan.Identity = p.spec[strategySize-1:]
		}
	}
	if how.Renumber = p.renumber; how.Renumber {
		plan.Method += ", renumbered"
	}
	_, err = binary.Encode(plan.Spec, binary.LittleEndian, how)
	return plan, err
}

func (p planner) strategy(m method) strategy {
	g := p.in.Graph
	return strategy{Method: m, Tier: p.tier(), MaxWeight: g.MaxWeight, Reordered: g.Edges.Weights == csr.RealWeights && p.reorders()}
}

// allows reports whether a method can answer the query in the job's setting.
func (p planner) allows(m method) bool {
	hasTargets := len(p.query.Targets) > 0
	switch {
	case p.in.Streamed && (m == queue || m == buckets && p.query.Top == 0):
		return false
	case m.countsLevels() && p.in.Graph.Edges.Weights != csr.NoWeights:
		return false
	case m == bitLanes:
		// It keeps 4 bytes for each pair of a source and a target.
		return !p.query.NeedsTrees() && (p.query.Summary || hasTargets) && p.targetsPerSource() <= p.in.Graph.Edges.Vertices/16+64
	case m == queue && p.partitioned():
		// It marks all that a source has found again at every level.
		return !hasTargets && p.query.Top == 0 && p.query.Limit <= 8
	}
	return true
}

func (p planner) targetsPerSource() int {
	return len(p.query.Targets) / max(len(p.query.TargetEnds), 1)
}

// tier returns the narrowest kind of lane that the distances should fit.
func (p planner) tier() uint8 {
	g := p.in.Graph
	needed := max(min(p.query.Limit+1, g.MaxWeight*(8+p.levels)), g.MaxWeight)
	for tier := range uint8(2) {
		if g.Edges.Weights != csr.RealWeights && needed < bellmanford.Cap(2<<tier) {
			return tier
		}
	}
	return 2
}

// grain returns how many sources share a row.
func (p planner) grain(m method) int {
	var narrow, wide, bytes int
	switch m {
	case bitLanes:
		narrow, wide, bytes = 64, 64*vector.LineWords, 2*64+5+2048*p.targetsPerSource()/max(p.in.Graph.Edges.Vertices, 1)
	case distanceLanes:
		size := 2 << p.tier()
		narrow, wide, bytes = 8*vector.NarrowWords/size, 8*vector.LineWords/size, 64+1
	default:
		return 1
	}
	if p.query.NeedsTrees() || int64(bytes)*int64(p.in.Graph.Edges.Vertices) > p.in.Budget {
		wide = narrow
	}
	if p.partitioned() {
		return wide
	}
	// Every worker gets the same number of rows, equally full.
	share := ceilDiv(max(len(p.in.Sources), 1), max(p.in.Workers, 1))
	return ceilDiv(share, ceilDiv(share, wide))
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
