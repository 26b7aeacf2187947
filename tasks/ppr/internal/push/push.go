// Package push computes personalized PageRank by spreading fractions of walks,
// the forward push of Andersen, Chung and Lang.
//
// Each source starts with a mass of 1. A vertex at which enough mass waits
// passes it on along its arcs, less the share that stops. A score is that share
// of all the mass that ever came to the vertex, whether passed on or not. What
// still waits could only add to the scores, so none is too high.
//
// A source's state is a table of the vertices that it has reached, so time and
// memory follow 1/epsilon and not the size of the graph.
package push

import (
	"context"
	"math"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr/internal/spec"
)

const (
	// The most that a reached vertex takes, with every array just doubled.
	reachedBytes = 96
	// More sources than this gain little from sharing a sweep.
	mostSwept = 256
)

// Plan says how to run a job with so many sources.
func Plan(plan *tasks.Plan, job *spec.Job, in tasks.Input, sources int) error {
	if in.Graph.MaxWeight*float64(in.Graph.MaxDegree) > math.MaxFloat64 {
		return fault.Inputf("weights up to %v are too large to add up; scale them down, or use --method walk", in.Graph.MaxWeight)
	}
	plan.Mirrors = true
	if in.Streamed && !in.Partitioned {
		// Only one grain is in flight, and its sources share each read of a block.
		reached := min(float64(in.Graph.IDs.Len()), 1/(job.Restart*job.Epsilon))
		fitting := int(float64(in.Budget) / (reachedBytes * max(reached, 1)))
		plan.Grain = max(1, min(fitting, sources/in.Workers, mostSwept))
	}
	return nil
}

// A course is what all batches on a partition share.
type course struct {
	*spec.Job
	partition *graph.Partition
	mirroring mirroring
}

// Install prepares a partition for push.
func Install(ctx context.Context, job *spec.Job, site tasks.Site) (tasks.Launcher, error) {
	c := &course{Job: job, partition: site.Partition}
	if err := c.mirroring.survey(ctx, site); err != nil {
		return nil, err
	}
	return func(env tasks.Env) (tasks.Kernel, error) { return newKernel(c, env) }, nil
}

// weightOf adds up the weights of some arcs.
func weightOf(block *graph.Block, start, end uint32) (total float64) {
	if block.Whole == nil && block.Real == nil {
		return float64(end - start)
	}
	for arc := start; arc < end; arc++ {
		total += block.Weight(arc)
	}
	return total
}
