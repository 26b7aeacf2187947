package vector

import (
	"math"
	"unsafe"

	"golang.org/x/sys/cpu"
)

// wideLines says that a line fits in one register.
var wideLines = cpu.X86.HasAVX512F && cpu.X86.HasAVX512BW

// Each of these reports whether it had assembly for the case, and so ran it.

func orAssembly(f *Flow) bool {
	if !cpu.X86.HasAVX2 || f.Words != LineWords {
		return false
	}
	if wideLines {
		orWide(f)
	} else {
		orLine(f)
	}
	return true
}

func advanceAssembly(seen, next []uint64, words int, vertices []uint32, fresh []uint64) (int, bool) {
	if !cpu.X86.HasAVX2 || words != LineWords {
		return 0, false
	}
	return advanceLine(seen, next, vertices, fresh), true
}

func countAssembly(c *Counter, rows []uint64, words int) bool {
	if !cpu.X86.HasAVX2 || words != LineWords {
		return false
	}
	if groups := len(rows) / (countedRows * LineWords); groups > 0 {
		countHalfLine(&c.planes[0][0], &rows[0], groups)
		countHalfLine(&c.planes[0][LineWords/2], &rows[LineWords/2], groups)
	}
	return true
}

func relaxAssembly(f *Flow, laneSize int) bool {
	if !cpu.X86.HasAVX2 || f.Words != LineWords && f.Words != NarrowWords {
		return false
	}
	weights, mask := f.weights()
	narrow, line, wide := relaxNarrowWhole, relaxLineWhole, relaxWideWhole
	switch {
	case laneSize == 2:
		narrow, line, wide = relaxNarrow16, relaxLine16, relaxWide16
	case laneSize == 4:
		narrow, line, wide = relaxNarrow32, relaxLine32, relaxWide32
	case f.Real != nil:
		narrow, line, wide = relaxNarrowReal, relaxLineReal, relaxWideReal
	}
	switch {
	case f.Words == NarrowWords:
		narrow(f, weights, mask)
	case wideLines:
		wide(f, weights, mask)
	default:
		line(f, weights, mask)
	}
	return true
}

func offersAssembly(f *Flow, room []Offer) (int, bool) {
	if !cpu.X86.HasAVX2 {
		return 0, false
	}
	weights, mask := f.weights()
	if f.Real != nil {
		return offersReal(f, weights, mask, room), true
	}
	return offersWhole(f, weights, mask, room), true
}

// weights returns where the weights are, and a mask for an arc's index. A mask
// of zero makes every arc read the same weight.
func (f *Flow) weights() (unsafe.Pointer, uint32) {
	switch {
	case f.Whole != nil:
		return unsafe.Pointer(unsafe.SliceData(f.Whole)), math.MaxUint32
	case f.Real != nil:
		return unsafe.Pointer(unsafe.SliceData(f.Real)), math.MaxUint32
	}
	return unsafe.Pointer(&f.Uniform), 0
}

//go:noescape
func offersWhole(f *Flow, weights unsafe.Pointer, mask uint32, room []Offer) int

//go:noescape
func offersReal(f *Flow, weights unsafe.Pointer, mask uint32, room []Offer) int

//go:noescape
func prefetch(items unsafe.Pointer, size int, indexes []uint32)

//go:noescape
func countHalfLine(planes, rows *uint64, groups int)

//go:noescape
func orLine(f *Flow)

//go:noescape
func orWide(f *Flow)

//go:noescape
func advanceLine(seen, next []uint64, vertices []uint32, fresh []uint64) int

func relaxNarrow16(f *Flow, weights unsafe.Pointer, mask uint32)
func relaxNarrow32(f *Flow, weights unsafe.Pointer, mask uint32)
func relaxNarrowWhole(f *Flow, weights unsafe.Pointer, mask uint32)
func relaxNarrowReal(f *Flow, weights unsafe.Pointer, mask uint32)
func relaxLine16(f *Flow, weights unsafe.Pointer, mask uint32)
func relaxLine32(f *Flow, weights unsafe.Pointer, mask uint32)
func relaxLineWhole(f *Flow, weights unsafe.Pointer, mask uint32)
func relaxLineReal(f *Flow, weights unsafe.Pointer, mask uint32)
func relaxWide16(f *Flow, weights unsafe.Pointer, mask uint32)
func relaxWide32(f *Flow, weights unsafe.Pointer, mask uint32)
func relaxWideWhole(f *Flow, weights unsafe.Pointer, mask uint32)
func relaxWideReal(f *Flow, weights unsafe.Pointer, mask uint32)
