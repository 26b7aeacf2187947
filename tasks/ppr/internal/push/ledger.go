package push

import (
	"math"
	"math/bits"

	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
)

// An entry is what one source has at one vertex.
type entry struct {
	// waiting has yet to be passed on: along arcs, or from a copy to its owner.
	waiting float64
	// passed is what an own vertex has passed on. At a mirror it is what the
	// owner has passed to it, and it has yet to spread.
	passed float64
	vertex uint32 // local id
	// bar holds the bits of a float32. The entry is queued when epsilon times
	// that much waits. It starts at 1, so that the many vertices that never get
	// so much cost no look at their degree.
	bar uint32
}

// The bars of a copy, of a new own vertex, and of an entry that is in a list already.
const (
	barNone   = 0
	barOne    = 0x3f800000
	barQueued = 0x7f800000 // infinity
)

// A ledger is the state of one source on one worker.
type ledger struct {
	// entries[0] is blank, so that an empty slot can name it.
	entries []entry
	// slots finds entries by vertex, by linear probing. When
	// direct, it has a slot for every local id.
	slots             []uint32
	multiplier, shift uint32

	// queue lists the entries that are due. The round under way is from next up to end.
	queue     []uint32
	next, end int
	// leaving lists the copies that have mass for their owners.
	leaving []uint32
	// returned came to dead ends, and is owed to the seeds.
	returned float64
	// listed says that the source is among the kernel's active ones.
	listed bool
}

func (l *ledger) direct() bool { return l.multiplier == 1 }

// reset forgets a source and keeps its memory for the next.
func (l *ledger) reset() {
	if l.direct() && len(l.entries) < len(l.slots)/32 {
		for i := range l.entries {
			l.slots[l.entries[i].vertex] = 0
		}
	} else {
		clear(l.slots)
	}
	l.entries = l.entries[:0]
}

// reserve makes room for extra more vertices among so many local ids.
func (l *ledger) reserve(memory *tasks.Memory, extra, ids int, direct bool) (err error) {
	if l.entries, err = tasks.Grow(memory, l.entries, 1+extra); err != nil {
		return err
	}
	if len(l.entries) == 0 {
		l.entries = append(l.entries, entry{})
	}
	if l.queue, err = tasks.Grow(memory, l.queue, extra); err != nil {
		return err
	}
	need := 2 * (len(l.entries) + extra)
	if l.direct() || need <= len(l.slots) {
		return nil
	}
	width := bits.Len(uint(need)) + 1
	size, multiplier, shift := 1<<width, uint32(0x9e3779b1), uint32(32-width)
	if direct || size >= ids/2 {
		size, multiplier, shift = ids, 1, 0
	}
	slots, err := tasks.Alloc[uint32](memory, size)
	if err != nil {
		return err
	}
	tasks.Free(memory, l.slots)
	l.slots, l.multiplier, l.shift = slots, multiplier, shift
	for i := 1; i < len(l.entries); i++ {
		l.slots[l.slotOf(l.entries[i].vertex)] = uint32(i)
	}
	return nil
}

func (l *ledger) firstSlot(vertex uint32) uint32 { return vertex * l.multiplier >> (l.shift % 32) }

// slotOf returns the slot that names a vertex's entry, or the empty one that should.
func (l *ledger) slotOf(vertex uint32) uint32 {
	slot := l.firstSlot(vertex)
	for l.slots[slot] != 0 && l.entries[l.slots[slot]].vertex != vertex {
		slot = (slot + 1) & uint32(len(l.slots)-1)
	}
	return slot
}

func newEntry(vertex, own uint32) entry {
	return entry{vertex: vertex, bar: barOne & uint32(-vector.Bit(vertex < own))}
}

// find replaces each local id by the index of its entry, which it makes if need be.
func (l *ledger) find(vertices []uint32, own uint32) {
	if l.direct() {
		l.findDirectly(vertices, own)
		return
	}
	var firstSlots [mostGifts]uint32
	for i, vertex := range vertices {
		firstSlots[i] = l.firstSlot(vertex)
	}
	prefetch(l.slots, firstSlots[:len(vertices)])
	for i, vertex := range vertices {
		slot := &l.slots[l.slotOf(vertex)]
		if *slot == 0 {
			*slot, l.entries = uint32(len(l.entries)), append(l.entries, newEntry(vertex, own))
		}
		vertices[i] = *slot
	}
}

// findDirectly does not branch, as new and known vertices come in no pattern.
func (l *ledger) findDirectly(vertices []uint32, own uint32) {
	prefetch(l.slots, vertices)
	var fresh [mostGifts + 1]uint32
	slots, first, count := l.slots, uint32(len(l.entries)), uint32(0)
	for i, vertex := range vertices {
		index := slots[vertex]
		isNew := uint32(vector.Bit(index == 0))
		index |= (first + count) & -isNew
		slots[vertex], vertices[i], fresh[count] = index, index, vertex
		count += isNew
	}
	l.entries = l.entries[:first+count]
	for i := range l.entries[first:] {
		l.entries[int(first)+i] = newEntry(fresh[i], own)
	}
}

// credit adds masses to entries, and queues those that fall due.
func (l *ledger) credit(indices []uint32, masses []float64, epsilon float64) {
	entries, queue, queued := l.entries, l.queue[:cap(l.queue)], len(l.queue)
	masses = masses[:len(indices)]
	for i, index := range indices {
		e := &entries[index]
		e.waiting += masses[i]
		queue[queued] = index
		due := vector.Bit(e.waiting >= epsilon*float64(math.Float32frombits(e.bar)))
		e.bar ^= (e.bar ^ barQueued) & uint32(-due)
		queued += due
	}
	l.queue = queue[:queued]
}

// beginRound makes a round of what is queued. Copies with nothing to spread
// have no part in it, and go straight to the leaving.
func (l *ledger) beginRound(memory *tasks.Memory, own uint32) (err error) {
	round := l.queue[:0]
	for _, index := range l.queue {
		e := &l.entries[index]
		if e.vertex < own || e.passed > 0 {
			round = append(round, index)
		}
		if e.vertex >= own {
			if l.leaving, err = tasks.Grow(memory, l.leaving, 1); err != nil {
				return err
			}
			l.leaving = append(l.leaving, index)
		}
	}
	l.queue, l.next, l.end = round, 0, len(round)
	return nil
}

func (l *ledger) round() []uint32 { return l.queue[l.next:l.end] }

// endRound leaves in the queue what fell due during the round.
func (l *ledger) endRound() {
	l.queue = l.queue[:copy(l.queue, l.queue[l.end:])]
	l.next, l.end = 0, 0
}
