//go:build unix && !linux

package memory

func withHugePages(mapping []byte, size int) []byte { return mapping[:size:size] }
