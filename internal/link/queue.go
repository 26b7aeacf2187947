package link

import (
	"context"
	"sync"
)

// A Queue is a mailbox for one reader whose writers never wait.
type Queue[T any] struct {
	mu     sync.Mutex
	items  []T
	signal chan struct{}
}

// NewQueue returns an empty queue.
func NewQueue[T any]() *Queue[T] { return &Queue[T]{signal: make(chan struct{}, 1)} }

// Push adds an item.
func (q *Queue[T]) Push(item T) {
	q.mu.Lock()
	q.items = append(q.items, item)
	q.mu.Unlock()
	Notify(q.signal)
}

// Len returns the number of waiting items.
func (q *Queue[T]) Len() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.items)
}

// Signal is readable after a Push, and now and then for no reason.
func (q *Queue[T]) Signal() <-chan struct{} { return q.signal }

// Pop waits for the oldest item.
func (q *Queue[T]) Pop(ctx context.Context) (T, error) {
	var none T
	for ctx.Err() == nil {
		q.mu.Lock()
		if len(q.items) > 0 {
			item := q.items[0]
			q.items[0], q.items = none, q.items[1:]
			q.mu.Unlock()
			return item, nil
		}
		q.mu.Unlock()
		select {
		case <-q.signal:
		case <-ctx.Done():
		}
	}
	return none, context.Cause(ctx)
}

// Notify wakes the reader of a channel with a buffer of one, without waiting.
func Notify(signal chan<- struct{}) {
	select {
	case signal <- struct{}{}:
	default:
	}
}
