//go:build unix

package vgraph

import (
	"io"
	"os"

	"golang.org/x/sys/unix"
)

// mapRange maps part of content for reading, if it is a file that can be mapped.
func mapRange(content io.ReaderAt, at, size int64) (data []byte, unmap func(), ok bool) {
	file, ok := content.(*os.File)
	if !ok {
		return nil, nil, false
	}
	skip := at % int64(os.Getpagesize())
	mapping, err := unix.Mmap(int(file.Fd()), at-skip, int(skip+size), unix.PROT_READ, unix.MAP_PRIVATE)
	if err != nil {
		return nil, nil, false
	}
	return mapping[skip:], func() { _ = unix.Munmap(mapping) }, true // fails only for a slice that Mmap did not return
}
