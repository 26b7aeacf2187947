package distance

import (
	"iter"

	"github.com/volley/volley/tasks"
)

const chunkItems = 32

// A list is an unordered collection in a [pool]: the index past its newest
// item. The zero list is empty.
type list int

// A pool keeps any number of growing lists in one array, as chains of chunks.
// A buffer for each list would cost a system call each, or live on the heap.
type pool[T any] struct {
	memory *tasks.Memory
	items  []T
	before []list // for each chunk, the rest of its list
	free   list
}

// full reports whether a list needs [pool.extend] before it takes an item.
func (l list) full() bool { return l&(chunkItems-1) == 0 }

func (l list) chunk() int { return int(l-1) / chunkItems }

// extend returns the index of an empty chunk that continues l.
func (p *pool[T]) extend(l list) (list, error) {
	if p.free == 0 {
		var err error
		if p.items, err = tasks.Grow(p.memory, p.items, chunkItems); err != nil {
			return 0, err
		}
		if p.before, err = tasks.Grow(p.memory, p.before, 1); err != nil {
			return 0, err
		}
		p.items, p.before = p.items[:len(p.items)+chunkItems], append(p.before, 0)
		p.free = list(len(p.items))
	}
	chunk := p.free.chunk()
	p.free, p.before[chunk] = p.before[chunk], l
	return list(chunk * chunkItems), nil
}

func (p *pool[T]) push(l *list, item T) (err error) {
	at := *l
	if at.full() {
		if at, err = p.extend(at); err != nil {
			return err
		}
	}
	p.items[at], *l = item, at+1
	return nil
}

// pop takes the newest chunk off a list that is not empty. Its items are valid
// until the next push.
func (p *pool[T]) pop(l *list) []T {
	end, chunk := *l, l.chunk()
	*l, p.before[chunk], p.free = p.before[chunk], p.free, end
	return p.items[chunk*chunkItems : end]
}

// take moves items from a list to room, as many chunks as fit.
func (p *pool[T]) take(l *list, room []T) []T {
	n := 0
	for *l != 0 && n+chunkItems <= len(room) {
		n += copy(room[n:], p.pop(l))
	}
	return room[:n]
}

func (p *pool[T]) release(l *list) {
	for *l != 0 {
		p.pop(l)
	}
}

// chunks yields the items of a list, which must not be changed meanwhile.
func (p *pool[T]) chunks(l list) iter.Seq[[]T] {
	return func(yield func([]T) bool) {
		for l != 0 && yield(p.items[l.chunk()*chunkItems:l]) {
			l = p.before[l.chunk()]
		}
	}
}
