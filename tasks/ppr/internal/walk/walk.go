// Package walk estimates personalized PageRank by Monte Carlo sampling.
//
// Result: a target's score is the share of the source's W walks that stop
// there. It is unbiased, a score p has the standard error sqrt(p(1-p)/W), and
// the bytes are the same under every schedule.
//
// Method: a walk takes 8 bytes, in memory and between workers: the counter of
// its random generator, and a place, which is a local vertex id under the number
// of its source within a cohort. A cohort is a run of consecutive sources that is
// small enough for that number to fit, and for its stops to be counted in cache.
// Each thread steps a frontier of walks together (frontier.go), until they stop
// or reach another worker's vertex (outputs.go). Only the owner of a vertex
// counts the stops there (histogram.go), so each worker's ranking is exact, and
// the master has only to merge them.
//
// Trade-off: a source costs W/restart steps on any graph, and little memory or
// traffic. But halving the error takes four times the walks, so near ranks swap.
package walk

import (
	"context"
	"math/bits"

	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/rank"
	"github.com/volley/volley/tasks/ppr/internal/spec"
	"github.com/volley/volley/tasks/ppr/internal/step"
)

const (
	// A cohort has at most so many walks, unless it is a single source.
	cohortWalks = 1 << 18
	// A job has at least so many cohorts, if it has as many sources, so that
	// workers can share it evenly.
	leastCohorts = 64
	// So many walks step together over edges in memory: enough to keep passes
	// full, few enough to stay in the first-level cache.
	residentFrontier = 2 * step.Chunk
	// Bounds on the walks that share a sweep over streamed edges.
	leastWaiting, mostWaiting = 16 * step.Chunk, 1 << 24
)

// vertexBits leaves room for one id beyond the vertices, which marks dead ends.
func vertexBits(vertices int) int { return bits.Len(uint(vertices)) }

// Plan sizes the cohorts and the sweeps of a job with so many sources.
func Plan(plan *tasks.Plan, job *spec.Job, in tasks.Input, sources int) {
	// Checkpoints are keyed by cohort, so its size must not follow the machines.
	job.Cohort = max(1, min(cohortWalks/job.Walks, 1<<(32-vertexBits(in.Graph.IDs.Len())), int64(sources/leastCohorts)))
	job.Waiting = min(max(in.Budget/4/sweptWalkBytes, leastWaiting), mostWaiting)
	job.Steps = float64(sources) * float64(job.Walks) / job.Restart
	plan.Grain = int(job.Cohort)
	if in.Streamed && !in.Partitioned {
		// Only one grain is in flight, and it should fill a sweep.
		share := int64(sources/in.Workers) / job.Cohort
		plan.Grain *= int(max(1, min(job.Waiting/(job.Cohort*job.Walks), share)))
	}
	if !in.Partitioned {
		job.Threads = min(int64(in.Workers/max(sources, 1)), job.Walks/residentFrontier)
	}
	plan.Repeatable, plan.Footprint = true, Footprint(job.Walks)
	plan.Footprint.Kernel += float64(4*job.Cohort*job.Walks) * min(float64(job.Cohort-1), 1) // a cohort's stops, by source
	plan.Slices, plan.SliceBytes = int(job.Walks), raw.SizeOf[step.Walk]()
}

// Footprint returns the least memory of a job with so many walks from each source.
func Footprint(walks int64) tasks.Footprint {
	// A walk waits in a frame or has left a stop. The stops are counted in a table
	// with slots to spare for each walk, or else with one for each vertex.
	const walkBytes, slotBytes, spareSlots = 10, 12, 8
	f := tasks.Footprint{Kernel: 640 << 10, Vertex: 4, Stored: walkBytes * float64(walks)}
	if walks > stopsPerRecord {
		f.Vertex += slotBytes + 16 // and its place in the ranking
	} else {
		f.Kernel += float64(slotBytes * spareSlots * walks)
	}
	return f
}

// Install prepares a partition for walks.
func Install(ctx context.Context, job *spec.Job, site tasks.Site) (rank.Launcher, error) {
	c, err := newPartitionContext(ctx, job, site)
	if err != nil {
		return nil, err
	}
	return func(env tasks.Env, list *rank.List) (tasks.Kernel, error) { return newKernel(c, env, list) }, nil
}
