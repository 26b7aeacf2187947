package batching

import (
	"math"
	"math/bits"
)

const (
	// A batch shorter than this is mostly barriers and timing noise.
	shortSeconds = 0.012
	// Beyond longSeconds a batch delays progress and makes a crash costly, so
	// it must be clearly faster. None is planned to last over mostSeconds.
	longSeconds, mostSeconds = 2.0, 60.0
	// The gain in throughput that justifies a doubling, for short and long batches.
	worthwhileGain, clearGain = 0.02, 0.10
	// The share of time that trying a size known to be worse may lose.
	trialBudget = 0.02
	// A disk this busy is the bottleneck (section 4.4 of the paper), and a
	// batch that keeps it so counts as this much slower than it was.
	diskBoundShare, diskBoundPenalty = 0.9, 1.25
)

// A climber looks for the fastest size on the ladder grain, 2*grain, 4*grain...
//
// Keeping each size's best time fails, because sources and machines drift by
// more than sizes differ. So only consecutive batches on neighbouring rungs are
// compared, and the verdicts are averaged and now and then tested again.
type climber struct {
	grain int
	// leap is the factor to the next size while batches are too short to
	// compare, and 0 afterwards.
	leap    int
	size    int     // of the last batch
	seconds float64 // of the last batch
	cost    float64 // seconds per unit on the present rung
	rose    bool    // the last change of rung was upward
	steps   [bits.UintSize]step
}

// A step is what is known of going from one rung to the next.
type step struct {
	gain    float64 // mean logarithm of the ratio of throughputs
	samples int
	long    bool // the upper rung's batches are long
	retry   int  // the position from which to test the verdict again
}

// lead is positive if the upper rung is the better.
func (s step) lead() float64 {
	if s.long {
		return s.gain - clearGain
	}
	return s.gain - worthwhileGain
}

func (c *climber) rung(size int) int { return bits.Len(uint((size - 1) / c.grain)) }

// leaping reports whether the climber has yet to reach sizes worth comparing.
func (c *climber) leaping() bool { return c.size == 0 || c.leap > 0 }

// propose returns the next size, given the most that fits.
func (c *climber) propose(done, limit int) int {
	if c.size == 0 {
		return c.grain
	}
	rung := c.rung(c.size)
	here := c.grain << rung
	if c.leap > 0 {
		return here * c.leap
	}
	above := c.steps[rung]
	canRise := limit >= here+here/4 && 2*c.seconds <= mostSeconds
	wantsRise := canRise && above.lead() > 0
	if rung > 0 {
		below := c.steps[rung-1]
		wantsFall := below.samples > 0 && below.lead() <= 0
		if c.seconds > mostSeconds || wantsFall && (c.rose || !wantsRise) {
			return here / 2
		}
		// Gains shrink as sizes grow, so a small one rules out a clear one above.
		canRise = canRise && (2*c.seconds <= longSeconds || below.samples == 0 || below.gain > clearGain)
	}
	switch {
	case wantsRise || canRise && done >= above.retry:
		return 2 * here
	case rung > 0 && done >= c.steps[rung-1].retry:
		return here / 2
	}
	return here
}

// settled returns the best size known, for a forecast.
func (c *climber) settled() int {
	if c.size == 0 {
		return c.grain
	}
	rung := c.rung(c.size)
	if rung > 0 && c.steps[rung-1].samples > 0 && c.steps[rung-1].lead() <= 0 {
		rung--
	}
	return c.grain << rung
}

// observe takes in a batch, after which done units are finished.
func (c *climber) observe(batch Measurement, done int) {
	seconds := max(batch.Seconds, 1e-6)
	cost := seconds / float64(batch.Size)
	diskBound := batch.Spilled > 0 && batch.DiskBusy >= diskBoundShare*seconds
	if diskBound {
		cost *= diskBoundPenalty
	}
	if c.leaping() {
		c.leap = c.nextLeap(batch.Size, seconds, diskBound)
	}
	if c.size > 0 {
		from, to := c.rung(c.size), c.rung(batch.Size)
		switch to {
		case from:
			cost = (cost + c.cost) / 2
		case from + 1:
			c.steps[from].record(c.cost/cost, seconds, done, batch.Size)
		case from - 1:
			c.steps[to].record(cost/c.cost, c.seconds, done, c.size)
		}
		c.rose = to > from || to == from && c.rose
	}
	c.size, c.seconds, c.cost = batch.Size, seconds, cost
}

func (c *climber) nextLeap(size int, seconds float64, diskBound bool) int {
	growth := seconds / c.seconds
	switch {
	case diskBound || size <= c.size || seconds > longSeconds/2:
		return 0
	case seconds < shortSeconds/4:
		return 8
	case c.size == 0 && seconds >= shortSeconds:
		return 2
	case c.size > 0 && growth < 1.3 && seconds < longSeconds/8:
		return 8 // the time is nearly all overhead
	case seconds < shortSeconds || growth < math.Sqrt(float64(size)/float64(c.size)):
		return 4
	}
	return 0
}

// record takes in that the upper rung, with batches of this size and duration,
// was speedup times as fast as the lower.
func (s *step) record(speedup, seconds float64, done, size int) {
	s.samples++
	// One stalled batch must not outweigh the rest, nor old ones the new.
	gain := min(max(math.Log(speedup), -math.Ln2), math.Ln2)
	s.gain += (gain - s.gain) / float64(min(s.samples, 8))
	s.long = seconds > longSeconds
	// A verdict from few samples may be noise, so it is tested sooner.
	confidence := min(1, float64(s.samples)/6)
	s.retry = done + int(float64(size)*max(float64(s.samples)/2, confidence*math.Abs(s.gain)/trialBudget))
}
