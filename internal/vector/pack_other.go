//go:build !amd64

package vector

func packAssembly(*[MaxPacked]byte, []uint64, []uint64, *[256]byte) (int, bool) { return 0, false }

func unpackAssembly([]uint64, []byte, uint64) (int, bool) { return 0, false }
