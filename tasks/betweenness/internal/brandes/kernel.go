// Package brandes holds what the methods of betweenness share.
//
// Brandes's algorithm searches from each source s and counts paths(v), the
// shortest paths from s to v. Then, from the farthest vertices back, it finds
// how much s depends on each:
//
//	dependency(u) = sum of paths(u)/paths(v) * (1 + dependency(v))
//
// over the arcs u->v that lie on shortest paths. Each term is the dependency on
// its arc. Betweenness is the sum of the dependencies of all sources.
package brandes

import (
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/tasks"
)

// Options are what a plan tells every worker.
type Options struct {
	// PerArc asks for the sums of arcs instead of vertices.
	PerArc bool
	// Uniform says that all arcs are equally long.
	Uniform bool
	// Which sources may be folded into another; see [Source].
	FoldLeaves, FoldTwins bool
	MeanWeight            float64
}

// A Site is what a method works with.
type Site struct {
	Options
	tasks.Env
	Part *graph.Partition
	Sums *Sums
	// Width is the number of sources that are searched together, at most 32.
	Width int
}

// A Method adds the dependencies of one group of sources at a time to the sums.
type Method interface {
	// Start takes at most [Site.Width] sources, which last until it is done.
	Start(group []Source) error
	// Round is one synchronous superstep. Every worker is done in the same round.
	Round(*tasks.Step) (done bool, err error)
}

// A Kernel takes a method through a batch, group after group, so its memory
// does not grow with the batch.
type Kernel struct {
	site    *Site
	method  Method
	waiting []Source
	next    int // the first of waiting that has not started
	running bool
}

// NewKernel returns the kernel of a method that works with site.
func NewKernel(site *Site, method Method) *Kernel { return &Kernel{site: site, method: method} }

// Seed implements [tasks.Kernel].
func (k *Kernel) Seed(batch tasks.Batch) (err error) {
	k.waiting, k.next = k.waiting[:copy(k.waiting, k.waiting[k.next:])], 0
	for _, vertex := range batch.Sources {
		source := k.site.standIn(vertex)
		if last := len(k.waiting) - 1; last >= 0 && k.site.alike(k.waiting[last].Vertex, source.Vertex) {
			k.waiting[last].Weight += source.Weight
			k.waiting[last].Leaves += source.Leaves
		} else if k.waiting, err = buffer.Push(k.site.Memory, k.waiting, source); err != nil {
			return err
		}
	}
	return nil
}

// Step implements [tasks.Kernel].
func (k *Kernel) Step(step *tasks.Step) error {
	if k.site.Part.Workers == 1 {
		// The last group waits, as the next grain may fill it or fold into it.
		return k.runAlone(k.site.Width)
	}
	if !k.running && k.next == len(k.waiting) {
		return nil
	}
	if err := k.round(step); err != nil {
		return err
	}
	if k.running || k.next < len(k.waiting) {
		step.Vote.Active = 1
	}
	return nil
}

// runAlone runs groups, with no barrier to wait for, until at most so many sources are left.
func (k *Kernel) runAlone(left int) error {
	var step tasks.Step
	for k.running || len(k.waiting)-k.next > left {
		step.Totals, step.Vote.Aggregates = step.Vote.Aggregates, tasks.NoAggregates()
		if err := k.round(&step); err != nil {
			return err
		}
	}
	return nil
}

func (k *Kernel) round(step *tasks.Step) error {
	if err := k.site.Context.Err(); err != nil {
		return err
	}
	if !k.running {
		group := k.waiting[k.next:min(k.next+k.site.Width, len(k.waiting))]
		k.next += len(group)
		if err := k.method.Start(group); err != nil {
			return err
		}
	}
	done, err := k.method.Round(step)
	k.running = !done
	return err
}

// Harvest implements [tasks.Kernel]. The sums wait for the end of the batch.
func (*Kernel) Harvest(tasks.Rows) error { return nil }

// Sum implements [tasks.Summer].
func (k *Kernel) Sum(rows tasks.Rows) error {
	if err := k.runAlone(0); err != nil {
		return err
	}
	return k.site.Sums.give(rows)
}
