//go:build !amd64

package vector

func orAssembly(*Flow) bool { return false }

func advanceAssembly(_, _ []uint64, _ int, _ []uint32, _ []uint64) (int, bool) { return 0, false }

func relaxAssembly(*Flow, int) bool { return false }
