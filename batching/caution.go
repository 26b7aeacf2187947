package batching

import "math"

// caution bounds batches after one did not fit.
//
// An overrun has two possible causes that look alike: a freak source, or a size
// that never fits. So batches stay halved until the failed batch's units are
// done, then climb back to half its size, and try that size again only after a
// wait that grows with each new failure.
type caution struct {
	ceiling  int // 0 if nothing ever overran
	failed   int // the size that began the last run of overruns
	suspect  int // the position where that batch would have ended
	retry    int // the position from which its size may be tried again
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
		c.patience = min(max(1, 3*c.patience), 256)
		c.failed, c.suspect = size, done+size
		c.retry = c.suspect + c.patience*size
	}
	c.ceiling = size / 2
}

func (c *caution) succeeded(done, size int) {
	if c.ceiling == 0 || done < c.suspect {
		return
	}
	c.ceiling = max(c.ceiling, 2*size)
	if done < c.retry {
		c.ceiling = min(c.ceiling, c.failed/2)
	}
}
