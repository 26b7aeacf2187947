package vector

import (
	"math"

	"golang.org/x/sys/cpu"
)

func hasPathAssembly(width int) bool {
	return width == PathLanes && cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ
}

func pushAssembly(near, far []float64, width int, links *Links) bool {
	if !hasPathAssembly(width) {
		return false
	}
	pushLanes(near, far, links)
	return true
}

func pullAssembly(near, far []float64, width int, links *Links) bool {
	if !hasPathAssembly(width) {
		return false
	}
	pullLanes(near, far, links)
	return true
}

func settleAssembly(rows, pulled, weights, sums []float64, entries []Entry) bool {
	if !hasPathAssembly(len(weights)) {
		return false
	}
	settleLanes(rows, pulled, weights, sums, entries)
	return true
}

func linkAssembly(l *Linker, links *Links) bool {
	// A gather takes its indexes as signed.
	if !cpu.X86.HasAVX512F || !cpu.X86.HasBMI2 || len(l.Set) > math.MaxInt32 {
		return false
	}
	linkArcs(l, links)
	return true
}

//go:noescape
func linkArcs(l *Linker, links *Links)

//go:noescape
func pushLanes(near, far []float64, links *Links)

//go:noescape
func pullLanes(near, far []float64, links *Links)

//go:noescape
func settleLanes(rows, pulled, weights, sums []float64, entries []Entry)
