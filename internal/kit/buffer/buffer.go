// Package buffer grows and reuses a kernel's counted arrays. Their items must
// hold no pointers.
package buffer

import (
	"errors"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
)

// Push is append for a slice from account. On error items is returned as it was.
func Push[T any](account *memory.Account, items []T, item T) (_ []T, err error) {
	if len(items) == cap(items) {
		if items, err = memory.Grow(account, memory.State, items, 1); err != nil {
			return items, err
		}
	}
	return append(items, item), nil
}

// Resize returns count items of any value, in the memory of old if they fit.
// Otherwise old is freed first, so that the two are never counted together.
func Resize[T any](account *memory.Account, old []T, count int) ([]T, error) {
	if count <= cap(old) {
		return old[:count], nil
	}
	memory.Free(account, old)
	return memory.AllocDirty[T](account, memory.State, count)
}

// Zeroed is [Resize] with every item zero.
func Zeroed[T any](account *memory.Account, old []T, count int) ([]T, error) {
	if count <= cap(old) {
		clear(old[:count])
		return old[:count], nil
	}
	memory.Free(account, old)
	return memory.Alloc[T](account, memory.State, count)
}

// Fill sets every item.
func Fill[T any](items []T, item T) {
	if len(items) == 0 {
		return
	}
	items[0] = item
	// The part that is copied stays small enough to be read from cache.
	for done := 1; done < len(items); {
		done += copy(items[done:], items[:min(done, 2048)])
	}
}

// An Arena makes a run of allocations and keeps the first error. If that is a
// shortage, it adds the allocations that follow to the need.
type Arena struct {
	Memory *memory.Account
	Err    error
}

// Make returns count zeroed items, or nil once the arena has failed.
func Make[T any](a *Arena, count int) (items []T) {
	if a.Err == nil {
		items, a.Err = memory.Alloc[T](a.Memory, memory.State, count)
	} else if lack, ok := errors.AsType[*memory.LimitError](a.Err); ok {
		lack.Need += int64(min(float64(count)*float64(raw.SizeOf[T]()), float64(memory.Unlimited-lack.Need)/2))
	}
	return items
}

// Append is append for a slice from the arena. Once that has failed, an item
// that does not fit is dropped.
func Append[T any](a *Arena, items []T, item T) []T {
	if len(items) == cap(items) {
		if a.Err == nil {
			items, a.Err = memory.Grow(a.Memory, memory.State, items, 1)
		}
		if a.Err != nil {
			return items
		}
	}
	return append(items, item)
}
