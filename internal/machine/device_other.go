//go:build !linux

package machine

// deviceOf names no device, since only Linux counts busy time and queues.
func deviceOf(string) string { return "" }
