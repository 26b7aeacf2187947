package build

import (
	"context"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// Parallel does the jobs 0 to jobs-1 on so many workers, until one fails.
func Parallel(ctx context.Context, workers, jobs int, do func(worker, job int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	var taken atomic.Int64
	for worker := range min(workers, jobs) {
		group.Go(func() error {
			for job := int(taken.Add(1)) - 1; job < jobs; job = int(taken.Add(1)) - 1 {
				if err := ctx.Err(); err != nil {
					return err
				}
				if err := do(worker, job); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}
