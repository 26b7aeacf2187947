// Package parallel shares a loop among goroutines, none of which can bring the
// process down.
package parallel

import (
	"context"
	"sync"
	"sync/atomic"
)

// For does the jobs 0 to jobs-1 on at most so many threads, each under [Guard].
// The caller is thread 0. No job starts once one has failed or ctx has ended,
// and For returns the first error when those under way have finished.
func For(ctx context.Context, threads, jobs int, do func(thread, job int) error) error {
	var (
		taken   atomic.Int64
		failure atomic.Pointer[error]
		others  sync.WaitGroup
	)
	serve := func(thread int) {
		err := Guard(func() (err error) {
			for err == nil && failure.Load() == nil {
				job := int(taken.Add(1)) - 1
				if job >= jobs {
					break
				}
				if err = ctx.Err(); err == nil {
					err = do(thread, job)
				}
			}
			return err
		})
		if err != nil {
			failure.CompareAndSwap(nil, &err)
		}
	}
	for thread := 1; thread < min(threads, jobs); thread++ {
		others.Go(func() { serve(thread) })
	}
	serve(0)
	others.Wait()
	if err := failure.Load(); err != nil {
		return *err
	}
	return nil
}

// Ranges is [For] over the numbers below count, a chunk at a time.
func Ranges(ctx context.Context, threads, count, chunk int, do func(thread, from, to int) error) error {
	return For(ctx, threads, (count+chunk-1)/chunk, func(thread, job int) error {
		return do(thread, job*chunk, min((job+1)*chunk, count))
	})
}
