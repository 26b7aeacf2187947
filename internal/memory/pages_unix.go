//go:build unix

package memory

import "golang.org/x/sys/unix"

const hugePageSize = 2 << 20

// mapPages returns size zeroed bytes and the mapping that holds them.
func mapPages(size int) (data, mapping []byte, err error) {
	slack := 0
	if size >= hugePageSize {
		slack = hugePageSize // never touched, so never resident
	}
	mapping, err = unix.Mmap(-1, 0, size+slack, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		return nil, nil, err
	}
	if slack == 0 {
		return mapping, mapping, nil
	}
	return withHugePages(mapping, size), mapping, nil
}

func unmap(mapping []byte) {
	_ = unix.Munmap(mapping) // fails only for a slice that Mmap did not return
}
