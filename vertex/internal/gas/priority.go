package gas

import (
	"sync/atomic"

	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/kit/frame"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex/internal/flat"
)

const (
	// So many transactions of one worker may wait for remote locks at once.
	lockWindow = 256
	// So many local transactions are taken from the queue in one step.
	localBatch = 4096
)

// A priorityScheduler runs updates so that the outcome is that of some serial order.
// It takes vertices from a priority queue. One whose arcs are all here, and
// whose neighbours are not wanted by anyone, runs among the local
// [transactions]. Any other visits its replicas for [locks].
type priorityScheduler struct {
	*kernel
	queue        queue
	priorities   []level // per pending vertex
	locks        locks
	transactions transactions
	inFlight     int
	batch        []uint32

	// Scatters collect here: per local id the highest level asked for, and
	// the list of those that have one.
	wanted []atomic.Uint32
	woken  []uint32
	wakes  atomic.Int64
}

func (k *kernel) startTransactions() error {
	s := &priorityScheduler{
		kernel: k, queue: newQueue(&k.arena, k.own), priorities: buffer.Make[level](&k.arena, k.own),
		wanted: buffer.Make[atomic.Uint32](&k.arena, k.size), woken: buffer.Make[uint32](&k.arena, k.size),
	}
	s.locks, s.transactions = newLocks(k), newTransactions(k)
	if k.arena.Err != nil {
		return k.arena.Err
	}
	for _, c := range k.threads.cursors {
		c.Sent, c.Wake = k.messages, s.wake
	}
	k.scheduler = s
	for v := range k.pending.Range(0, k.own) {
		s.priorities[v] = levelOf(0)
	}
	s.release()
	return nil
}

func (s *priorityScheduler) prime(*tasks.Outbox) error { return nil }

// release queues the pending vertices. The queue is empty at a barrier.
func (s *priorityScheduler) release() {
	for v := range s.pending.Range(0, s.own) {
		if !s.deferred.Has(v) {
			s.queue.push(v, s.priorities[v])
		}
	}
}

// activate asks for an update of an own vertex. A pending vertex is in the
// queue unless it is deferred, as one is while it is being updated.
func (s *priorityScheduler) activate(v int, at level) {
	was := s.priorities[v]
	if at <= was {
		return
	}
	s.priorities[v] = at
	s.pending.Add(v)
	if s.deferred.Has(v) {
		return
	}
	if was != 0 {
		s.queue.remove(v, was)
	}
	s.queue.push(v, at)
}

// wake is called by scatters, on any goroutine.
func (s *priorityScheduler) wake(v uint32, priority float64) {
	if s.locks.willGather(v) {
		return
	}
	at := uint32(levelOf(priority))
	for was := s.wanted[v].Load(); was < at; was = s.wanted[v].Load() {
		if s.wanted[v].CompareAndSwap(was, at) && was == 0 {
			s.woken[s.wakes.Add(1)-1] = v
		}
	}
}

func (s *priorityScheduler) passWakes(out *tasks.Outbox) {
	for _, v := range s.woken[:s.wakes.Swap(0)] {
		at := s.wanted[v].Swap(0)
		if int(v) < s.own {
			s.activate(int(v), level(at))
			continue
		}
		owner, remote := flat.Owner(s.part, int(v))
		frame.Send(out, owner, tagWake, remote, []uint64{uint64(at)})
	}
}

func (s *priorityScheduler) receive(out *tasks.Outbox, tag frame.Tag, key int, payload []uint64) bool {
	switch {
	case tag == tagWake && key < s.own && len(payload) == 1:
		s.activate(key, level(payload[0]))
	case tag == tagPartial && key < len(s.mirrors): // from a worker that was still sweeping
		s.activate(int(s.mirrors[key].master), levelOf(0))
	case tag == tagLock && key < s.size && len(payload) == s.SumWords:
		copy(s.locks.sums.Row(key), payload)
		s.locks.claim(key)
	case tag == tagLocked && key < s.own && len(payload) == s.SumWords && s.locks.holds(key):
		copy(s.locks.sums.Row(key), payload)
		s.commit(out, key)
	case tag&^flagMask == tagValue && (tag&flagUnlock == 0 || s.locks.holds(key)):
		copy(s.values.Row(key), payload)
		s.install(key, tag)
	default:
		return false
	}
	return true
}

func (s *priorityScheduler) run(step *tasks.Step) (active int, err error) {
	s.batch = s.batch[:0]
	s.passWakes(step.Outbox)
	for taken := 0; taken < localBatch && s.canStart() && !step.Pausing; taken++ {
		s.begin(step.Outbox)
	}
	if err := s.runLocal(step.Outbox); err != nil {
		return 0, err
	}
	for v, ok := s.locks.nextGranted(); ok; v, ok = s.locks.nextGranted() {
		s.visit(step.Outbox, v)
	}
	s.passWakes(step.Outbox)
	if s.canStart() {
		active = s.queue.length
	}
	return active, s.arena.Err
}

func (s *priorityScheduler) canStart() bool {
	return s.queue.length > 0 && s.inFlight < lockWindow && !s.limitReached()
}

// begin starts the update of the most urgent vertex.
func (s *priorityScheduler) begin(out *tasks.Outbox) {
	v := s.queue.pop()
	s.pending.Remove(v)
	s.deferred.Add(v)
	s.priorities[v] = 0
	s.updatesLeft--
	if len(s.mirrorsOf(v)) == 0 {
		s.batch = append(s.batch, uint32(v))
	} else {
		s.startLocking(out, v)
	}
}

// runLocal updates the vertices of the batch, of which none has a mirror. One
// beside a claim must wait its turn. A claim made here gathers only after the
// local transactions, so it holds back no vertex that was passed already.
func (s *priorityScheduler) runLocal(out *tasks.Outbox) error {
	free := s.batch[:0]
	for _, v := range s.batch {
		if s.locks.contested(v) {
			s.startLocking(out, int(v))
		} else {
			free = append(free, v)
		}
	}
	err := s.transactions.run(free)
	for _, v := range free {
		s.end(int(v))
	}
	return err
}

// startLocking starts to lock a vertex, at the replica on the lowest worker.
func (s *priorityScheduler) startLocking(out *tasks.Outbox, v int) {
	s.inFlight++
	sum := s.locks.sums.Row(v)
	buffer.Fill(sum, s.Identity)
	if first := s.after(v, -1); int(first.worker) != s.part.Index {
		frame.Send(out, int(first.worker), tagLock, int(first.local), sum)
		return
	}
	s.locks.claim(v)
}

// visit gathers at a replica that has its lock, and passes the sum on.
func (s *priorityScheduler) visit(out *tasks.Outbox, v int) {
	sum := s.locks.sums.Row(v)
	s.gather(s.threads.first(), v, sum)
	switch next := s.next[v]; {
	case next.worker >= 0:
		frame.Send(out, int(next.worker), tagLock, int(next.local), sum)
	case v >= s.own:
		owner, remote := flat.Owner(s.part, v)
		frame.Send(out, owner, tagLocked, remote, sum)
	default:
		s.commit(out, v)
	}
}

// commit applies at the master, once all replicas are locked, and unlocks them.
func (s *priorityScheduler) commit(out *tasks.Outbox, v int) {
	c, tag := s.threads.first(), tagValue|flagUnlock
	c.moveTo(v)
	c.updates++
	c.locked++
	if s.Apply(c, s.locks.sums.Row(v)) {
		tag |= flagScatter
	}
	if c.Again {
		s.activate(v, levelOf(c.Priority))
	}
	for _, m := range s.mirrorsOf(v) {
		frame.Send(out, int(m.worker), tag, int(m.local), s.values.Row(v))
	}
	s.install(v, tag)
	s.inFlight--
	s.end(v)
}

// install acts on a replica's new value.
func (s *priorityScheduler) install(v int, tag frame.Tag) {
	if tag&flagScatter != 0 {
		c := s.threads.first()
		c.moveTo(v)
		c.selectArcs(s.out)
		s.scatter(c)
	}
	if tag&flagUnlock != 0 {
		s.locks.unlock(v)
	}
}

// end lets a vertex be updated again, unless it must wait for a barrier.
func (s *priorityScheduler) end(v int) {
	if s.epochs() {
		return
	}
	s.deferred.Remove(v)
	if s.pending.Has(v) {
		s.queue.push(v, s.priorities[v])
	}
}
