package gas

import (
	"math"
	"math/bits"

	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/vertex/internal/flat"
)

// A level is a priority cut to its sign, exponent and four more bits. No
// priority has level 0.
type level uint16

const levels = 1 << 16

func levelOf(priority float64) level {
	word := math.Float64bits(priority + 0) // -0 becomes 0
	if word>>63 == 1 {
		word = ^word
	} else {
		word |= 1 << 63
	}
	return max(level(word>>48), 1)
}

// A queue gives out vertices by falling level, and in order of arrival within
// one. Every operation takes constant time, which a heap's would not.
type queue struct {
	// Each level is a ring. Vertex v is node v+1, so that zero is none.
	oldest     []uint32
	next, prev []uint32
	filled     bitset.Set
	top        int // no word of filled above this one has a member
	length     int
}

func newQueue(a *buffer.Arena, vertices int) queue {
	return queue{
		oldest: buffer.Make[uint32](a, levels), filled: flat.NewSet(a, levels),
		next: buffer.Make[uint32](a, vertices+1), prev: buffer.Make[uint32](a, vertices+1),
	}
}

func (q *queue) push(v int, at level) {
	node, first := uint32(v+1), q.oldest[at]
	q.length++
	if first == 0 {
		q.oldest[at], q.next[node], q.prev[node] = node, node, node
		q.filled.Add(int(at))
		q.top = max(q.top, int(at)/64)
		return
	}
	last := q.prev[first]
	q.next[last], q.prev[node], q.next[node], q.prev[first] = node, last, first, node
}

// remove takes out a vertex that was pushed at this level.
func (q *queue) remove(v int, at level) {
	node := uint32(v + 1)
	next, prev := q.next[node], q.prev[node]
	q.next[prev], q.prev[next] = next, prev
	q.length--
	if next == node {
		q.oldest[at] = 0
		q.filled.Remove(int(at))
	} else if q.oldest[at] == node {
		q.oldest[at] = next
	}
}

// pop takes out the most urgent vertex of a queue that is not empty.
func (q *queue) pop() int {
	for q.filled[q.top] == 0 {
		q.top--
	}
	at := level(64*q.top + bits.Len64(q.filled[q.top]) - 1)
	v := int(q.oldest[at] - 1)
	q.remove(v, at)
	return v
}
