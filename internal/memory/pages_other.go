//go:build !unix || race

package memory

import "github.com/volley/volley/internal/raw"

// mapPages falls back on the Go heap, so freed buffers wait for the collector.
func mapPages(size int) ([]byte, error) { return raw.Bytes(make([]uint64, size/8)), nil }

func unmap([]byte) {}
