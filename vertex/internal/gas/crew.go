package gas

import (
	"context"
	"fmt"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// A crew is the goroutines of one worker, each with its cursor.
type crew struct {
	ctx     context.Context
	cursors []*Cursor
}

func newCrew(ctx context.Context, threads int, model Cursor, sumWords int) crew {
	cursors := make([]*Cursor, threads)
	for i := range cursors {
		c := model
		room := make([]uint64, 2*sumWords+8) // padded against false sharing
		c.thread, c.sum, c.Scratch = i, room[:sumWords], room[sumWords:2*sumWords]
		cursors[i] = &c
	}
	return crew{ctx, cursors}
}

// first returns the cursor for work that is not shared.
func (w crew) first() *Cursor { return w.cursors[0] }

// alone returns the crew of the first goroutine only.
func (w crew) alone() crew { return crew{w.ctx, w.cursors[:1]} }

// share calls work for every chunk of the numbers below count, on as many
// goroutines as there are cursors.
func (w crew) share(count, chunk int, work func(c *Cursor, from, to int)) error {
	var taken atomic.Int64
	take := func(c *Cursor) (err error) {
		defer func() {
			if cause := recover(); cause != nil {
				err = fmt.Errorf("the vertex program failed: %v", cause)
			}
		}()
		for w.ctx.Err() == nil {
			from := int(taken.Add(int64(chunk))) - chunk
			if from >= count {
				break
			}
			work(c, from, min(from+chunk, count))
		}
		return w.ctx.Err()
	}
	var helpers errgroup.Group
	for _, c := range w.cursors[1:min(len(w.cursors), max(count-1, 0)/chunk+1)] {
		helpers.Go(func() error { return take(c) })
	}
	err := take(w.first())
	if helpersErr := helpers.Wait(); err == nil {
		err = helpersErr
	}
	return err
}

func (w crew) updates() (total int64) {
	for _, c := range w.cursors {
		total += c.updates
	}
	return total
}

func (w crew) sums() (total Totals) {
	for _, c := range w.cursors {
		for i, sum := range c.Sums {
			total[i] += sum
		}
	}
	return total
}
