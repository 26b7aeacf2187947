package batching

import (
	"cmp"
	"math"
	"math/bits"
)

const (
	// A batch shorter than this is mostly barriers and timing noise.
	shortSeconds = 0.012
	// No more than this of a batch is put down to fixed costs without evidence.
	mostFixedSeconds = 0.08
	// Queued workers idle for half a grain at the end of a batch, so it should hold this many.
	queuedGrains = 16
	// Beyond longSeconds a batch delays progress and makes a crash costly, so
	// it must be clearly faster. None is planned to last over mostSeconds.
	longSeconds, mostSeconds = 2.0, 60.0
	// The gain in throughput that justifies a doubling, for short and long batches.
	worthwhileGain, clearGain = 0.02, 0.10
	// More batches than this clutter the report, so they must be clearly faster too.
	manyBatches = 1000
	// The share of time that trying a size known to be worse may lose.
	trialBudget = 0.02
	// A disk this busy is the bottleneck (section 4.4 of the paper). Batches
	// that keep it so must be clearly faster as well.
	diskBoundShare = 0.9
	// A batch is heavy if its size accounts for this much of a worker's memory.
	// Doubling it must be clearly faster too, and is tried only on evidence.
	heavyBytes = 128 << 20
)

// A climber looks for the fastest size on the ladder grain, 2*grain, 4*grain...
//
// Keeping each size's best time fails, because sources and machines drift by
// more than sizes differ. So only consecutive batches on neighbouring rungs are
// compared, and the verdicts are averaged and now and then tested again.
type climber struct {
	total, grain int
	queued       bool
	// leap is the factor to the next size while batches are too short to
	// compare, and 0 afterwards.
	leap int

	// The last batch.
	size      int
	seconds   float64
	diskBound bool
	heavy     bool

	cost float64 // seconds per unit on the present rung
	// shortest is the time of the shortest batch, which bounds the fixed cost of any.
	shortest float64
	rose     bool // the last change of rung was upward
	steps    [bits.UintSize]step
}

// A step is what is known of going from one rung to the next.
type step struct {
	gain    float64 // mean logarithm of the ratio of throughputs
	needed  float64 // the gain that would justify the upper rung
	samples int
	retry   int // the position from which to test the verdict again
}

func (s step) favoursUpper() bool { return s.samples > 0 && s.gain > s.needed }
func (s step) favoursLower() bool { return s.samples > 0 && s.gain <= s.needed }

func (c *climber) rung(size int) int { return bits.Len(uint((size - 1) / c.grain)) }

// leaping reports whether the climber has yet to reach sizes worth comparing.
func (c *climber) leaping() bool { return c.size == 0 || c.leap > 0 }

// hope returns what doubling a batch of this duration could gain on fixed costs.
func (c *climber) hope(seconds float64) float64 {
	if c.heavy && seconds >= shortSeconds {
		return 0 // filling so much memory explains the time as well
	}
	return -math.Log(1 - min(1, c.shortest/seconds)/2)
}

// needed returns the gain that justifies doubling to this size and duration.
func (c *climber) needed(size int, seconds float64, diskBound bool) float64 {
	switch {
	case seconds > longSeconds || diskBound || c.heavy:
		return clearGain
	case c.total/size > manyBatches:
		return -clearGain / 2
	}
	return worthwhileGain
}

// propose returns the next size, given the most that fits.
func (c *climber) propose(done, limit int) int {
	if c.size == 0 {
		return c.grain
	}
	if c.queued {
		return min(c.ample(), trustedReach*c.size)
	}
	rung := c.rung(c.size)
	here := c.grain << rung
	if c.leap > 0 {
		return here * c.leap
	}
	above, below := c.steps[rung], step{retry: math.MaxInt}
	if rung > 0 {
		below = c.steps[rung-1]
	}
	canRise := limit >= here+here/4 && 2*c.seconds <= mostSeconds
	wantsRise := canRise && above.favoursUpper()
	if rung > 0 && c.seconds > mostSeconds || below.favoursLower() && (c.rose || !wantsRise) {
		return here / 2
	}
	// Gains shrink as sizes grow, so without a reason to expect one, a trial of
	// the rung above waits until it is a small part of the job.
	promising := max(c.hope(c.seconds), below.gain)/2 > c.needed(2*here, 2*c.seconds, c.diskBound)
	affordable := 2*c.seconds <= longSeconds && !c.diskBound && done >= 12*here && (!c.heavy || above.samples > 0)
	switch {
	case wantsRise || canRise && done >= above.retry && (promising || affordable):
		return 2 * here
	case done >= below.retry:
		return here / 2
	}
	return here
}

// ample returns the size for queued work, where larger is never slower.
func (c *climber) ample() int {
	units := max(longSeconds/2/c.cost, min(queuedGrains*float64(c.grain), mostSeconds/2/c.cost))
	return max(c.grain, int(min(units, float64(c.total))))
}

// expected returns the size that the climber is likely to settle on.
func (c *climber) expected() int {
	if c.size == 0 {
		return c.grain
	}
	if c.queued {
		return c.ample()
	}
	rung := c.rung(c.size)
	if rung > 0 && c.steps[rung-1].favoursLower() {
		return c.grain << (rung - 1)
	}
	for seconds := c.seconds; c.grain<<rung < c.total && 2*seconds <= mostSeconds; seconds *= 2 {
		if c.steps[rung].favoursLower() || c.hope(seconds) <= c.needed(c.grain<<(rung+1), 2*seconds, c.diskBound) {
			break
		}
		rung++
	}
	return c.grain << rung
}

// observe takes in a batch, after which done units are finished. Of a worker's
// memory, so many bytes are put down to its size.
func (c *climber) observe(batch Measurement, done int, bytes float64) {
	c.heavy = bytes >= heavyBytes
	seconds := max(batch.Seconds, 1e-6)
	cost := seconds / float64(batch.Size)
	diskBound := batch.Spilled > 0 && batch.DiskBusy >= diskBoundShare*seconds
	if c.leaping() {
		c.leap = c.nextLeap(batch.Size, seconds, diskBound)
	}
	c.shortest = min(seconds, cmp.Or(c.shortest, mostFixedSeconds))
	if c.size > 0 {
		from, to := c.rung(c.size), c.rung(batch.Size)
		switch to {
		case from:
			cost = (cost + c.cost) / 2
		case from + 1:
			c.record(from, c.cost/cost, seconds, diskBound, done)
		case from - 1:
			c.record(to, cost/c.cost, c.seconds, c.diskBound, done)
		}
		c.rose = to > from || to == from && c.rose
	}
	c.size, c.seconds, c.cost, c.diskBound = batch.Size, seconds, cost, diskBound
}

func (c *climber) nextLeap(size int, seconds float64, diskBound bool) int {
	growth := seconds / c.seconds
	switch {
	case c.size == 0 && seconds >= shortSeconds && 2*seconds <= mostSeconds:
		return 2 // a curve needs a second size
	case diskBound || size <= c.size || seconds > longSeconds/2:
		return 0
	case seconds < shortSeconds/4:
		return 8
	case c.heavy && c.size == 0:
		return 2
	case c.heavy && growth >= 1.3:
		return 0
	case c.size > 0 && growth < 1.3 && seconds < longSeconds/8:
		return 8 // the time is nearly all overhead
	case seconds < shortSeconds || seconds < 1.7*c.shortest:
		return 4
	case c.size > 0 && float64(size)/seconds > 1.4*float64(c.size)/c.seconds && size <= c.total/8 && seconds < longSeconds/4:
		return 4 // the last leap paid well, and much of the job remains
	}
	return 0
}

// record takes in that the rung above this one, whose batch lasted so long, was
// speedup times as fast.
func (c *climber) record(rung int, speedup, seconds float64, diskBound bool, done int) {
	s, size := &c.steps[rung], c.grain<<(rung+1)
	if s.samples == 0 {
		// The first timing is tempered by what fixed costs can explain.
		s.gain = c.hope(seconds/2) / 2
	}
	s.samples++
	// One stalled batch must not outweigh the rest, nor old ones the new.
	gain := min(max(math.Log(speedup), -math.Ln2), math.Ln2)
	s.gain += (gain - s.gain) / float64(min(s.samples+1, 8))
	s.needed = c.needed(size, seconds, diskBound)
	// A verdict from few samples may be noise, so it is tested sooner.
	confidence := min(1, float64(s.samples)/6)
	if s.gain > clearGain {
		confidence = 1 // fixed costs explain it
	}
	s.retry = done + int(float64(size)*max(float64(s.samples)/2, confidence*math.Abs(s.gain)/trialBudget))
}
