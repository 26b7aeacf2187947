package batch

import (
	"cmp"
	"sync"

	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/wire"
)

// A share is the sources that one thread computes alone.
type share struct {
	thread int
	wire.Batch
}

// runShares runs a batch of so many units on a replicated graph, and returns
// the steps of the grain that took most. One goroutine hands out shares as
// threads come free, while this one takes their rows in the order of the
// sources. Each thread answers its shares in that order too, so the oldest
// share is never stuck behind another.
func (r *Runner) runShares(batch wire.Batch, units int) (steps int, err error) {
	given := link.NewQueue[share]()
	var handing sync.WaitGroup
	var most int
	var failure error
	handing.Go(func() {
		if most, failure = r.handOut(batch, given); failure != nil {
			r.Group.Abandon(failure)
		}
	})
	taken := 0
	// Deferred, as the rows go to the caller's own code, which may panic.
	defer func() {
		if taken < batch.Count {
			r.Group.Abandon(cmp.Or(err, link.ErrRetired))
		}
		handing.Wait()
		steps, err = most, cmp.Or(err, failure)
	}()
	for taken < batch.Count && err == nil {
		var s share
		if s, err = given.Pop(r.Group.Context()); err == nil {
			err = r.collect(s.Batch, s.thread)
		}
		if err == nil {
			r.OnShare(units * (taken + s.Count) / batch.Count)
			taken += s.Count
		}
	}
	return 0, err
}

func (r *Runner) handOut(batch wire.Batch, given *link.Queue[share]) (steps int, err error) {
	threads, left := r.Group.Layout.Threads, batch
	sizes := make([]int, threads) // of each thread's latest share
	outstanding := 0
	give := func(thread, size int) error {
		s := share{thread, left}
		s.Count = min(size, left.Count)
		left.First, left.Count = left.First+s.Count, left.Count-s.Count
		sizes[thread], outstanding = s.Count, outstanding+1
		given.Push(s)
		return r.send(thread, wire.Order{Share: &s.Batch}, s.Batch)
	}
	// A grain's residual stays with its thread, so slices go round in a fixed order.
	pinned := r.Work.BySlices()
	for turn := 0; left.Count > 0 && (pinned || turn < threads); turn++ {
		size := batch.Grain
		if !pinned {
			size = r.shareSize(batch.Count, left.Count)
		}
		if err := give(turn%threads, size); err != nil {
			return 0, err
		}
	}
	for ; outstanding > 0; outstanding-- {
		thread, shared, err := r.Group.AwaitShare()
		if err != nil {
			return 0, err
		}
		steps = max(steps, shared.Steps)
		r.rowBytes = float64(shared.RowBytes+1) / float64(max(sizes[thread], 1))
		if left.Count > 0 {
			if err := give(thread, r.shareSize(batch.Count, left.Count)); err != nil {
				return 0, err
			}
		}
	}
	return steps, nil
}

// shareSize shrinks toward the end of a batch, so that all threads finish
// together. It also keeps a share's rows within the link's window, so that a
// thread need not wait for its turn to be read.
func (r *Runner) shareSize(batch, left int) int {
	threads, grain := r.Group.Layout.Threads, r.Plan.Grain
	if even := (batch + threads - 1) / threads; even <= grain {
		return even
	}
	size := 0
	if r.rowBytes > 0 {
		size = int(min(float64(left/(2*threads)), float64(r.Group.Window()/4)/r.rowBytes))
	}
	return max(size/grain, 1) * grain
}
