package memory

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// withHugePages returns size bytes of mapping that start on a huge page. Random
// access to large arrays otherwise spends much of its time on page walks.
func withHugePages(mapping []byte, size int) []byte {
	skip := int(-uintptr(unsafe.Pointer(&mapping[0])) % hugePageSize)
	data := mapping[skip : skip+size : skip+size]
	_ = unix.Madvise(data[:size/hugePageSize*hugePageSize], unix.MADV_HUGEPAGE) // only a hint
	return data
}
