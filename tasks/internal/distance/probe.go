package distance

import (
	"context"
	"errors"
	"math"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/tasks"
)

// A shape is what the choice of method needs to know of a job's searches.
type shape struct {
	// arcs is how many a search scans, on average.
	arcs float64
	// levels is over how many breadth-first levels a search spreads them: two or
	// three in a small world, hundreds on roads.
	levels float64
	// dimension is the power of the distance with which a search grows.
	dimension float64
}

// A probe starts at most so many searches, and at least so many however large
// they are, lest one hub decide.
const mostProbes, fewestProbes = 256, 8

// probe starts some of the job's searches. Together they scan an eighth of the
// arcs or so, which is little beside reading the graph.
func probe(ctx context.Context, in tasks.Input, q Query) (shape, error) {
	edges := in.Graph.Edges
	if edges.Resident() == nil || len(in.Sources) == 0 {
		return guess(in, q), nil
	}
	env := tasks.Env{Context: ctx, Memory: in.Memory.Sub(memory.Unlimited)}
	defer env.Memory.Close()
	p := prober{site: newSite(csr.Whole(edges)), env: env, sources: in.Sources, allowance: edges.Arcs/8/fewestProbes + 512}
	found, err := p.byHops(q)
	if err == nil && (len(q.Targets) > 0 || edges.Weights != csr.NoWeights && q.Limit < math.Inf(1)) {
		found.arcs, err = p.byDistance(q, found.dimension)
	}
	if errors.Is(err, memory.ErrLimit) {
		return guess(in, q), nil
	}
	return found, err
}

type prober struct {
	*site
	env       tasks.Env
	sources   []uint32
	allowance int64 // the arcs that one search may scan
}

// average runs searches while the budget lasts. Larger ones weigh more in the
// figures other than arcs, as they do in the job's time.
func (p prober) average(search func(source uint32) (found shape, scanned int64, err error)) (shape, error) {
	var sum shape
	count := 0
	for spent := int64(0); count < min(len(p.sources), mostProbes) && spent < fewestProbes*p.allowance; count++ {
		// A prime stride takes sources from all over the list.
		s, scanned, err := search(p.sources[count*2654435761%len(p.sources)])
		if err != nil {
			return shape{}, err
		}
		sum, spent = shape{sum.arcs + s.arcs, sum.levels + s.levels*s.arcs, sum.dimension + s.dimension*s.arcs}, spent+scanned
	}
	weight := max(sum.arcs, 1)
	return shape{sum.arcs / float64(count), sum.levels / weight, sum.dimension / weight}, p.env.Context.Err()
}

// grown returns the arcs of a search that was cut short, had it gone on to the limit.
func (p prober) grown(arcs int64, distance, dimension float64) float64 {
	factor := max(p.Limit/max(distance, math.SmallestNonzeroFloat64), 1)
	return min(float64(arcs)*math.Pow(factor, max(dimension, 1)), float64(p.part.Edges.Arcs))
}

// byHops searches breadth first. A level's arcs are counted before they are
// scanned, so the widest level that it sees costs nothing.
func (p prober) byHops(q Query) (shape, error) {
	p.Options = Options{Limit: math.Inf(1), Summary: true}
	if p.part.Edges.Weights == csr.NoWeights {
		p.Limit = q.Limit
	}
	h, err := newHopSearch(p.site, p.env)
	if err != nil {
		return shape{}, err
	}
	return p.average(func(source uint32) (shape, int64, error) {
		h.restart()
		h.see([]uint32{source})
		var scanned, seen, widest int64
		depth, start := uint32(0), 0
		for start < len(h.queue) && depth < p.hopLimit() && seen <= p.allowance {
			frontier := h.queue[start:]
			for _, v := range frontier {
				seen += int64(len(h.neighbours(v)))
			}
			depth, widest = depth+1, max(widest, seen-scanned)
			if depth < p.hopLimit() && seen <= p.allowance {
				start, scanned = len(h.queue), seen
				h.expand(frontier, depth)
			}
		}
		found := shape{arcs: float64(seen), levels: float64(max(seen, 1)) / float64(max(widest, 1))}
		if found.dimension = float64(depth) / found.levels; seen > p.allowance {
			found.arcs = p.grown(seen, float64(depth), found.dimension)
			found.levels *= math.Pow(found.arcs/float64(seen), 1/max(found.dimension, 2))
		}
		return found, scanned, nil
	})
}

// byDistance returns the mean arcs of searches that may stop early.
func (p prober) byDistance(q Query, dimension float64) (float64, error) {
	p.Options = q.Options
	for _, target := range q.Targets {
		if err := p.addTarget(p.env.Memory, target); err != nil {
			return 0, err
		}
	}
	k, err := newBucketKernel(p.site, p.env)
	if err != nil {
		return 0, err
	}
	found, err := p.average(func(source uint32) (shape, int64, error) {
		before := k.walker.walked
		err := k.search(source, before+p.allowance)
		scanned := k.walker.walked - before
		if scanned < p.allowance {
			return shape{arcs: float64(scanned)}, scanned, err
		}
		return shape{arcs: p.grown(scanned, k.wheel.distance(), dimension)}, scanned, err
	})
	return found.arcs, err
}

// guess goes by degrees alone. Hubs or many arcs make a small world; without
// them it takes the graph for a plane.
func guess(in tasks.Input, q Query) shape {
	g := in.Graph
	vertices, arcs := float64(max(g.Edges.Vertices, 1)), float64(max(g.Edges.Arcs, 1))
	degree, hub := arcs/vertices, float64(g.MaxDegree)
	hops := q.Limit
	if g.Edges.Weights != csr.NoWeights && g.MaxWeight > 0 {
		hops *= 2 * degree / g.MaxWeight
	}
	if hub < 32 && degree < 10 {
		return shape{arcs: min(2*degree*hops*hops, arcs), levels: min(math.Sqrt(vertices), hops+1)}
	}
	branching := degree + hub*hub/arcs
	return shape{arcs: min(degree*math.Pow(branching, hops-1), arcs), levels: 2}
}
