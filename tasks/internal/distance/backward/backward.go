// Package backward searches from a job's targets along reversed arcs, in place of
// a search from each source.
//
// Result: the distances of a query with targets on a whole graph, but no paths.
// Weights are added from the target on, so fractional sums may round otherwise.
//
// Method: any other method runs from the targets, with the sources for its
// targets, and fills a table. The kernel reads the table in source order. If that
// of all sources fits, a process fills it once, on all its cores. Otherwise each
// kernel fills one for the sources in flight.
//
// Trade-off: a search for each target and table, and not for each source. A
// directed graph needs a second copy of its arcs.
package backward

import (
	"slices"

	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/search"
)

type kernel struct {
	*search.Job
	searches *Searches
	env      tasks.Env
	writer   *search.Writer
	batch    tasks.Batch

	shared, table *Table
	own           *tasks.Memory // holds a table that is not shared
}

// New returns a kernel for a whole graph. The shared table may be nil.
func New(job *search.Job, env tasks.Env, searches *Searches, shared *Table) (tasks.Kernel, error) {
	writer, err := search.NewWriter(job, env.Memory)
	return &kernel{Job: job, searches: searches, env: env, writer: writer, shared: shared, table: shared}, err
}

func (k *kernel) Seed(batch tasks.Batch) error {
	k.batch = batch
	return nil
}

func (k *kernel) Step(step *tasks.Step) error {
	if step.Vote.Work = int64(len(k.batch.Sources)); k.shared != nil {
		return nil
	}
	k.own.Close()
	k.own = k.env.Memory.Sub(memory.Unlimited)
	sources, err := buffer.Resize[uint32](k.own, nil, len(k.batch.Sources))
	if err != nil {
		return err
	}
	copy(sources, k.batch.Sources)
	slices.Sort(sources)
	k.table, err = k.searches.Run(k.env.Context, slices.Compact(sources), 1, k.own)
	return err
}

func (k *kernel) Harvest(rows tasks.Rows) error {
	t := k.table
	return k.writer.Each(rows, k.batch, func(i int) error {
		row, found := slices.BinarySearch(t.sources, k.batch.Sources[i])
		if !found {
			return search.ErrBadSpec
		}
		for column, target := range k.Targets(k.batch.First + i) {
			if k.HasLists() {
				column, _ = slices.BinarySearch(k.searches.Targets, target)
			}
			if distance := t.distances[column*len(t.sources)+row]; distance != unreached {
				k.writer.Add(target, distance)
			}
		}
		return nil
	})
}
