package walk

import (
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
)

// A kernel collects the stops of its walkers. It has several only if it sees
// the whole graph, and the job has too few sources to keep the cores busy.
type kernel struct {
	*course
	env     tasks.Env
	batch   tasks.Batch
	walkers []*walker

	keeping sync.Mutex
	// tally is made for the batch with the last walks, and packer for any that
	// has only some of them.
	tally  *tally
	packer *packer
}

func newKernel(c *course, env tasks.Env) (_ *kernel, err error) {
	threads := 1
	if c.edges != nil {
		threads = max(1, min(int(c.Threads), runtime.GOMAXPROCS(0)))
	}
	k := &kernel{course: c, env: env, walkers: make([]*walker, threads)}
	for i := range k.walkers {
		if k.walkers[i], err = newWalker(c, env, k.keepStops); err != nil {
			return nil, err
		}
	}
	return k, nil
}

// Seed implements [tasks.Kernel].
func (k *kernel) Seed(batch tasks.Batch) (err error) {
	k.batch = batch
	walks := batch.SliceTo - batch.SliceFrom
	if k.tally == nil && k.isLast() {
		if k.tally, err = newTally(k.course, k.env.Memory); err != nil {
			return err
		}
	}
	if k.packer == nil && walks < int(k.Walks) {
		if k.packer, err = newPacker(k.course, k.env); err != nil {
			return err
		}
	}
	for i, wk := range k.walkers {
		batch.SliceFrom = k.batch.SliceFrom + walks*i/len(k.walkers)
		batch.SliceTo = k.batch.SliceFrom + walks*(i+1)/len(k.walkers)
		if err := wk.seed(batch); err != nil {
			return err
		}
	}
	return nil
}

func (k *kernel) isLast() bool { return k.batch.SliceTo == int(k.Walks) }

// Step implements [tasks.Kernel].
func (k *kernel) Step(s *tasks.Step) error {
	if len(k.walkers) == 1 {
		return k.walkers[0].step(s)
	}
	// With no other worker there are no frames, and nothing to stop for.
	var group errgroup.Group
	for _, wk := range k.walkers {
		group.Go(wk.runAlone)
	}
	return group.Wait()
}

// keepStops counts the stops of the first cohort as they come, since that is
// the first to be reported. One source's walks, however many, then take no memory.
func (k *kernel) keepStops(cohort uint32, stops []uint32) error {
	k.keeping.Lock()
	defer k.keeping.Unlock()
	if cohort == 0 && k.isLast() {
		return k.tally.add(stops)
	}
	return k.env.Scratch.Put(cohort, raw.Bytes(stops))
}
