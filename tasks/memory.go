package tasks

import "github.com/volley/volley/internal/memory"

// Memory counts large buffers against --memory. Whatever grows with the graph
// or the batch must come from it. Its buffers are outside the Go heap: their
// items must hold no pointers, and must not be touched once freed. A nil
// Memory uses the heap and counts nothing.
type Memory = memory.Account

// Alloc returns count zeroed items.
func Alloc[T any](m *Memory, count int) ([]T, error) {
	return memory.Alloc[T](m, memory.State, count)
}

// Grow returns items, perhaps moved, with room to append extra more.
func Grow[T any](m *Memory, items []T, extra int) ([]T, error) {
	return memory.Grow(m, memory.State, items, extra)
}

// Free releases what [Alloc] or [Grow] returned, ahead of the rest.
func Free[T any](m *Memory, items []T) { memory.Free(m, items) }
