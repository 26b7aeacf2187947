//go:build !unix

package memory

import "github.com/volley/volley/internal/raw"

// mapPages falls back on the Go heap, so freed buffers wait for the collector.
func mapPages(size int) (data, mapping []byte, err error) {
	data = raw.Bytes(make([]uint64, size/8))
	return data, data, nil
}

func unmap([]byte) {}
