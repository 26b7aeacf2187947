package gas

import (
	"context"
	"errors"
	"fmt"

	"github.com/volley/volley/internal/kit/parallel"
)

// A threadPool is the goroutines of one worker, each with its cursor.
type threadPool struct {
	ctx     context.Context
	cursors []*Cursor
}

func newThreadPool(ctx context.Context, threads int, model Cursor, sumWords int) threadPool {
	cursors := make([]*Cursor, threads)
	for i := range cursors {
		c := model
		room := make([]uint64, 2*sumWords+8) // padded against false sharing
		c.thread, c.sum, c.Scratch = i, room[:sumWords], room[sumWords:2*sumWords]
		cursors[i] = &c
	}
	return threadPool{ctx, cursors}
}

// first returns the cursor for work that is not shared.
func (p threadPool) first() *Cursor { return p.cursors[0] }

// single returns the pool of the first goroutine only.
func (p threadPool) single() threadPool { return threadPool{p.ctx, p.cursors[:1]} }

// parallel calls work for every chunk of the numbers below count.
func (p threadPool) parallel(count, chunk int, work func(c *Cursor, from, to int)) error {
	err := parallel.Ranges(p.ctx, len(p.cursors), count, chunk, func(thread, from, to int) error {
		work(p.cursors[thread], from, to)
		return nil
	})
	if failure, ok := errors.AsType[*parallel.Panic](err); ok && !errors.Is(err, parallel.ErrFault) {
		return fmt.Errorf("the vertex program failed: %v", failure.Value)
	}
	return err
}

func (p threadPool) updates() (total int64) {
	for _, c := range p.cursors {
		total += c.updates
	}
	return total
}

func (p threadPool) sums() (total Totals) {
	for _, c := range p.cursors {
		for i, sum := range c.Sums {
			total[i] += sum
		}
	}
	return total
}
