package distance

import (
	"context"
	"math"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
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

func (m method) needsResidentEdges() bool { return m == queue || m == buckets }

// countsLevels reports whether a method takes a step's number for a distance.
func (m method) countsLevels() bool { return m == queue || m == bitLanes }

// Plan probes the graph, and picks the method that should be fastest.
func Plan(ctx context.Context, in tasks.Input, q Query) (tasks.Plan, error) {
	found, err := probe(ctx, in, q)
	if err != nil {
		return tasks.Plan{}, err
	}
	p := planner{in, q, found}
	return p.plan(p.best())
}

type planner struct {
	in    tasks.Input
	query Query
	shape
}

func (p planner) split() bool { return p.in.Partitioned && p.in.Workers > 1 }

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
		Method:     m.String(),
		Result:     p.query.result(),
		Grain:      p.grain(m),
		Repeatable: true,
		Lockstep:   m.countsLevels(),
		// Predecessors are offered by owners alone.
		Mirrors: !p.query.Paths,
	}
	if m == queue {
		// Small searches combine next to nothing, so a mirror pays as soon as
		// there are more arcs than workers to tell.
		plan.MirrorDegree = 2 * p.in.Workers
	}
	how := strategy{Method: m, Tier: p.tier(), MaxWeight: p.in.Graph.MaxWeight}
	plan.Spec, plan.Identity, err = encode(p.in.Memory, how, p.query)
	return plan, err
}

// allows reports whether a method can answer the query in the job's setting.
func (p planner) allows(m method) bool {
	barrierFree := p.split() && (p.in.Mode == tasks.Async || p.in.Mode == tasks.Serializable)
	hasTargets := len(p.query.Targets) > 0
	switch {
	case m.needsResidentEdges() && p.in.Streamed:
		return false
	case m.countsLevels() && (barrierFree || p.in.Graph.Edges.Weights != csr.NoWeights):
		return false
	case m == bitLanes:
		// It keeps 4 bytes for each pair of a source and a target.
		return !p.query.Paths && (p.query.Summary || hasTargets) && len(p.query.Targets) <= p.in.Graph.Edges.Vertices/16+64
	case m == queue && p.split():
		// It marks all that a source has found again at every level.
		return !hasTargets && p.query.Limit <= 8
	}
	return true
}

// tier returns the narrowest kind of lane that the distances should fit.
func (p planner) tier() uint8 {
	g := p.in.Graph
	needed := max(min(p.query.Limit+1, g.MaxWeight*(8+p.levels)), g.MaxWeight)
	for tier := range uint8(2) {
		if g.Edges.Weights != csr.RealWeights && needed < laneCap(2<<tier) {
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
		narrow, wide, bytes = 64, 64*vector.LineWords, 2*64+5+2048*len(p.query.Targets)/max(p.in.Graph.Edges.Vertices, 1)
	case distanceLanes:
		size := 2 << p.tier()
		narrow, wide, bytes = 8*vector.NarrowWords/size, 8*vector.LineWords/size, 64+1
	default:
		return 1
	}
	if p.query.Paths || int64(bytes)*int64(p.in.Graph.Edges.Vertices) > p.in.Budget {
		wide = narrow
	}
	if p.split() {
		return wide
	}
	// Every worker gets the same number of rows, equally full.
	share := ceilDiv(max(len(p.in.Sources), 1), max(p.in.Workers, 1))
	return ceilDiv(share, ceilDiv(share, wide))
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// cost estimates the nanoseconds per source. Only the ratios matter, and only
// roughly: where two methods are close, either will do.
func (p planner) cost(m method) float64 {
	var cost float64
	switch {
	case m == queue && p.query.Limit <= 3:
		// Most arcs are then in the long lists of hubs.
		cost = 1.2 * p.arcs
	case m == queue:
		cost = 3.5 * p.arcs
	case m == buckets:
		cost = 12 * p.arcs
	default:
		cost = p.laneCost(m)
	}
	if p.split() && m == buckets {
		cost *= 2
	}
	if p.split() && p.in.Mode == tasks.Hybrid && m.countsLevels() {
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
		if bitWords(sources) == 1 {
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
	if p.query.Paths {
		// The sources of a row would all hold their paths at once.
		cost *= 8
	}
	return cost
}
