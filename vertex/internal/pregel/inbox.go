package pregel

import "github.com/volley/volley/vertex/internal/flat"

// A Combiner folds the messages to one vertex into one.
type Combiner[M any] struct {
	Merge func(a, b M) M
	// Spread, if set, merges a message into the slots of all the targets,
	// without a call for each.
	Spread func(s Slots[M], targets []uint32, message M)
}

// Slots are one source's combined messages. That of a local id is element
// id*Lanes+Lane of Items, and is valid if Full has that number.
type Slots[M any] struct {
	Items       []M
	Full        flat.Set
	Lanes, Lane int
}

// Number is a type that can be added and compared.
type Number interface {
	~int8 | ~int16 | ~int32 | ~int64 | ~int | ~uint8 | ~uint16 | ~uint32 | ~uint64 | ~uint | ~float32 | ~float64
}

// Least keeps the smallest message.
func Least[M Number]() Combiner[M] {
	return Combiner[M]{func(a, b M) M { return min(a, b) }, func(s Slots[M], targets []uint32, message M) {
		for _, w := range targets {
			if key := int(w)*s.Lanes + s.Lane; !s.Full.Has(key) || message < s.Items[key] {
				s.Items[key] = message
				s.Full.Add(key)
			}
		}
	}}
}

// Total adds the messages. It relies on an empty slot being zero.
func Total[M Number]() Combiner[M] {
	return Combiner[M]{func(a, b M) M { return a + b }, func(s Slots[M], targets []uint32, message M) {
		for _, w := range targets {
			key := int(w)*s.Lanes + s.Lane
			s.Items[key] += message
			s.Full.Add(key)
		}
	}}
}

// An inbox holds the messages that wait for each key. With a combiner that is
// one slot a key, and without one a chain of letters.
type inbox[M any] struct {
	arena *flat.Arena
	merge func(a, b M) M
	full  flat.Set
	slots []M

	newest  []int // per key, into letters, from 1
	letters []letter[M]
	taken   []M
}

type letter[M any] struct {
	older   int
	message M
}

func newInbox[M any](a *flat.Arena, keys int, merge func(a, b M) M) inbox[M] {
	in := inbox[M]{arena: a, merge: merge, full: flat.NewSet(a, keys), taken: flat.Make[M](a, 1)}
	if merge != nil {
		in.slots = flat.Make[M](a, keys)
	} else {
		in.newest = flat.Make[int](a, keys)
	}
	return in
}

func (in *inbox[M]) put(key int, message M) {
	switch {
	case in.merge == nil:
		in.letters = flat.Append(in.arena, in.letters, letter[M]{in.newest[key], message})
		in.newest[key] = len(in.letters)
	case in.full.Has(key):
		in.slots[key] = in.merge(in.slots[key], message)
	default:
		in.slots[key] = message
	}
	in.full.Add(key)
}

// peek returns a key's messages, which are valid until the next call.
func (in *inbox[M]) peek(key int) []M {
	in.taken = in.taken[:0]
	if in.merge == nil {
		for at := in.newest[key]; at > 0; at = in.letters[at-1].older {
			in.taken = flat.Append(in.arena, in.taken, in.letters[at-1].message)
		}
	} else if in.full.Has(key) {
		in.taken = append(in.taken, in.slots[key])
	}
	return in.taken
}

// take is peek, and empties the key.
func (in *inbox[M]) take(key int) []M {
	messages := in.peek(key)
	in.full.Remove(key)
	if in.merge == nil {
		in.newest[key] = 0
	} else {
		var zero M
		in.slots[key] = zero
	}
	return messages
}

// recycle frees the letters for reuse, once every key has been taken.
func (in *inbox[M]) recycle() { in.letters = in.letters[:0] }
