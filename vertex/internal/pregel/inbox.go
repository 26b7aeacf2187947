package pregel

import (
	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/vertex/internal/flat"
)

// A Combiner folds the messages to one vertex into one.
type Combiner[M any] struct {
	Merge func(a, b M) M
	// Spread, if set, merges messages into the slots of targets without a call
	// for each. Target i gets message i*step, so a step of 0 gives all the same.
	Spread func(s *Slots[M], targets []uint32, messages []M, step int)
}

// Slots are one source's combined messages. That of a local id is element
// id*Lanes+Lane of Items, and is valid if Full has that number.
//
// Generic code is compiled in the user's package, where the methods of a
// [bitset.Set] are not inlined, so the loops here spell them out.
type Slots[M any] struct {
	Items       []M
	Full        bitset.Set
	Lanes, Lane int
}

// Number is a type that can be added and compared.
type Number interface {
	~int8 | ~int16 | ~int32 | ~int64 | ~int | ~uint8 | ~uint16 | ~uint32 | ~uint64 | ~uint | ~float32 | ~float64
}

// Least keeps the smallest message.
func Least[M Number]() Combiner[M] {
	return Combiner[M]{func(a, b M) M { return min(a, b) }, spreadLeast[M]}
}

func spreadLeast[M Number](s *Slots[M], targets []uint32, messages []M, step int) {
	items, full, lanes, lane := s.Items, s.Full, s.Lanes, s.Lane
	for i, w := range targets {
		key, message := int(w)*lanes+lane, messages[i*step]
		if bit := uint64(1) << (key & 63); full[key>>6]&bit == 0 {
			items[key] = message
			full[key>>6] |= bit
		} else {
			items[key] = min(items[key], message)
		}
	}
}

// Total adds the messages.
func Total[M Number]() Combiner[M] {
	return Combiner[M]{func(a, b M) M { return a + b }, spreadTotal[M]}
}

// spreadTotal relies on an empty slot being zero.
func spreadTotal[M Number](s *Slots[M], targets []uint32, messages []M, step int) {
	items, full, lanes, lane := s.Items, s.Full, s.Lanes, s.Lane
	for i, w := range targets {
		key := int(w)*lanes + lane
		items[key] += messages[i*step]
		full[key>>6] |= 1 << (key & 63)
	}
}

// An inbox holds the messages that wait for each key. With a combiner that is
// one slot a key, and without one a chain of messages.
type inbox[M any] struct {
	arena *buffer.Arena
	merge func(a, b M) M
	full  bitset.Set
	slots []M

	newest  []int // per key, into chained, from 1
	chained []chainedMessage[M]
	taken   []M
}

type chainedMessage[M any] struct {
	older   int
	message M
}

func newInbox[M any](a *buffer.Arena, keys int, merge func(a, b M) M) inbox[M] {
	in := inbox[M]{arena: a, merge: merge, full: flat.NewSet(a, keys), taken: buffer.Make[M](a, 1)}
	if merge != nil {
		in.slots = buffer.Make[M](a, keys)
	} else {
		in.newest = buffer.Make[int](a, keys)
	}
	return in
}

func (in *inbox[M]) put(key int, message M) {
	switch {
	case in.merge == nil:
		in.chained = buffer.Append(in.arena, in.chained, chainedMessage[M]{in.newest[key], message})
		in.newest[key] = len(in.chained)
	case in.full.Has(key):
		in.slots[key] = in.merge(in.slots[key], message)
	default:
		in.slots[key] = message
	}
	in.full.Add(key)
}

// peek returns the messages of a key that has some. They are valid until the next call.
func (in *inbox[M]) peek(key int) []M {
	if in.merge != nil {
		return in.slots[key : key+1]
	}
	in.taken = in.taken[:0]
	for at := in.newest[key]; at > 0; at = in.chained[at-1].older {
		in.taken = buffer.Append(in.arena, in.taken, in.chained[at-1].message)
	}
	return in.taken
}

// take is peek, and empties the key.
func (in *inbox[M]) take(key int) []M {
	word, bit := &in.full[key>>6], uint64(1)<<(key&63)
	if *word&bit == 0 {
		return nil
	}
	if in.merge == nil {
		in.peek(key)
		in.newest[key] = 0
	} else {
		var zero M
		in.taken[0], in.slots[key] = in.slots[key], zero
	}
	*word &^= bit
	return in.taken
}

// recycle frees the chains for reuse, once every key has been taken.
func (in *inbox[M]) recycle() { in.chained = in.chained[:0] }
