package distance

import (
	"cmp"
	"context"
	"math"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/backward"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// A reversal is a way to search from a job's targets.
type reversal struct {
	planner
	cost float64 // in nanoseconds; infinite if there is no way
	// mirrored plans the searches: its sources are the job's distinct targets.
	mirrored planner
	method   method
	// window is the sources that a kernel fills a table for; 0 if one table has all.
	window int
}

// A searching is the part of a strategy that only a reversal has. Its attachment is
// the distinct targets and then, if they share a table, the distinct sources.
type searching struct {
	Targets, Grain, Threads uint32
	Directed                bool
}

// distinct returns the distinct vertices of a list in vertex order, once for a job.
func (p planner) distinct(name string, list []uint32) ([]uint32, error) {
	return tasks.Once(p.in.PerJob, "distance "+name, func(memory *tasks.Memory) ([]uint32, error) {
		listed, err := bitset.New(memory, p.in.Graph.Edges.Vertices)
		if err != nil {
			return nil, err
		}
		defer tasks.Free(memory, listed)
		for _, v := range list {
			listed.Add(int(v))
		}
		vertices, err := tasks.Alloc[uint32](memory, listed.Count())
		if err != nil {
			return nil, err
		}
		vertices = vertices[:0]
		for v := range listed.All() {
			vertices = append(vertices, uint32(v))
		}
		return vertices, nil
	})
}

func (p planner) reversal() (r reversal, err error) {
	r = reversal{planner: p, cost: math.Inf(1), mirrored: p}
	g, targets, sources := p.in.Graph, p.query.Targets, len(p.in.Sources)
	if len(targets) == 0 || p.in.Streamed && g.Directed {
		return r, nil
	}
	if len(p.query.TargetEnds) > 0 {
		if targets, err = p.distinct("targets", targets); err != nil {
			return r, err
		}
	}
	// What the reversed arcs and a narrow search leave, tables and wider lanes share.
	room, reversing := p.in.Budget-32*int64(g.Edges.Vertices), 0.0
	if g.Directed {
		room, reversing = room-csr.ResidentSize(g.Edges.Vertices, g.Edges.Arcs, g.Edges.Weights), 15*float64(g.Edges.Arcs)
	}
	const listed = 16 // bytes for a source in lists and specs
	fitting := int(room / 2 / (backward.EntrySize*int64(len(targets)) + listed))
	if fitting < 1 {
		return r, nil
	}
	m, tables := &r.mirrored, 1
	m.in.Sources, m.in.Budget, m.in.Workers = targets, room/2, threads(p.in.Workers)
	// Only the number of these targets counts.
	m.query = search.Query{Options: search.Options{Limit: p.query.Limit}, Targets: p.in.Sources[:min(sources, fitting)]}
	if sources > fitting {
		share := ceilDiv(sources, max(p.in.Workers, 1))
		tables = ceilDiv(share, fitting)
		r.window, m.in.Workers = ceilDiv(share, tables), 1
	}
	// A search for many sources hardly stops early.
	m.arcs = max(p.arcs, m.guess().arcs)
	m.loneArcs = m.arcs
	r.method = m.best()
	r.cost = reversing + float64(tables)*m.elapsed(m.cost(r.method)+8*float64(cmp.Or(r.window, sources)))
	return r, nil
}

func (r reversal) plan(job *preparing) (tasks.Plan, error) {
	plan, err := r.planner.plan(r.method)
	if err != nil {
		return plan, err
	}
	var sources []uint32
	if plan.Method, plan.Grain = "backward "+r.method.String(), r.window; r.window == 0 {
		const sourcesAtOnce = 64 // so that a call is worth its cost
		plan.Grain = sourcesAtOnce
		if sources, err = r.distinct("sources", r.in.Sources); err != nil {
			return plan, err
		}
	}
	targets, how := r.mirrored.in.Sources, r.mirrored.strategy(r.method)
	how.Preparation = backwards
	how.Backward = searching{uint32(len(targets)), uint32(r.mirrored.grain(r.method)), uint32(r.mirrored.in.Workers), r.in.Graph.Directed}
	attachment, err := r.attach(&plan, job, how, 4*int64(len(targets)+len(sources)))
	if err == nil {
		copy(attachment[copy(attachment, raw.Bytes(targets)):], raw.Bytes(sources))
	}
	return plan, err
}

// installBackward fills the table of all sources, if the plan has one.
func (how strategy) installBackward(ctx context.Context, site tasks.Site, job *search.Job, attachment []byte) (tasks.Launcher, error) {
	back, vertices := how.Backward, raw.As[uint32](attachment)
	if back.Grain == 0 || int(back.Targets) > len(vertices) || back.Directed && job.Part.Edges.Resident() == nil {
		return nil, search.ErrBadSpec
	}
	for _, v := range vertices {
		if int(v) >= job.Part.Vertices {
			return nil, search.ErrBadSpec
		}
	}
	searches := &backward.Searches{
		Reversed: job.Part, Limit: job.Limit, Targets: vertices[:back.Targets], Grain: int(back.Grain),
		Launcher: func(job *search.Job) (tasks.Launcher, error) { return how.launcher(job, site.PerGraph) },
	}
	if back.Directed {
		edges, err := tasks.Once(site.PerGraph, "distance reverse", func(memory *tasks.Memory) (*csr.Adjacency, error) {
			return csr.Reverse(ctx, job.Part.Edges, memory)
		})
		if err != nil {
			return nil, err
		}
		searches.Reversed = csr.Whole(edges)
	}
	var shared *backward.Table
	var err error
	if sources := vertices[back.Targets:]; len(sources) > 0 {
		shared, err = searches.Run(ctx, sources, threads(int(back.Threads)), site.Memory)
	}
	return func(env tasks.Env) (tasks.Kernel, error) { return backward.New(job, env, searches, shared) }, err
}
