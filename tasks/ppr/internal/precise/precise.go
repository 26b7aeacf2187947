// Package precise corrects the scores of a forward push with the mass that it
// leaves over.
//
// Result: scores that may err either way, but far less than those of the push,
// and with no bias against hubs. Wherever the graph is replicated the bytes are
// the same.
//
// Method: a true score is the push's, plus what the walks from the residuals
// add to it. Their first step is taken exactly, but only toward a few
// candidates, each of which pulls from its in-neighbours (pull.go). Walks that
// go on for long are taken to end where those of the whole graph do, which is
// worked out once (prior.go). So the graph's hubs are candidates even if the push
// has not reached them (candidates.go). Each stage is a phase of kernel.go.
//
// Trade-off: the precision of a push that takes tens of times as long, for a
// few passes over the graph beforehand and, where memory allows, its arcs in
// reverse. Unlike push it has no proven bound.
package precise

import (
	"context"
	"math"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/rank"
	"github.com/volley/volley/tasks/ppr/internal/push"
	"github.com/volley/volley/tasks/ppr/internal/spec"
)

// Plan says how to run a job with so many sources.
func Plan(ctx context.Context, plan *tasks.Plan, job *spec.Job, in tasks.Input, sources int) (err error) {
	push.Plan(plan, job, in, sources)
	// A pull needs the residual of an arc's source, which a mirror does not have.
	plan.Mirrors = false
	job.Features |= spec.Precise
	job.Prior, err = priorOf(ctx, in, job.Restart, hubsFor(job.Top))
	return err
}

// DefaultEpsilon returns the epsilon that finds nearly all of the top targets.
// It falls with the score that the last of them may be expected to have.
func DefaultEpsilon(restart float64, top int, excludeKnown bool) float64 {
	const usual, least, usualTop, usualRestart = 1e-5, 1e-7, 20, 0.15
	if top == 0 {
		top = 100 * usualTop
	}
	going := min(1, (1-restart)/(1-usualRestart))
	epsilon := usual * going * going * math.Sqrt(min(1, usualTop/float64(top)))
	if excludeKnown {
		epsilon /= 2
	}
	return max(epsilon, least)
}

// A partitionContext is what all batches on a partition share.
type partitionContext struct {
	*spec.Job
	partition *graph.Partition
	push      *push.Context
	hubs      []spec.Hub // the own ones, by rising local id
	// reverse is nil if pulls have to sweep the arcs as they are.
	reverse *reverseArcs
}

// Install prepares a partition for corrected push.
func Install(ctx context.Context, job *spec.Job, site tasks.Site) (_ rank.Launcher, err error) {
	c := &partitionContext{Job: job, partition: site.Partition, hubs: job.Hubs[:0]}
	for _, hub := range job.Hubs {
		var own bool
		if hub.Vertex, own = c.partition.Owned(hub.Vertex); own {
			c.hubs = append(c.hubs, hub)
		}
	}
	if c.push, err = push.NewContext(ctx, job, site); err != nil {
		return nil, err
	}
	if c.reverse, err = reverseOf(ctx, site, job.Symmetric); err != nil {
		return nil, err
	}
	return func(env tasks.Env, list *rank.List) (tasks.Kernel, error) { return newKernel(c, env, list) }, nil
}
