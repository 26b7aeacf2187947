package walk

import (
	"runtime"
	"sync"

	"github.com/volley/volley/internal/kit/parallel"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/rank"
)

// A kernel collects the stops of its threads. It has several only if it sees
// the whole graph, and the job has too few sources to keep the cores busy.
type kernel struct {
	*partitionContext
	env     tasks.Env
	batch   tasks.Batch
	threads []*thread

	list *rank.List

	keeping sync.Mutex
	// histogram is made for the batch with the last walks, and packer for any that
	// has only some of them.
	histogram *histogram
	packer    *packer
}

func newKernel(c *partitionContext, env tasks.Env, list *rank.List) (_ *kernel, err error) {
	threads := 1
	if c.edges != nil {
		threads = max(1, min(int(c.Threads), runtime.GOMAXPROCS(0)))
	}
	k := &kernel{partitionContext: c, env: env, list: list, threads: make([]*thread, threads)}
	for i := range k.threads {
		if k.threads[i], err = newThread(c, env, k.keepStops); err != nil {
			return nil, err
		}
	}
	return k, nil
}

// Seed implements [tasks.Kernel].
func (k *kernel) Seed(batch tasks.Batch) (err error) {
	k.batch = batch
	walks := batch.SliceTo - batch.SliceFrom
	if k.histogram == nil && k.isLast() {
		if k.histogram, err = newHistogram(k.partitionContext, k.env.Memory, k.list); err != nil {
			return err
		}
	}
	if k.packer == nil && walks < int(k.Walks) {
		if k.packer, err = newPacker(k.partitionContext, k.env); err != nil {
			return err
		}
	}
	for i, t := range k.threads {
		batch.SliceFrom = k.batch.SliceFrom + walks*i/len(k.threads)
		batch.SliceTo = k.batch.SliceFrom + walks*(i+1)/len(k.threads)
		if err := t.seed(batch); err != nil {
			return err
		}
	}
	return nil
}

func (k *kernel) isLast() bool { return k.batch.SliceTo == int(k.Walks) }

// Step implements [tasks.Kernel].
func (k *kernel) Step(s *tasks.Step) error {
	if len(k.threads) == 1 {
		return k.threads[0].step(s)
	}
	// With no other worker there are no frames, and nothing to stop for.
	return parallel.For(k.env.Context, len(k.threads), len(k.threads), func(_, i int) error { return k.threads[i].runAlone() })
}

// keepStops counts the stops of the first cohort as they come, since that is
// the first to be reported. One source's walks, however many, then take no memory.
func (k *kernel) keepStops(cohort uint32, stops []uint32) error {
	k.keeping.Lock()
	defer k.keeping.Unlock()
	if cohort == 0 && k.isLast() {
		return k.histogram.add(stops)
	}
	return k.env.Scratch.Put(cohort, raw.Bytes(stops))
}
