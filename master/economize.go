package master

import (
	"context"
	"fmt"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/census"
	"github.com/volley/volley/master/internal/placement"
	"github.com/volley/volley/outofcore"
)

// A task that is planned again for less memory is told of this part of the budget.
const leanShare = 16

// economize finds a slower way to run that needs less memory, if there is one.
// Whatever the cap, it ends at the layouts that [placement.Workload] prices.
func (j *job) economize(ctx context.Context, with resources, layout placement.Layout, failure error) (found bool, err error) {
	j.use.failed(failure)
	settings, g, log := &j.request.Job, j.demand.graph, j.request.Log
	remote, wasLean := j.policy.Remote, j.lean
	mayRegroup := settings.Partition == configs.AutoPartition && settings.GroupSize == 0
	mayStream := settings.Spill == outofcore.Auto && !j.mustStream
	threads, size := layout.MostThreads(), len(layout.Groups[0].Members)
	j.lean = false
	switch {
	case g.Edges.Blocks() == 0: // they were given up for the partitions, which cannot be made again
		return false, nil
	case with.workers.served:
		// What earlier jobs left goes first.
		with.workers.served = false
		with.graphs.trim(g)
	case !wasLean && !j.info.WholeGraph:
		j.lean = true
		with.graphs.trim(g)
	case mayRegroup && size < layout.Found && layout.GainsByStreaming(g.shape()):
		log.Info("memory is short, so more workers share each copy of the graph")
		j.leastGroup = 2 * size
	case mayStream && layout.GainsByStreaming(g.shape()):
		log.Info("memory is short, so the edges move to disk")
		return true, j.streamEdges(ctx, with)
	case threads > 1 && (remote || settings.Workers == 0):
		j.demand.maxThreads = threads / 2
		log.Info(fmt.Sprintf("memory is short, so the job goes on with %d of its %d workers", threads/2*len(layout.Members()), layout.Threads()))
	case mayRegroup && j.canPartitionFurther(layout):
		log.Info("memory is short, so the graph is partitioned")
		return true, j.streamEdges(ctx, with)
	case mayStream && !layout.Streamed:
		// The edges are small, but the task may have a leaner method for streaming.
		return true, j.streamEdges(ctx, with)
	case settings.Partition == configs.AutoPartition && layout.Partition == configs.Locality && !j.mustHash:
		// It has fewer copies, but a table, and may give one worker most of the vertices.
		j.mustHash, j.use.copies = true, placement.Copies{}
	case mayRegroup && j.gainsOnOneWorker(layout):
		log.Info("memory is short, and one worker needs less for all vertices than each does for its replicas, so the job goes on with one")
		j.alone, j.mustStream = true, true
		j.use.moveToOneWorker()
	default:
		return false, nil
	}
	return true, nil
}

// gainsOnOneWorker reports whether a whole-graph program may need more on each of a
// cluster's partitions than on the whole graph, where no vertex has routes and remote sums.
func (j *job) gainsOnOneWorker(layout placement.Layout) bool {
	const replicaCost = 3 // in vertices that have no replicas
	vertices := j.demand.graph.Edges.Vertices
	mayMove := j.info.WholeGraph && j.policy.Remote && j.request.Job.Spill != outofcore.Off && !layout.Replicated()
	return mayMove && replicaCost*(vertices+j.use.copies.Count) > vertices*layout.Partitions()
}

// canPartitionFurther reports whether one copy of the graph could be spread over more workers.
func (j *job) canPartitionFurther(layout placement.Layout) bool {
	if j.policy.Remote {
		return !j.mustStream && len(layout.Groups[0].Members) < layout.Found
	}
	return !j.mustStream && layout.Replicated() && j.request.Job.Workers > 1 && j.request.Job.Spill != outofcore.Off
}

// streamEdges rules out replicating the graph, and moves the edges to disk if they may go.
func (j *job) streamEdges(ctx context.Context, with resources) error {
	g := j.demand.graph
	j.mustStream = true
	if with.graphs.trim(g); j.request.Job.Spill == outofcore.Off {
		return nil
	}
	return g.Edges.MoveToDisk(ctx, with.process.Account, with.scratch)
}

// makeRoom moves the edges to disk if they leave too little for what the master
// does only once, such as reading the sources and opening the output.
func (j *job) makeRoom(ctx context.Context, with resources) error {
	g := j.demand.graph
	if j.request.Job.Spill != outofcore.Auto || with.workers.fleet != nil || g.residentBytes() == 0 {
		return nil
	}
	size := census.Graph{Vertices: int64(g.Edges.Vertices)}
	if need := j.use.ofMaster(size); with.process.Account.Room() >= need || g.residentBytes() < need/8 {
		return nil
	}
	with.graphs.trim(g)
	return g.Edges.MoveToDisk(ctx, with.process.Account, with.scratch)
}
