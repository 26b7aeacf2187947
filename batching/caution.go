package batching

import "math"

// caution bounds batches after one did not fit.
//
// An overrun has two possible causes that look alike: a freak source, or a size
// that never fits. So batches stay halved until the failed batch's units are
// done, then climb back to the size that fitted before, and go beyond only
// after a wait that grows with each new failure.
type caution struct {
	ceiling  int // 0 if nothing ever overran
	last     int // the size of the last batch that fitted
	safe     int // the size to climb back to
	suspect  int // the position where the failed batch would have ended
	retry    int // the position from which to go beyond safe
	patience int
}

func (c *caution) limit() int {
	if c.ceiling == 0 {
		return math.MaxInt
	}
	return c.ceiling
}

func (c *caution) overran(done, size int) {
	if done >= c.suspect {
		c.patience = min(max(1, 4*c.patience), 256)
		c.safe = size / 2
		if c.last < size {
			c.safe = max(c.safe, c.last)
		}
		c.retry = done + (1+c.patience)*size
	}
	c.ceiling, c.suspect = size/2, done+size
}

func (c *caution) succeeded(done, size int) {
	c.last = size
	if c.ceiling == 0 || done < c.suspect {
		return
	}
	c.ceiling = max(c.ceiling, 2*size)
	if done < c.retry {
		c.ceiling = min(c.ceiling, c.safe)
	}
}
