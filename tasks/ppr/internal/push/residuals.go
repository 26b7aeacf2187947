package push

import (
	"math"
	"math/bits"

	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
)

// An Entry is what one source has at one vertex.
type Entry struct {
	// Residual has yet to be passed on: along arcs, or from a copy to its owner.
	Residual float64
	// Pushed is what an own vertex has passed on. At a mirror it is what the
	// owner has passed to it, and it has yet to spread.
	Pushed float64
	Vertex uint32 // local id
	// threshold holds the bits of a float32. The entry is queued when epsilon times
	// that much waits. It starts at 1, so that the many vertices that never get
	// so much cost no look at their degree.
	threshold uint32
}

// The thresholds of a copy, of a new own vertex, and of an entry that is in a list already.
const (
	thresholdNone   = 0
	thresholdOne    = 0x3f800000
	thresholdQueued = 0x7f800000 // infinity
)

// Residuals are the state of one source on one worker.
type Residuals struct {
	// entries[0] is blank, so that an empty slot can name it.
	entries []Entry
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

func (r *Residuals) direct() bool { return r.multiplier == 1 }

// A source among so many local ids stays in a core's own cache.
const cachedIDs = 1 << 14

// cached reports whether the source's state is so small that prefetching only costs.
func (r *Residuals) cached() bool { return r.direct() && len(r.slots) <= cachedIDs }

// Entries returns the vertices that the source has reached, in the order reached.
// A caller that reorders them must call nothing else but [Residuals.Reset].
func (r *Residuals) Entries() []Entry { return r.entries[min(1, len(r.entries)):] }

// At returns the entry of a local id. If it has none, that is a blank one.
func (r *Residuals) At(local uint32) Entry {
	if len(r.entries) == 0 {
		return Entry{}
	}
	return r.entries[r.slots[r.slotOf(local)]]
}

// Sum adds up the residuals at some local ids, in their order.
func (r *Residuals) Sum(locals []uint32) (sum float64) {
	if !r.direct() || len(r.entries) == 0 {
		for _, local := range locals {
			sum += r.At(local).Residual
		}
		return sum
	}
	entries, slots := r.entries, r.slots
	for _, local := range locals {
		sum += entries[slots[local]].Residual
	}
	return sum
}

// Dot is [Residuals.Sum] with a factor for each.
func (r *Residuals) Dot(locals []uint32, factors []float32) (sum float64) {
	if !r.direct() || len(r.entries) == 0 {
		for i, local := range locals {
			sum += float64(r.At(local).Residual * float64(factors[i]))
		}
		return sum
	}
	entries, slots := r.entries, r.slots
	for i, local := range locals {
		sum += float64(entries[slots[local]].Residual * float64(factors[i]))
	}
	return sum
}

// Reset forgets a source and keeps its memory for the next.
func (r *Residuals) Reset() {
	if r.direct() && len(r.entries) < len(r.slots)/32 {
		for i := range r.entries {
			r.slots[r.entries[i].Vertex] = 0
		}
	} else {
		clear(r.slots)
	}
	r.entries = r.entries[:0]
}

// reserve makes room for extra more vertices among so many local ids.
func (r *Residuals) reserve(memory *tasks.Memory, extra, ids int, direct bool) (err error) {
	if r.entries, err = tasks.Grow(memory, r.entries, 1+extra); err != nil {
		return err
	}
	if len(r.entries) == 0 {
		r.entries = append(r.entries, Entry{})
	}
	if r.queue, err = tasks.Grow(memory, r.queue, extra); err != nil {
		return err
	}
	need := 2 * (len(r.entries) + extra)
	if r.direct() || need <= len(r.slots) && !direct {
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
	tasks.Free(memory, r.slots)
	r.slots, r.multiplier, r.shift = slots, multiplier, shift
	for i := 1; i < len(r.entries); i++ {
		r.slots[r.slotOf(r.entries[i].Vertex)] = uint32(i)
	}
	return nil
}

func (r *Residuals) firstSlot(vertex uint32) uint32 { return vertex * r.multiplier >> (r.shift % 32) }

// slotOf returns the slot that names a vertex's entry, or the empty one that should.
func (r *Residuals) slotOf(vertex uint32) uint32 {
	slot := r.firstSlot(vertex)
	for r.slots[slot] != 0 && r.entries[r.slots[slot]].Vertex != vertex {
		slot = (slot + 1) & uint32(len(r.slots)-1)
	}
	return slot
}

func newEntry(vertex, own uint32) Entry {
	return Entry{Vertex: vertex, threshold: thresholdOne & uint32(-vector.Bit(vertex < own))}
}

// find replaces each local id by the index of its entry, which it makes if need be.
func (r *Residuals) find(vertices []uint32, own uint32) {
	if r.direct() {
		r.findDirectly(vertices, own)
		return
	}
	var firstSlots [mostPushes]uint32
	for i, vertex := range vertices {
		firstSlots[i] = r.firstSlot(vertex)
	}
	vector.Prefetch(r.slots, firstSlots[:len(vertices)])
	for i, vertex := range vertices {
		slot := &r.slots[r.slotOf(vertex)]
		if *slot == 0 {
			*slot, r.entries = uint32(len(r.entries)), append(r.entries, newEntry(vertex, own))
		}
		vertices[i] = *slot
	}
}

// findDirectly does not branch, as new and known vertices come in no pattern.
func (r *Residuals) findDirectly(vertices []uint32, own uint32) {
	if !r.cached() {
		vector.Prefetch(r.slots, vertices)
	}
	var fresh [mostPushes + 1]uint32
	slots, first, count := r.slots, uint32(len(r.entries)), uint32(0)
	for i, vertex := range vertices {
		index := slots[vertex]
		isNew := uint32(vector.Bit(index == 0))
		index |= (first + count) & -isNew
		slots[vertex], vertices[i], fresh[count] = index, index, vertex
		count += isNew
	}
	r.entries = r.entries[:first+count]
	for i := range r.entries[first:] {
		r.entries[int(first)+i] = newEntry(fresh[i], own)
	}
}

// credit adds masses to entries, and queues those that fall due.
func (r *Residuals) credit(indices []uint32, masses []float64, epsilon float64) {
	entries, queue, queued := r.entries, r.queue[:cap(r.queue)], len(r.queue)
	masses = masses[:len(indices)]
	for i, index := range indices {
		e := &entries[index]
		e.Residual += masses[i]
		queue[queued] = index
		due := vector.Bit(e.Residual >= epsilon*float64(math.Float32frombits(e.threshold)))
		e.threshold ^= (e.threshold ^ thresholdQueued) & uint32(-due)
		queued += due
	}
	r.queue = queue[:queued]
}

// beginRound makes a round of what is queued. Copies with nothing to spread
// have no part in it, and go straight to the leaving.
func (r *Residuals) beginRound(memory *tasks.Memory, own uint32) (err error) {
	round := r.queue[:0]
	for _, index := range r.queue {
		e := &r.entries[index]
		if e.Vertex < own || e.Pushed > 0 {
			round = append(round, index)
		}
		if e.Vertex >= own {
			if r.leaving, err = buffer.Push(memory, r.leaving, index); err != nil {
				return err
			}
		}
	}
	r.queue, r.next, r.end = round, 0, len(round)
	return nil
}

func (r *Residuals) round() []uint32 { return r.queue[r.next:r.end] }

// endRound leaves in the queue what fell due during the round.
func (r *Residuals) endRound() {
	r.queue = r.queue[:copy(r.queue, r.queue[r.end:])]
	r.next, r.end = 0, 0
}
