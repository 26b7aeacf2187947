package vector

import "golang.org/x/sys/cpu"

func sweepAssembly(s *Sweep, first, end int) bool {
	switch {
	case !cpu.X86.HasAVX2:
		return false
	case s.Real != nil:
		sweepReal(s, first, end)
	default:
		sweepWhole(s, first, end)
	}
	return true
}

func tallyAssembly(t *Tally, rows []uint64, listed []uint32, unreached uint32, reciprocals bool) bool {
	if !cpu.X86.HasAVX2 {
		return false
	}
	tallyLanes(t, rows, listed, unreached)
	if reciprocals {
		tallyReciprocals(t, rows, listed, unreached)
	}
	return true
}

//go:noescape
func sweepWhole(s *Sweep, first, end int)

//go:noescape
func sweepReal(s *Sweep, first, end int)

//go:noescape
func tallyLanes(t *Tally, rows []uint64, listed []uint32, unreached uint32)

//go:noescape
func tallyReciprocals(t *Tally, rows []uint64, listed []uint32, unreached uint32)
