//go:build !race

package memory

import "golang.org/x/sys/unix"

// Without huge pages, random access to large arrays spends much of its time on page walks.
func adviseHugePages(data []byte) {
	_ = unix.Madvise(data, unix.MADV_HUGEPAGE) // only a hint
}
