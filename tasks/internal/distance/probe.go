package distance

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"sync"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/bfs"
	"github.com/volley/volley/tasks/internal/distance/deltastep"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// An extent is what the choice of method needs to know of a job's searches.
type extent struct {
	// arcs is how many a search scans, on average. With a Top, loneArcs is fewer:
	// a search that runs alone stops at its nearest targets, and lanes do not.
	arcs, loneArcs float64
	// levels is over how many breadth-first levels a search spreads them: two or
	// three in a small world, hundreds on roads.
	levels float64
	// dimension is the power of the distance with which a search grows.
	dimension float64
}

const (
	// A probe starts at most so many searches, and at least so many however large
	// they are, lest one hub decide.
	mostProbes, fewestProbes = 256, 8
	// Jobs of so many sources at most pool their probes, and after so many jobs
	// go by the mean. For larger ones, a probe is little beside the job.
	smallJob, enoughProbes = 64, 8
)

// measure returns the extent of the job's searches, as cheaply as it can.
func (p planner) measure(ctx context.Context) (extent, error) {
	sources := len(p.in.Sources)
	// On a whole graph lanes never pay for one source, whatever its extent.
	if p.in.Graph.Edges.Resident() == nil || sources == 0 || sources == 1 && !p.partitioned() {
		return p.guess(), nil
	}
	if sources > smallJob {
		return p.probe(ctx)
	}
	// Close limits and counts share a name, so that a graph keeps few histories.
	q := p.query
	name := fmt.Sprint("distance probes ", search.LabelOf(q.Limit)>>50, bits.Len64(uint64(q.Top)), bits.Len(uint(p.targetsPerSource())))
	h, err := tasks.Once(p.in.PerGraph, name, func(*tasks.Memory) (*history, error) { return new(history), nil })
	if err != nil {
		return extent{}, err
	}
	h.Lock()
	defer h.Unlock()
	if h.count >= enoughProbes {
		return h.mean(), nil
	}
	found, err := p.probe(ctx)
	if err == nil {
		h.add(found)
	}
	return found, err
}

// A history is what a graph keeps of the probes of similar jobs.
type history struct {
	sync.Mutex
	sample
}

// A sample averages extents. Larger searches weigh more in the figures other
// than arcs, as they do in a job's time.
type sample struct {
	sum   extent
	count int
}

func (s *sample) add(e extent) {
	s.sum = extent{s.sum.arcs + e.arcs, s.sum.loneArcs + e.loneArcs, s.sum.levels + e.levels*e.arcs, s.sum.dimension + e.dimension*e.arcs}
	s.count++
}

func (s *sample) mean() extent {
	count, weight := float64(s.count), max(s.sum.arcs, 1)
	return extent{s.sum.arcs / count, s.sum.loneArcs / count, s.sum.levels / weight, s.sum.dimension / weight}
}

// probe starts some of the job's searches. Together they scan an eighth of the
// arcs or so, which is little beside reading the graph.
func (p planner) probe(ctx context.Context) (extent, error) {
	edges := p.in.Graph.Edges
	env := tasks.Env{Context: ctx, Memory: p.in.Memory.Sub(memory.Unlimited)}
	defer env.Memory.Close()
	found, err := prober{p, env, csr.Whole(edges), edges.Arcs/8/fewestProbes + 512}.run()
	if errors.Is(err, memory.ErrLimit) {
		return p.guess(), nil
	}
	return found, err
}

type prober struct {
	planner
	env       tasks.Env
	graph     *csr.Partition
	allowance int64 // the arcs that one search may scan
}

func (p prober) run() (extent, error) {
	q := p.query
	found, err := p.byHops()
	if err == nil && (len(q.Targets) > 0 || p.graph.Edges.Weights != csr.NoWeights && q.Limit < math.Inf(1)) {
		found.arcs, err = p.byDistance(0, found.dimension)
	}
	if found.loneArcs = found.arcs; err == nil && q.Top > 0 {
		found.loneArcs, err = p.byDistance(q.Top, found.dimension)
	}
	return found, err
}

// average runs searches, from positions in the job, while the budget lasts.
func (p prober) average(run func(position int) (found extent, scanned int64, err error)) (extent, error) {
	var all sample
	sources := len(p.in.Sources)
	for spent := int64(0); all.count < min(sources, mostProbes) && spent < fewestProbes*p.allowance; {
		// A prime stride takes sources from all over the list.
		found, scanned, err := run(all.count * 2654435761 % sources)
		if err != nil {
			return extent{}, err
		}
		all.add(found)
		spent += scanned
	}
	return all.mean(), p.env.Context.Err()
}

// grown returns the arcs of a search that was cut short, had it gone on to the limit.
func (p prober) grown(arcs int64, distance, limit, dimension float64) float64 {
	factor := max(limit/max(distance, math.SmallestNonzeroFloat64), 1)
	return min(float64(arcs)*math.Pow(factor, max(dimension, 1)), float64(p.graph.Edges.Arcs))
}

// byHops searches breadth first.
func (p prober) byHops() (extent, error) {
	limit := math.Inf(1)
	if p.graph.Edges.Weights == csr.NoWeights {
		limit = p.query.Limit
	}
	probe, err := bfs.NewProbe(p.graph, p.env, limit)
	if err != nil {
		return extent{}, err
	}
	return p.average(func(position int) (extent, int64, error) {
		seen := probe.Run(p.in.Sources[position], p.allowance)
		found := extent{arcs: float64(seen.Arcs), levels: float64(max(seen.Arcs, 1)) / float64(max(seen.Widest, 1))}
		if found.dimension = float64(seen.Levels) / found.levels; seen.Arcs > p.allowance {
			found.arcs = p.grown(seen.Arcs, float64(seen.Levels), limit, found.dimension)
			found.levels *= math.Pow(found.arcs/float64(seen.Arcs), 1/max(found.dimension, 2))
		}
		return found, seen.Scanned, nil
	})
}

// byDistance returns the mean arcs of searches that may stop early.
func (p prober) byDistance(top int64, dimension float64) (float64, error) {
	env := tasks.Env{Context: p.env.Context, Memory: p.env.Memory.Sub(memory.Unlimited)}
	defer env.Memory.Close()
	job, err := search.Decode(p.spec[strategySize:], p.graph, env.Memory)
	if err != nil {
		return 0, err
	}
	job.Top = top
	delta, err := deltaOf(p.graph, p.in.PerGraph)
	if err != nil {
		return 0, err
	}
	probe, err := deltastep.NewProbe(job, env, delta)
	if err != nil {
		return 0, err
	}
	found, err := p.average(func(position int) (extent, int64, error) {
		scanned, distance, err := probe.Run(position, p.in.Sources[position], p.allowance)
		if scanned < p.allowance {
			return extent{arcs: float64(scanned)}, scanned, err
		}
		return extent{arcs: p.grown(scanned, distance, job.Limit, dimension)}, scanned, err
	})
	return found.arcs, err
}

// guess goes by degrees alone. Hubs or many arcs make a small world; without
// them it takes the graph for a plane.
func (p planner) guess() (found extent) {
	g, q := p.in.Graph, p.query
	vertices, arcs := float64(max(g.Edges.Vertices, 1)), float64(max(g.Edges.Arcs, 1))
	degree, hub := arcs/vertices, float64(g.MaxDegree)
	hops := q.Limit
	if g.Edges.Weights != csr.NoWeights && g.MaxWeight > 0 {
		hops *= 2 * degree / g.MaxWeight
	}
	if hub < 32 && degree < 10 {
		found = extent{arcs: min(2*degree*hops*hops, arcs), levels: min(math.Sqrt(vertices), hops+1)}
	} else {
		branching := degree + hub*hub/arcs
		found = extent{arcs: min(degree*math.Pow(branching, hops-1), arcs), levels: 2}
	}
	if found.loneArcs = found.arcs; q.Top > 0 {
		// The targets are taken to be spread evenly.
		found.loneArcs = min(found.arcs, arcs*float64(q.Top)/cmp.Or(float64(len(q.Targets)), vertices))
	}
	return found
}
