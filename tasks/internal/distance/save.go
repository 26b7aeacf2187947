package distance

import (
	"context"
	"errors"
	"math"
	"runtime"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/hierarchy"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// SaveHierarchy saves a graph with a hierarchy that is to serve any number of
// jobs, or without if the graph does not contract.
func SaveHierarchy(ctx context.Context, g *graph.Graph, path string, account *tasks.Memory) (stored bool, err error) {
	edges, about := g.Edges, g.Describe()
	need := about.EdgeBytes + 2*hierarchy.BuildBytes(edges)
	switch {
	case about.MinWeight < 0:
		return false, fault.Inputf("%s has negative weights, down to %v, so it has no hierarchy; --unweighted ignores weights", about.Name, about.MinWeight)
	case !sumsAreFinite(g.MaxWeight, edges):
		return false, fault.Inputf("the weights of %s may add up to more than %.1e, so it has no hierarchy; scale them down", about.Name, math.MaxFloat64)
	case edges.Resident() == nil && account.Room() > need:
		return false, fault.Inputf("a hierarchy is built from edges in memory; leave out --spill always")
	}
	work := account.Sub(memory.Unlimited)
	defer work.Close()
	data, err := contractFully(ctx, g, work)
	if lack, short := errors.AsType[*memory.LimitError](err); short && lack.Ceiling == "" {
		usage := account.Usage()
		return false, &memory.LimitError{Need: max(usage.Used+need, usage.Limit+usage.Limit/2), Limit: usage.Limit}
	}
	switch {
	case err != nil:
		return false, err
	case data == nil:
		return false, g.Save(ctx, path)
	}
	return true, g.SavePrepared(ctx, path, hierarchy.Name, data)
}

// contractFully returns nil for a graph that does not contract.
func contractFully(ctx context.Context, g *graph.Graph, account *tasks.Memory) ([]byte, error) {
	edges := g.Edges
	if edges.Resident() == nil {
		return nil, &memory.LimitError{}
	}
	// A small graph has few levels whatever its kind, and is soon tried.
	if edges.Arcs > 200_000 {
		p := planner{in: tasks.Input{Graph: g, Memory: account}, query: search.Query{Options: search.Options{Limit: math.Inf(1)}}}
		for i := range mostProbes {
			p.in.Sources = append(p.in.Sources, uint32(i*edges.Vertices/mostProbes))
		}
		// Searches that end at once, as in a graph of many parts, tell nothing.
		if found, err := p.probe(ctx); err != nil || found.levels < fewestLevels && found.arcs > float64(edges.Arcs)/16 {
			return nil, err
		}
	}
	data, err := hierarchy.Build(ctx, edges, hierarchy.Options{Threads: runtime.GOMAXPROCS(0), Sources: 1e7, Allowance: math.Inf(1)}, account)
	if err != nil {
		return nil, err
	}
	if shape, err := hierarchy.ShapeOf(data, int64(len(data)), edges.Vertices); err != nil || !shape.Contracted(edges.Arcs) {
		return nil, err
	}
	return data, nil
}
