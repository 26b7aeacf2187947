package renumber

import (
	"slices"

	"github.com/volley/volley/internal/csr"
)

// Each probe reads so many samples, of so many arcs.
const samples, sampleArcs = 32, 512

// Gains reports whether a graph has locality that its ids hide.
func Gains(b *csr.Block) bool { return Scattered(b) && clustered(b) }

// Scattered reports whether the arcs of consecutive vertices mostly lead to
// different cache lines of an array with 8 bytes a vertex.
func Scattered(b *csr.Block) bool {
	const perLine = 8
	if len(b.Targets) < samples*sampleArcs {
		return false
	}
	distinct := 0
	for sample := range samples {
		var lines [sampleArcs]uint32
		for i, target := range b.Targets[len(b.Targets)/samples*sample:][:sampleArcs] {
			lines[i] = target / perLine
		}
		slices.Sort(lines[:])
		distinct += len(slices.Compact(lines[:]))
	}
	return 2*distinct > samples*sampleArcs
}

// clustered reports whether small searches often meet a vertex again. They do
// on roads and among co-authors, and hardly ever in a random graph.
func clustered(b *csr.Block) bool {
	const leastShare = 0.25
	scanned, again := 0, 0
	for sample := range samples {
		queue := []uint32{b.Targets[len(b.Targets)/samples*sample]}
		seen := map[uint32]bool{queue[0]: true}
		for left := sampleArcs; left > 0 && len(queue) > 0; queue = queue[1:] {
			targets := b.ArcsOf(queue[0]).Targets
			targets = targets[:min(len(targets), left)]
			left, scanned = left-len(targets), scanned+len(targets)
			for _, w := range targets {
				if seen[w] {
					again++
				} else {
					seen[w], queue = true, append(queue, w)
				}
			}
		}
	}
	return float64(again) > leastShare*float64(scanned)
}
