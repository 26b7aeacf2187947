package push

import "unsafe"

// prefetch starts to fetch some items into the cache. Any index is safe.
func prefetch[T any](items []T, indices []uint32) {
	prefetchEach(unsafe.Pointer(unsafe.SliceData(items)), unsafe.Sizeof(items[0]), indices)
}

//go:noescape
func prefetchEach(items unsafe.Pointer, size uintptr, indices []uint32)
