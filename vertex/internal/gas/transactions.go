package gas

import (
	"runtime"
	"sync/atomic"

	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/vertex/internal/flat"
)

// A latch is a vertex's lock and version: readers below, then a writer, then
// the count of writes.
const (
	writer  = 1 << 31
	readers = writer - 1
	version = 1 << 32
)

// Goroutines take so many transactions at a time.
const transactionChunk = 16

// transactions runs updates on a worker's goroutines. It is the
// hybrid scheduler of Shang and others, "Graph Analytics Through Fine-Grained
// Parallelism" (2016).
//
// A transaction reads its neighbours and writes its own vertex. One of high
// degree would often find that a neighbour had changed, so it locks first. The
// others read without locks, then take the same write lock and validate.
//
// Either kind computes on a private copy, so a program never sees half a write.
type transactions struct {
	*kernel
	latches []atomic.Uint64
	private []transaction // per goroutine
	// A transaction holds neighbour i in row counting[i], and its messages at pairs[i].
	counting, pairs []uint32
	failed          *atomic.Bool // a goroutine has panicked, perhaps holding locks
}

// A transaction is the private copy of what one update reads.
type transaction struct {
	values, messages flat.Table
	seen             []uint64 // the neighbours' versions
}

func newTransactions(k *kernel) transactions {
	degree := 0
	for v := range k.own {
		degree = max(degree, len(k.in.of(v)))
	}
	p := transactions{
		kernel: k, latches: buffer.Make[atomic.Uint64](&k.arena, k.size), failed: new(atomic.Bool),
		counting: buffer.Make[uint32](&k.arena, degree), pairs: buffer.Make[uint32](&k.arena, degree),
	}
	for i := range p.pairs {
		p.counting[i], p.pairs[i] = uint32(i+1), uint32(2*i)
	}
	for range k.threads.cursors {
		p.private = append(p.private, transaction{
			values:   flat.NewTable(&k.arena, degree+1, k.ValueWords),
			messages: flat.NewTable(&k.arena, 2*degree, k.MessageWords),
			seen:     buffer.Make[uint64](&k.arena, degree),
		})
	}
	return p
}

// run updates each of the vertices, which are distinct, once.
func (p *transactions) run(vertices []uint32) error {
	return p.threads.parallel(len(vertices), transactionChunk, func(c *Cursor, from, to int) {
		t, done := &p.private[c.thread], false
		c.Values, c.Sent, c.Received = t.values, t.messages, t.messages
		defer func() {
			c.Values, c.Sent, c.Received = p.values, p.messages, p.messages
			if !done {
				p.failed.Store(true)
			}
		}()
		for _, v := range vertices[from:to] {
			p.update(c, t, v)
		}
		done = true
	})
}

func (p *transactions) update(c *Cursor, t *transaction, v uint32) {
	neighbors := p.in.of(int(v))
	for try := 0; ; try++ {
		if len(neighbors) >= p.LockDegree || try >= p.Retries {
			if p.withLocks(c, t, v, neighbors) {
				c.locked++
				break
			}
		} else if p.optimistically(c, t, v, neighbors) {
			break
		}
		c.aborts++
		if !p.pause() {
			return
		}
	}
	c.updates++
}

// pause gives way to other goroutines, and reports whether to go on waiting.
func (p *transactions) pause() bool {
	runtime.Gosched()
	return !p.failed.Load()
}

func (p *transactions) tryWrite(v uint32) bool {
	state := p.latches[v].Load()
	return state&(writer|readers) == 0 && p.latches[v].CompareAndSwap(state, state|writer)
}

// withLocks is two-phase locking. A transaction that holds locks waits only for
// a lower vertex, and otherwise gives up, so none waits in a cycle.
func (p *transactions) withLocks(c *Cursor, t *transaction, v uint32, neighbors []uint32) bool {
	for !p.tryWrite(v) {
		if !p.pause() {
			return false
		}
	}
	held := 0
	for held < len(neighbors) && p.lockToRead(v, neighbors[held]) {
		held++
	}
	if held == len(neighbors) {
		p.copyIn(c, t, v)
		p.commit(c, t, v, p.compute(c))
	} else {
		p.latches[v].And(^uint64(writer))
	}
	for _, u := range neighbors[:held] {
		p.latches[u].Add(^uint64(0))
	}
	return held == len(neighbors)
}

func (p *transactions) lockToRead(v, u uint32) bool {
	// Once counted as a reader, it keeps the next writer out while it waits.
	for state := p.latches[u].Add(1); state&writer != 0 && u != v; state = p.latches[u].Load() {
		if u > v || !p.pause() {
			p.latches[u].Add(^uint64(0))
			return false
		}
	}
	return true
}

func (p *transactions) optimistically(c *Cursor, t *transaction, v uint32, neighbors []uint32) bool {
	for i, u := range neighbors {
		state := p.latches[u].Load()
		for state&writer != 0 && p.pause() {
			state = p.latches[u].Load()
		}
		t.seen[i] = state &^ readers
	}
	p.copyIn(c, t, v)
	if !p.unchanged(t, v, neighbors) {
		return false
	}
	sums := c.Sums
	changed := p.compute(c)
	if p.tryWrite(v) {
		if p.unchanged(t, v, neighbors) {
			p.commit(c, t, v, changed)
			return true
		}
		p.latches[v].And(^uint64(writer))
	}
	c.Sums = sums
	return false
}

func (p *transactions) unchanged(t *transaction, v uint32, neighbors []uint32) bool {
	for i, u := range neighbors {
		if p.latches[u].Load()&^readers != t.seen[i] && u != v {
			return false
		}
	}
	return true
}

// copyIn puts what an update of v reads into t, and points the cursor at it.
func (p *transactions) copyIn(c *Cursor, t *transaction, v uint32) {
	c.moveTo(int(v))
	c.selectArcs(p.in)
	load(t.values.Row(0), p.values.Row(int(v)))
	for i, u := range c.Neighbors {
		load(t.values.Row(i+1), p.values.Row(int(u)))
	}
	c.At, c.Rows = 0, p.counting[:len(c.Neighbors)]
	if p.MessageWords == 0 {
		return
	}
	for i, slot := range c.Slots {
		load(t.messages.Row(2*i), p.messages.Row(int(slot)))
		load(t.messages.Row(2*i+1), p.messages.Row(int(slot^1)))
	}
	c.Slots = p.pairs[:len(c.Neighbors)]
}

func (p *transactions) compute(c *Cursor) (changed bool) {
	buffer.Fill(c.sum, p.Identity)
	if len(c.Neighbors) > 0 {
		c.gathered += int64(len(c.Neighbors))
		p.Gather(c, c.sum)
	}
	return p.Apply(c, c.sum)
}

// commit scatters, writes t back and gives up the write lock.
func (p *transactions) commit(c *Cursor, t *transaction, v uint32, changed bool) {
	if c.Again {
		c.Wake(v, c.Priority)
	}
	if changed {
		if p.out != p.in {
			c.selectArcs(p.out)
		}
		p.scatter(c)
	}
	if changed && p.MessageWords > 0 {
		for i, slot := range p.in.slots[c.First:][:len(c.Neighbors)] {
			store(p.messages.Row(int(slot)), t.messages.Row(2*i))
		}
	}
	store(p.values.Row(int(v)), t.values.Row(0))
	p.latches[v].Add(version - writer)
}

func load(private, shared []uint64) {
	for i := range shared {
		private[i] = atomic.LoadUint64(&shared[i])
	}
}

func store(shared, private []uint64) {
	for i, word := range private {
		atomic.StoreUint64(&shared[i], word)
	}
}
