package memory

import (
	"errors"
	"fmt"
	"math/bits"
	"unsafe"

	"github.com/volley/volley/internal/raw"
)

const (
	pageSize = 4 << 10
	// Smaller buffers come from the Go heap, where they need no system call.
	smallestMapping = 32 << 10
)

type block struct {
	data    []byte
	purpose Purpose
}

func (b block) mapped() bool { return len(b.data) >= smallestMapping }

// scramble makes data unlikely to pass for a count, an index or a distance.
func scramble(data []byte) {
	for done := copy(data, "\xa5"); done < len(data); {
		done += copy(data[done:], data[:done])
	}
}

// Alloc returns count zeroed items, or a [LimitError]. T must hold no pointers.
func Alloc[T any](a *Account, purpose Purpose, count int) ([]T, error) {
	return alloc[T](a, purpose, count, true)
}

// AllocDirty is [Alloc] for a caller that writes every item before reading it.
func AllocDirty[T any](a *Account, purpose Purpose, count int) ([]T, error) {
	return alloc[T](a, purpose, count, false)
}

func alloc[T any](a *Account, purpose Purpose, count int, zeroed bool) ([]T, error) {
	itemSize := raw.SizeOf[T]()
	if a == nil || count == 0 || itemSize == 0 {
		return make([]T, count), nil
	}
	if count < 0 || count > (Unlimited/2)/itemSize {
		return nil, &LimitError{Ceiling: fmt.Sprintf("no machine can address %d items of %d bytes", uint(count), itemSize)}
	}
	data, err := a.allocBytes(purpose, count*itemSize, zeroed)
	if err != nil {
		return nil, err
	}
	return raw.As[T](data)[:count:count], nil
}

func (a *Account) allocBytes(purpose Purpose, size int, zeroed bool) ([]byte, error) {
	unit := pageSize
	if size < smallestMapping {
		unit = 8
	}
	size = (size + unit - 1) / unit * unit
	if err := a.charge(purpose, int64(size)); err != nil {
		return nil, err
	}
	a.tree.Lock()
	b, reused := a.tree.reuse(size)
	var err error
	switch {
	case reused:
	case size < smallestMapping:
		b.data = raw.Bytes(make([]uint64, size/8))
	default:
		if b.data, err = mapPages(size); err != nil {
			a.tree.evict(Unlimited)
			b.data, err = mapPages(size)
		}
	}
	if err != nil {
		a.add(purpose, -int64(size))
		a.tree.Unlock()
		return nil, fmt.Errorf("the system refused %s of memory; lower --memory: %w", Format(int64(size)), err)
	}
	b.purpose = purpose
	a.blocks[&b.data[0]] = b
	a.tree.Unlock()
	if reused && zeroed {
		clear(b.data)
	} else if raceBuild && !zeroed {
		scramble(b.data)
	}
	return b.data, nil
}

// Free releases items, which must start where an allocation from a starts.
// Any other slice, nil included, is left alone.
func Free[T any](a *Account, items []T) {
	if a == nil || cap(items) == 0 {
		return
	}
	start := (*byte)(unsafe.Pointer(unsafe.SliceData(items)))
	a.tree.Lock()
	defer a.tree.Unlock()
	if b, ok := a.blocks[start]; ok {
		delete(a.blocks, start)
		a.add(b.purpose, -int64(len(b.data)))
		a.tree.keep(b)
	}
}

// Grow returns items with spare capacity for extra more, moving them if need
// be. The spare capacity is not zeroed. On error items is returned as it was.
func Grow[T any](a *Account, purpose Purpose, items []T, extra int) ([]T, error) {
	if extra <= cap(items)-len(items) {
		return items, nil
	}
	return regrow(a, purpose, items, extra)
}

func regrow[T any](a *Account, purpose Purpose, items []T, extra int) ([]T, error) {
	// Powers of two let freed mappings be reused.
	count := 1 << bits.Len(uint(max(len(items)+extra, 8)-1))
	moved, err := AllocDirty[T](a, purpose, count)
	if least := len(items) + max(extra, len(items)/8); least < count && errors.Is(err, ErrLimit) {
		moved, err = AllocDirty[T](a, purpose, least)
	}
	if err != nil {
		return items, err
	}
	moved = moved[:copy(moved, items)]
	Free(a, items)
	return moved, nil
}
