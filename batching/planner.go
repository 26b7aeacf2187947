// Package batching cuts a job into batches that fit in memory, from
// measurements alone. It has no clock and does no I/O.
//
// The caller asks [Planner.Next] for a batch, runs it, and answers with
// [Planner.Observe] or [Planner.Overran]. Training batches are part of the job.
//
// [Fit] follows section 5 of "Multi-Task Processing in Vertex-Centric Graph
// Systems", and departs from it in four ways. Errors are relative and the
// exponent is bounded, since the plain fit extrapolates badly under noise. A
// curve is trusted only so far beyond its data. The graph's memory is in
// neither curve. And residual memory is measured where it can be, not predicted.
package batching

// Strategy is a way to choose sizes.
type Strategy int

// The strategies.
const (
	Auto Strategy = iota // the fastest batches that fit
	Fit                  // the paper's: each batch the largest that fits
)

// Config describes a job.
type Config struct {
	Strategy Strategy
	// Total is the number of units left in the job.
	Total int
	// Grain is the number of units that cost about as much as one. Auto keeps
	// to multiples of it unless a batch overruns. Zero means 1.
	Grain int
	// Queued says that only one grain is in flight at a time, as on a replicated
	// graph. Auto then has no cache to stay in, and tries no smaller sizes.
	Queued bool
	// Budgets are each worker's bytes for working and residual memory.
	Budgets []int64
	// CanSpill says that residual memory and messages may go to disk.
	CanSpill bool
}

// A Batch is a number of units to run together.
type Batch struct {
	Size int
	// Training marks a batch whose size was chosen in order to measure it.
	Training bool
	// Predicted is each worker's peak of working plus residual memory, or nil.
	Predicted []int64
}

// A Measurement describes a finished batch.
type Measurement struct {
	Size    int
	Seconds float64
	Workers []Usage
	// Spilled is the bytes written to disk, and DiskBusy the disk's seconds at work.
	Spilled  int64
	DiskBusy float64
}

// Usage is one worker's memory in a batch, in bytes.
type Usage struct {
	// Working is the peak, less the residual memory held at the start.
	Working int64
	// Residual is what stays in memory afterwards.
	Residual int64
}

const (
	// Fit doubles its training batches up to this size, or this share of the job.
	lastTrainingSize, trainingShare = 512, 8
	// A forecast waits this long at most for training to end.
	patientSeconds = 2.0
)

// A Planner chooses the batches of one job. It is not safe for concurrent use.
type Planner struct {
	strategy     Strategy
	total, grain int

	position
	elapsed float64
	times   series
	memory  memoryModel
	caution caution
	climber climber
}

// A position is a point in the job, reached or foreseen.
type position struct {
	done int
	held []float64 // each worker's residual memory
	// largest is the largest batch so far, and doubled says that Fit has left
	// the sizes 2, 4, 8... behind.
	largest int
	doubled bool
}

// New returns a planner for a job.
func New(config Config) *Planner {
	if len(config.Budgets) == 0 {
		config.Budgets = []int64{unlimited}
	}
	p := &Planner{strategy: config.Strategy, total: config.Total, grain: 1}
	if config.Strategy == Auto {
		p.grain = max(1, min(config.Grain, config.Total))
	}
	p.memory = newMemoryModel(config.Budgets, config.CanSpill)
	p.held = p.memory.held
	p.climber = climber{total: p.total, grain: p.grain, queued: config.Queued}
	return p
}

const unlimited = 1 << 62

// Next returns the batch to run now. Its size is 0 once the job is done.
func (p *Planner) Next() Batch {
	if p.done >= p.total {
		return Batch{}
	}
	limit := p.limit(p.position)
	var batch Batch
	if p.strategy == Fit {
		batch = p.largestBatch(p.position, limit)
	} else {
		batch = Batch{Size: p.round(p.position, p.climber.propose(p.done, limit), limit), Training: p.climber.leaping()}
	}
	batch.Predicted = p.memory.predict(p.held, batch.Size)
	return batch
}

// Observe takes in a finished batch.
func (p *Planner) Observe(batch Measurement) {
	if batch.Size <= 0 {
		return
	}
	p.advance(batch.Size)
	p.elapsed += batch.Seconds
	p.times.add(batch.Size, batch.Seconds)
	p.memory.observe(batch, p.done)
	p.caution.succeeded(p.done, batch.Size)
	p.climber.observe(batch, p.done, p.memory.curve.At(batch.Size)-p.memory.curve.C)
}

func (at *position) advance(size int) {
	at.done += size
	at.doubled = at.doubled || size != max(2, 2*at.largest)
	at.largest = max(at.largest, size)
}

// Overran takes in that the batch from [Planner.Next] did not fit, and halves
// it. It returns false if there is no smaller batch to try.
func (p *Planner) Overran() bool {
	size := p.Next().Size
	if size <= 1 {
		return false
	}
	p.caution.overran(p.done, size)
	return true
}

// limit returns the largest batch that is safe to run.
func (p *Planner) limit(at position) int {
	most := min(p.total-at.done, p.caution.limit())
	if p.memory.largest == 0 {
		return most
	}
	fits := p.memory.solve(at.held, most)
	if p.caution.ceiling == 0 {
		fits = max(fits, p.grain)
		if len(p.memory.working) == 1 {
			// Only a second size can tell whether memory grows at all.
			fits = max(fits, 2*p.memory.largest)
		}
	}
	return min(fits, most)
}

// largestBatch chooses for Fit.
func (p *Planner) largestBatch(at position, limit int) Batch {
	next := max(2, 2*at.largest)
	// Three points are the fewest that can fix three parameters.
	wanted := next <= 8 || next <= lastTrainingSize && at.done+next <= p.total/trainingShare && 2*next <= limit
	switch {
	case at.largest == 0 || !at.doubled && wanted && next <= limit:
		return Batch{Size: min(next, limit), Training: true}
	case limit > trustedReach*at.largest:
		return Batch{Size: at.largest * trustedReach / 2, Training: true}
	}
	return Batch{Size: limit}
}

// round fits a size that Auto wants to the limit, the grain and the job's end.
func (p *Planner) round(at position, size, limit int) int {
	size = min(size, limit)
	if size > p.grain {
		size -= size % p.grain
	}
	left := p.total - at.done
	switch {
	case left-size > size/2:
		return size
	case left <= limit && (left == size || at.largest > 0 && (!p.climber.heavy || left <= at.largest)):
		return left
	}
	// Two even batches instead of a full one and a sliver.
	grains := (left + p.grain - 1) / p.grain
	return min(size, (grains+1)/2*p.grain)
}
