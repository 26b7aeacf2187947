// Package lists keeps any number of growing lists in one array, as chains of
// chunks. A buffer for each list would cost a system call each, or live on the heap.
package lists

import (
	"iter"

	"github.com/volley/volley/tasks"
)

const chunkItems = 32

// A List is an unordered collection in a [Slab]: the index past its newest
// item. The zero list is empty.
type List int

// A Slab holds the items of lists.
type Slab[T any] struct {
	Memory *tasks.Memory
	items  []T
	before []List // for each chunk, the rest of its list
	free   List
}

// full reports whether a list needs [Slab.extend] before it takes an item.
func (l List) full() bool { return l&(chunkItems-1) == 0 }

func (l List) chunk() int { return int(l-1) / chunkItems }

// extend returns the index of an empty chunk that continues l.
func (s *Slab[T]) extend(l List) (List, error) {
	if s.free == 0 {
		var err error
		if s.items, err = tasks.Grow(s.Memory, s.items, chunkItems); err != nil {
			return 0, err
		}
		if s.before, err = tasks.Grow(s.Memory, s.before, 1); err != nil {
			return 0, err
		}
		s.items, s.before = s.items[:len(s.items)+chunkItems], append(s.before, 0)
		s.free = List(len(s.items))
	}
	chunk := s.free.chunk()
	s.free, s.before[chunk] = s.before[chunk], l
	return List(chunk * chunkItems), nil
}

// Push adds an item to a list.
func (s *Slab[T]) Push(l *List, item T) (err error) {
	at := *l
	if at.full() {
		if at, err = s.extend(at); err != nil {
			return err
		}
	}
	s.items[at], *l = item, at+1
	return nil
}

// TryPush is [Slab.Push] if the list's newest chunk has room, which it reports.
// Unlike Push it is inlined.
func (s *Slab[T]) TryPush(l *List, item T) bool {
	at := *l
	if at.full() {
		return false
	}
	s.items[at], *l = item, at+1
	return true
}

// Pop takes the newest chunk off a list that is not empty. Its items are valid
// until the next push.
func (s *Slab[T]) Pop(l *List) []T {
	end, chunk := *l, l.chunk()
	*l, s.before[chunk], s.free = s.before[chunk], s.free, end
	return s.items[chunk*chunkItems : end]
}

// Take moves items from a list to room, as many chunks as fit.
func (s *Slab[T]) Take(l *List, room []T) []T {
	n := 0
	for *l != 0 && n+chunkItems <= len(room) {
		n += copy(room[n:], s.Pop(l))
	}
	return room[:n]
}

// Release empties a list.
func (s *Slab[T]) Release(l *List) {
	for *l != 0 {
		s.Pop(l)
	}
}

// Chunks yields the items of a list, which must not be changed meanwhile.
func (s *Slab[T]) Chunks(l List) iter.Seq[[]T] {
	return func(yield func([]T) bool) {
		for l != 0 && yield(s.items[l.chunk()*chunkItems:l]) {
			l = s.before[l.chunk()]
		}
	}
}
