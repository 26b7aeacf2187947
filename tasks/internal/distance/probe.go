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
	// levels is over how many levels a search of the whole graph would spread
	// its arcs: two or three in a small world, hundreds on roads.
	levels float64
}

const probedSources = 256

// probe starts some of the job's searches. Together they scan an eighth of the
// arcs or so, which is little beside reading the graph.
func probe(ctx context.Context, in tasks.Input, q Query) (shape, error) {
	edges := in.Graph.Edges
	if edges.Resident() == nil || len(in.Sources) == 0 {
		return guess(in, q), nil
	}
	env := tasks.Env{Context: ctx, Memory: in.Memory.Sub(memory.Unlimited)}
	defer env.Memory.Close()
	p := prober{site: newSite(csr.Whole(edges)), env: env, budget: edges.Arcs/8 + 4096}
	for i := range min(len(in.Sources), probedSources) {
		// A prime stride takes sources from all over the list.
		p.sources = append(p.sources, in.Sources[i*2654435761%len(in.Sources)])
	}
	found, err := p.byHops(q)
	if err == nil && (len(q.Targets) > 0 || edges.Weights != csr.NoWeights && q.Limit < math.Inf(1)) {
		found.arcs, err = p.byDistance(q)
	}
	if errors.Is(err, memory.ErrLimit) {
		return guess(in, q), nil
	}
	return found, err
}

type prober struct {
	*site
	env     tasks.Env
	sources []uint32
	budget  int64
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
	var total, widest, spent, searches int64
	for ; int(searches) < len(p.sources) && spent < p.budget; searches++ {
		h.restart()
		h.see(p.sources[searches : searches+1])
		for depth, start := uint32(0), 0; start < len(h.queue) && depth < p.hopLimit(); depth++ {
			frontier, arcs := h.queue[start:], int64(0)
			for _, v := range frontier {
				arcs += int64(len(h.neighbours(v)))
			}
			total, widest, spent = total+arcs, max(widest, arcs), spent+int64(len(frontier))
			if depth+1 == p.hopLimit() {
				break
			}
			if spent += arcs; spent > 2*p.budget {
				total += p.unscanned(arcs, p.hopLimit()-depth-1)
				break
			}
			start = len(h.queue)
			h.expand(frontier, depth+1)
		}
	}
	all := float64(p.part.Edges.Arcs)
	mean := min(float64(total)/float64(searches), all)
	return shape{arcs: mean, levels: max(mean/float64(max(widest, 1)), 1)}, p.env.Context.Err()
}

// unscanned guesses the arcs that a search would scan in so many more levels,
// after one of the given size.
func (p prober) unscanned(arcs int64, levels uint32) int64 {
	return int64(min(4*float64(arcs)*float64(levels), float64(p.part.Edges.Arcs)))
}

// byDistance returns the mean arcs of searches that may stop early.
func (p prober) byDistance(q Query) (float64, error) {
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
	for i, source := range p.sources {
		if err := k.search(source, p.budget); err != nil {
			return 0, err
		}
		if k.walker.walked >= p.budget && i == 0 {
			return float64(p.part.Edges.Arcs), nil
		} else if k.walker.walked >= p.budget {
			return float64(k.walker.walked) / float64(i), nil
		}
	}
	return float64(k.walker.walked) / float64(len(p.sources)), nil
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
