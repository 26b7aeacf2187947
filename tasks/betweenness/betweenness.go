// Package betweenness finds how many shortest paths pass through each vertex or
// edge, by Brandes's algorithm.
//
// The task picks one of three methods, each a package under internal: lanes for
// a small world, single for roads and weights, and rounds for what neither can
// take. They differ only in the order in which they add.
package betweenness

import (
	"context"
	"flag"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/tasks"
)

// A Task gives a row for every vertex: the sum, over all sources and targets
// other than it, of the share of their shortest paths that pass through it. On
// an undirected graph the sum is halved, and over a sample of the sources it is
// scaled up to all. Make one with [New].
//
// Parallel edges count once, lengths within a relative 1e-10 tie, and a weight
// of zero is an error.
type Task struct {
	// Edges gives a row for every edge instead.
	Edges bool
	// Top, if positive, keeps only so many rows, by falling betweenness.
	Top int
}

// New returns the task with its defaults: every vertex, in vertex order.
func New() *Task { return &Task{} }

// Describe implements [tasks.Task].
func (t *Task) Describe() tasks.Info {
	return tasks.Info{
		Name:      "betweenness",
		Summary:   "How many shortest paths pass through each vertex or edge",
		Example:   "volley betweenness friends.csv --undirected --top 10",
		Footprint: t.footprint(),
	}
}

// Flags implements [tasks.Task].
func (t *Task) Flags(flags *flag.FlagSet) {
	flags.BoolVar(&t.Edges, "edges", t.Edges, "a row for each edge instead of each vertex")
	flags.IntVar(&t.Top, "top", t.Top, "only the `K` rows of highest betweenness, highest first (default all)")
}

// Validate implements [tasks.Task].
func (t *Task) Validate() error {
	if t.Top < 0 {
		return fault.Inputf("--top must be 0 or more, not %d", t.Top)
	}
	return nil
}

// Plan implements [tasks.Task].
func (t *Task) Plan(ctx context.Context, in tasks.Input) (plan tasks.Plan, err error) {
	lengths, err := tasks.Once(in.PerGraph, "betweenness lengths", func(m *tasks.Memory) (lengths, error) { return measure(ctx, in.Graph, m) })
	if err != nil {
		return plan, err
	}
	sources, err := tasks.Once(in.PerJob, "betweenness sources", func(m *tasks.Memory) ([]uint32, error) { return arrange(ctx, in.Graph, in.Sources, m) })
	if err != nil {
		return plan, err
	}
	how, err := choose(ctx, in, sources, t.options(in.Graph, lengths))
	if err != nil {
		return plan, err
	}
	in.Ignore("nothing in this job is random", "seed")
	if plan, err = how.plan(in); err != nil {
		return plan, err
	}
	plan.Sources = sources
	plan.Result, err = t.result(ctx, in)
	return plan, err
}

// Install implements [tasks.Task].
func (*Task) Install(_ context.Context, site tasks.Site) (tasks.Launcher, error) {
	how, err := decode(site)
	if err != nil {
		return nil, err
	}
	return func(env tasks.Env) (tasks.Kernel, error) { return how.launch(site.Partition, env) }, nil
}

// eachVertex calls use with the arcs of every vertex, in order, until it fails.
func eachVertex(ctx context.Context, g *graph.Graph, m *tasks.Memory, use func(v uint32, block *graph.Block) error) error {
	return csr.EachBlock(g.Edges, m, func(block *graph.Block) error {
		for v := block.First; v < block.End(); v++ {
			if err := use(v, block); err != nil {
				return err
			}
		}
		return ctx.Err()
	})
}

func targets(block *graph.Block, v uint32) []uint32 {
	start, end := block.Span(v)
	return block.Targets[start:end]
}
