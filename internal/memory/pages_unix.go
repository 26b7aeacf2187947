//go:build unix && !race

package memory

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

const hugePageSize = 2 << 20

// mapPages returns size zeroed bytes, which start on a huge page if they fill one.
func mapPages(size int) ([]byte, error) {
	slack, page := 0, os.Getpagesize()
	if size >= hugePageSize {
		slack = hugePageSize
	}
	whole := (size + page - 1) / page * page
	start, err := unix.MmapPtr(-1, 0, nil, uintptr(whole+slack), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		return nil, err
	}
	mapping := unsafe.Slice((*byte)(start), whole+slack)
	if slack == 0 {
		return mapping[:size:size], nil
	}
	// The slack would never be resident, but ulimit -v counts it.
	skip := int(-uintptr(start) % hugePageSize)
	unmap(mapping[:skip])
	unmap(mapping[skip+whole:])
	data := mapping[skip : skip+size : skip+size]
	adviseHugePages(data[:size/hugePageSize*hugePageSize])
	return data, nil
}

func unmap(data []byte) {
	if len(data) > 0 {
		_ = unix.MunmapPtr(unsafe.Pointer(&data[0]), uintptr(len(data))) // fails only off a page boundary
	}
}
