//go:build !amd64

package push

func prefetch[T any]([]T, []uint32) {}
