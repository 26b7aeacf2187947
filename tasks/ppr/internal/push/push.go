// Package push computes personalized PageRank by the forward push of Andersen,
// Chung and Lang.
//
// Result: no score is too high. On an undirected graph none is more than
// epsilon x degree too low. The order of pushes moves scores within that bound.
//
// Method: each source starts with a residual of 1. A vertex whose residual
// reaches epsilon x out-degree pushes it along its arcs, less the share that
// stops (spread.go). A score is that share of all the mass that ever came to the
// vertex, pushed or not. A source's state is a table of the vertices that it has
// reached (residuals.go). It is served in rounds, and a worker sends other
// workers their sums when nothing is due among its own vertices (schedule.go).
//
// Trade-off: time and memory follow 1/epsilon and not the size of the graph, and
// the error has a bound. But it grows with degree, so hubs rank too low.
package push

import (
	"context"
	"math"
	"sync/atomic"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/rank"
	"github.com/volley/volley/tasks/ppr/internal/spec"
)

const (
	// The most that a reached vertex takes, with every array just doubled.
	reachedBytes = 96
	// More sources than this gain little from sharing a sweep.
	mostSwept = 256
	// Under the method "precise" any vertex pushes this much. Otherwise a source
	// behind one huge hub would reach nothing else.
	mostResidual = 0.05
)

// Plan says how to run a job with so many sources.
func Plan(plan *tasks.Plan, job *spec.Job, in tasks.Input, sources int) {
	plan.Mirrors = true
	reached := min(float64(in.Graph.IDs.Len()), 1/(job.Restart*job.Epsilon))
	plan.Footprint = tasks.Footprint{Vertex: reachedBytes * reached / float64(max(in.Graph.IDs.Len(), 1)), Source: reachedBytes * reached}
	if in.Streamed && !in.Partitioned {
		// Only one grain is in flight, and its sources share each read of a block.
		fitting := int(float64(in.Budget) / (reachedBytes * max(reached, 1)))
		plan.Grain = max(1, min(fitting, sources/in.Workers, mostSwept))
	}
}

// A Context is what all batches on a partition share.
type Context struct {
	*spec.Job
	partition *graph.Partition
	mirroring *mirroring
	// ordered asks for the same pushes in the same order, whether the edges are
	// resident or streamed, and in any mode.
	ordered bool
	// The threshold of a vertex counts no more arcs than this.
	mostCounted float64
	// usualReach is how many local ids a source of the latest batch has reached, on average.
	usualReach atomic.Int64
}

// NewContext prepares a partition for push.
func NewContext(ctx context.Context, job *spec.Job, site tasks.Site) (c *Context, err error) {
	c = &Context{Job: job, partition: site.Partition, mostCounted: math.Inf(1)}
	if job.Features&spec.Precise != 0 {
		c.ordered, c.mostCounted = site.Partition.Workers == 1, mostResidual/job.Epsilon
	}
	c.mirroring, err = tasks.Once(site.PerGraph, "ppr mirrors", func(m *tasks.Memory) (*mirroring, error) {
		return surveyMirrors(ctx, site.Partition, m)
	})
	return c, err
}

// Install prepares a partition for the method "push".
func Install(ctx context.Context, job *spec.Job, site tasks.Site) (rank.Launcher, error) {
	c, err := NewContext(ctx, job, site)
	if err != nil {
		return nil, err
	}
	return func(env tasks.Env, list *rank.List) (tasks.Kernel, error) { return NewKernel(c, env, list) }, nil
}
