package tasks

import (
	"context"
	"errors"
	"math"
)

// A Kernel computes a batch on one worker. One goroutine calls it: Seed, Step
// until every worker has voted to halt and no frame is under way, then Harvest.
// On a replicated graph that cycle repeats, a grain of sources at a time.
//
// After any error the kernel is dropped and its memory freed. If the error is
// from [Alloc] or [Grow], the engine may try again with a smaller batch.
type Kernel interface {
	Seed(Batch) error
	Step(*Step) error
	Harvest(Rows) error
}

// A Saver is a kernel whose one long batch can be checkpointed part-way. The
// engine sets [Step.Pausing] until a superstep sends nothing, empties
// [Env.Residual], and calls Save, which puts the kernel's state there. Steps
// then go on. A Seed that finds records there resumes from them.
type Saver interface {
	Save() error
}

// A Summer is the kernel of a [Summed] result. It adds up what it finds over all
// the sources that it is seeded with, and Harvest gives no rows. Sum is called
// once, when the batch ends, and gives the sums as rows of source 0. In vertex
// order, those of all workers take the room of one in a checkpoint. They count
// only if the whole batch finishes; new kernels make up for those that are lost.
type Summer interface {
	Sum(Rows) error
}

// ErrNextTier asks for the batch again with [Env.Tier] one higher. It lets a
// kernel begin with narrow, fast numbers and give up when they overflow.
var ErrNextTier = errors.New("the batch needs the task's next tier")

// Env is what a kernel works with.
type Env struct {
	// Context ends when the batch is abandoned. Long loops should look at it
	// several times a second.
	Context context.Context
	// Memory is freed as a whole when the batch ends.
	Memory *Memory
	// Scratch keeps records until the harvest ends.
	Scratch Store
	// Residual keeps records from one batch to the next, until the last slice.
	// Those of a failed batch are forgotten. After a recovery every worker gets
	// the records of all workers, so they must name vertices by their number in
	// the whole graph, and a reader must skip those that it does not own.
	Residual Store
	// Mode is the job's mode. Under Hybrid, [Step.Async] tells the current one.
	Mode Mode
	// Tier starts at 0 and never falls during a job.
	Tier int
}

// A Store keeps records under keys, on disk if memory runs short.
type Store interface {
	// Put copies a record of at most [MaxStored] bytes.
	Put(key uint32, record []byte) error
	// Read calls use for each record under key. A record is aligned to 8 and
	// valid during the call only. Use must not read from the same store.
	Read(key uint32, use func(record []byte) error) error
}

// MaxStored is the size of the largest record that a [Store] takes.
const MaxStored = 256 << 10

// A Batch is the work that is in flight together.
type Batch struct {
	// First is the position in the job of Sources[0]. If the job is split by
	// slices, it is a multiple of [Plan.Grain], and a grain's last slices run on
	// a worker that has the residual of all the others.
	First int
	// Sources are vertices of the whole graph, perhaps with repeats. A
	// whole-graph task has none.
	Sources []uint32
	// The slices to run of each source are those from SliceFrom up to SliceTo.
	// Harvest yields rows only when SliceTo is [Plan.Slices]; before that it
	// puts what it found into [Env.Residual].
	SliceFrom, SliceTo int
}

// A Step is one call of a kernel.
//
// In a synchronous step, Inbox holds exactly the frames not yet received that
// were sent in earlier steps. In an asynchronous one it holds those that have
// arrived, and the kernel should return after a millisecond or two of its most
// urgent work, voting to stay active if more remains.
type Step struct {
	// Number counts this worker's steps in the batch, from 0.
	Number int
	Async  bool
	// Settled marks the synchronous step that answers [Vote.NextPhase].
	Settled bool
	// Pausing asks a [Saver] to finish exchanges under way and start no others.
	Pausing bool
	// Totals combines the latest votes of all workers. It does not change
	// from one asynchronous step to the next.
	Totals Aggregates

	Inbox  Inbox
	Outbox *Outbox
	// Vote is for the kernel to fill. Left alone, it is a vote to halt.
	Vote Vote
}

// An Inbox holds frames from other workers, and from the worker itself.
type Inbox interface {
	// Receive calls use for each waiting frame, in the order sent for any one
	// sender. A frame is aligned to 8, read-only, and valid during the call.
	// It came over a network: check every index in it.
	Receive(use func(from int, frame []byte) error) error
}

// ErrBadFrame is for a kernel to return when a frame makes no sense.
var ErrBadFrame = errors.New("a frame from another worker is malformed")

// A Vote is what a worker tells the master after a step.
type Vote struct {
	// Active is the work that waits here, in the kernel's own unit, such as
	// vertices. Zero is a vote to halt; a frame wakes the worker again.
	Active int64
	// Work is what this step did, in the same unit.
	Work int64
	// Progress is any measure that rises as the answer nears. See [Plan.Stalls].
	Progress float64
	// NextPhase asks for a Settled step instead of the harvest, once all have halted.
	NextPhase bool
	Aggregates
}

// Aggregates are numbers that the engine combines over all workers.
type Aggregates struct {
	Sum, Min, Max [4]float64
}

// NoAggregates returns the values that change nothing when combined.
func NoAggregates() Aggregates {
	inf := math.Inf(1)
	return Aggregates{Min: [4]float64{inf, inf, inf, inf}, Max: [4]float64{-inf, -inf, -inf, -inf}}
}

// Combine folds other into a.
func (a *Aggregates) Combine(other Aggregates) {
	for i := range a.Sum {
		a.Sum[i] += other.Sum[i]
		a.Min[i] = min(a.Min[i], other.Min[i])
		a.Max[i] = max(a.Max[i], other.Max[i])
	}
}
