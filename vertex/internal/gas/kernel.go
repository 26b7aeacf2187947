package gas

import (
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/kit/frame"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex/internal/flat"
)

// A stage is a part of a kernel's life. Each ends when all workers are quiet,
// so every worker is at the same one, in every mode.
type stage uint8

const (
	registering  stage = iota // mirrors tell masters of themselves
	initializing              // masters send the first values
	priming                   // mirrors send the first partial sums
	running
	measuring
	finished
)

// A scheduler decides which vertices to update, and when.
type scheduler interface {
	// prime runs once, when every replica has its first value.
	prime(out *tasks.Outbox) error
	// receive takes a record and reports whether it makes sense.
	receive(out *tasks.Outbox, tag frame.Tag, key int, payload []uint64) bool
	// run does a step's work, and returns how much could be done right after.
	run(step *tasks.Step) (active int, err error)
	// release lets the deferred vertices be updated again.
	release()
}

type kernel struct {
	Program
	Settings
	replicas
	env       tasks.Env
	part      *graph.Partition
	own, size int
	arena     buffer.Arena
	mailbox   frame.Mailbox
	threads   threadPool
	scheduler scheduler

	in, out    *list
	outWeights []float64
	values     flat.Table // per local id
	messages   flat.Table // per edge, a pair of rows
	// pending holds the own vertices that want an update, and deferred those
	// that may not have one now.
	pending, deferred bitset.Set

	stage      stage
	registered bool
	resumed    bool
	round      int
	// updatesLeft falls with each update, and has run out below zero. It stands in
	// for the limit on rounds where there are none.
	updatesLeft int64
	totals      Totals
	// kept is this worker's share of the totals before they were measured.
	kept    Totals
	figures map[string]float64
}

func (k *kernel) Seed(tasks.Batch) (err error) {
	k.own, k.size = k.part.Own, k.part.Size()
	k.mailbox.Longest = max(k.ValueWords, k.SumWords, 4)
	k.figures = map[string]float64{}
	if k.outWeights, err = flat.OutWeights(k.part, k.env.Memory); err != nil {
		return err
	}
	k.values = flat.NewTable(&k.arena, k.size, k.ValueWords)
	k.pending, k.deferred = flat.NewSet(&k.arena, k.size), flat.NewSet(&k.arena, k.size)
	if k.arena.Err != nil {
		return k.arena.Err
	}
	if err := k.listArcs(k.Fold == nil || k.serializes()); err != nil {
		return err
	}
	turns := 1
	if k.Second != nil {
		turns = 2
	}
	k.threads = newThreadPool(k.env.Context, k.Threads, Cursor{
		Values: k.values, Items: k.ValueItems, SumItems: k.SumItems, Sent: k.messages, Received: k.messages,
		Totals: &k.totals, Round: &k.round, Turns: turns, Partition: k.part, OutWeights: k.outWeights,
	}, k.SumWords)
	return k.restore()
}

// serializes reports whether updates will be transactions, now or later. A
// program that can stall in rounds can also do so without them, if unordered.
func (k *kernel) serializes() bool {
	return k.env.Mode == tasks.Serializable || k.Progress != nil && k.env.Mode != tasks.Sync
}

// epochs reports whether barrier-free work stops at a barrier after each round.
func (k *kernel) epochs() bool {
	return (k.env.Mode == tasks.Async || k.env.Mode == tasks.Serializable) && (k.Barrier || k.Second != nil)
}

// limitReached reports whether the limit on rounds has been reached.
func (k *kernel) limitReached() bool {
	return k.Rounds > 0 && (k.round >= k.Rounds || k.updatesLeft < 0 && !k.epochs())
}

func (k *kernel) Step(step *tasks.Step) error {
	k.totals = step.Totals.Sum
	before := k.threads.updates()
	if step.Async && k.stage == running {
		if err := k.stopSweeping(step.Outbox); err != nil {
			return err
		}
	}
	err := k.mailbox.Receive(step.Inbox, func(from int, tag frame.Tag, key int, payload []uint64) error {
		return frame.Check(k.receive(step.Outbox, from, tag, key, payload))
	})
	if k.arena.Err != nil {
		return k.arena.Err
	}
	if err == nil {
		err = k.advance(step)
	}
	step.Vote.Work = k.threads.updates() - before
	k.vote(&step.Vote)
	return err
}

func (k *kernel) receive(out *tasks.Outbox, from int, tag frame.Tag, key int, payload []uint64) bool {
	switch {
	case tag == tagRegister:
		return k.receiveRegistration(from, key, payload)
	case tag == tagRoute:
		return k.receiveRoute(key, payload)
	case tag&^flagMask == tagValue && (!k.isCopy(key) || len(payload) != k.ValueWords):
		return false
	case k.stage == initializing && tag == tagValue:
		copy(k.values.Row(key), payload)
		return true
	case (tag == tagLock || tag == tagWake) && k.stage == running && k.stopSweeping(out) != nil:
		return false
	}
	return k.scheduler != nil && k.scheduler.receive(out, tag, key, payload)
}

// stopSweeping hands a program that may stall over to the priority scheduler, for good.
func (k *kernel) stopSweeping(out *tasks.Outbox) error {
	sweeps, ok := k.scheduler.(*sweepScheduler)
	if !ok || !k.serializes() {
		return nil
	}
	err := sweeps.refresh(out)
	if err == nil {
		err = k.startTransactions()
	}
	if err != nil {
		k.arena.Err = err
	}
	return err
}

func (k *kernel) advance(step *tasks.Step) error {
	if !k.registered {
		k.registered = true
		k.register(step.Outbox)
	}
	if step.Settled {
		if err := k.settle(step); err != nil {
			return err
		}
	}
	if k.stage != running {
		return nil
	}
	active, err := k.scheduler.run(step)
	for more := k.extraRuns(step); more > 0 && active > 0 && err == nil; more-- {
		if !step.Async {
			k.totals = k.threads.sums()
		}
		active, err = k.scheduler.run(step)
	}
	step.Vote.Active = int64(active)
	return err
}

// extraRuns says how many more rounds fit in this step. On a small graph a step
// costs far more than a round, and a lone worker has no one to wait for. Only a
// long job does this, so that the report of any other has a step for each round.
func (k *kernel) extraRuns(step *tasks.Step) int64 {
	const longJob, arcsPerStep = 1000, 1 << 18
	if k.part.Workers > 1 || step.Pausing || step.Number < longJob {
		return 0
	}
	return arcsPerStep / (int64(k.size) + k.part.Edges.Arcs + 256)
}

// In a vote, Max[waitingSlot] is 1 if a vertex waits for the next barrier.
const waitingSlot = 0

func (k *kernel) settle(step *tasks.Step) error {
	if k.stage == running && k.epochs() && step.Totals.Max[waitingSlot] > 0 {
		if k.nextRound(); !k.limitReached() {
			k.scheduler.release()
			return nil
		}
	}
	k.stage++
	switch k.stage {
	case initializing:
		return k.start(step.Outbox)
	case priming:
		return k.scheduler.prime(step.Outbox)
	case measuring:
		return k.measure()
	}
	return nil
}

// start gives the own vertices their values and picks the scheduler.
func (k *kernel) start(out *tasks.Outbox) (err error) {
	if err := k.indexMirrors(); err != nil {
		return err
	}
	k.updatesLeft = int64(min(float64(k.Rounds-k.round)*float64(max(k.own, 1)), 1<<62)) - 1
	if !k.resumed {
		k.startRound()
	}
	activate := func(v int, _ level) { k.pending.Add(v) }
	if k.serializes() && k.env.Mode != tasks.Hybrid {
		if err = k.startTransactions(); err == nil {
			activate = k.scheduler.(*priorityScheduler).activate
		}
	} else {
		k.scheduler, err = newSweepScheduler(k)
	}
	if err != nil {
		return err
	}
	for v, c := 0, k.threads.first(); v < k.own && !k.resumed; v++ {
		c.moveTo(v)
		if k.Init(c); c.Again {
			activate(v, levelOf(c.Priority))
		}
	}
	k.initMirrors(out)
	return nil
}

func (k *kernel) nextRound() {
	k.round++
	k.startRound()
}

// startRound defers the side whose turn it is not.
func (k *kernel) startRound() {
	clear(k.deferred)
	for v := 0; v < k.own && k.Second != nil; v++ {
		if k.Second(k.part.Vertex(uint32(v))) != (k.round%2 == 1) {
			k.deferred.Add(v)
		}
	}
}

// gather adds the arcs that reach a replica here to sum.
func (k *kernel) gather(c *Cursor, v int, sum []uint64) {
	c.moveTo(v)
	if c.selectArcs(k.in); len(c.Neighbors) > 0 {
		c.gathered += int64(len(c.Neighbors))
		k.Gather(c, sum)
	}
}

// scatter tells the neighbours beside the cursor's replica of its new value.
func (k *kernel) scatter(c *Cursor) {
	if k.Scatter != nil {
		k.Scatter(c)
		return
	}
	for _, w := range c.Neighbors {
		c.Wake(w, 0)
	}
}
