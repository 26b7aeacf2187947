package tasks

import "github.com/volley/volley/internal/memory"

// Memory counts large buffers against --memory. Whatever grows with the graph
// or the batch must come from it. Its buffers are outside the Go heap: their
// items must hold no pointers, and must not be touched once freed. A nil
// Memory uses the heap and counts nothing.
//
// Buffers come from [Alloc] and [Grow]. A kernel may also call:
//
//	Room() int64             // the bytes that can be had without spilling any
//	Sub(limit int64) *Memory // an arena, whose bytes also count here
//	Close()                  // frees all of an arena from Sub at once
//	Charge(purpose Purpose, bytes int64) error // counts bytes held on the Go heap; 1 is a batch's state
//	Refund(purpose Purpose, bytes int64)       // undoes a Charge
//	Usage() Usage            // Limit, Used and Peak, in bytes
//
// The rest are the engine's:
//
//	SetLimit(limit int64)
//	SetReclaimer(Reclaimer)
//	ResetPeak()
//	Trim()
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
