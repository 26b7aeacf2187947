//go:build !amd64

package vector

func sweepAssembly(*Sweep, int, int) bool { return false }

func tallyAssembly(*Tally, []uint64, []uint32, uint32, bool) bool { return false }
