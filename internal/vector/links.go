package vector

import "math"

// An Entry names some lanes of a row.
type Entry struct{ Row, Lanes uint32 }

// MaxLinks keeps [Links] in the first-level cache.
const MaxLinks = 512

// Links are arcs that join some lanes of two rows, with a bit for each lane.
type Links struct {
	Near, Far, Lanes, Arc [MaxLinks]uint32
	Len                   int
}

// A Linker goes through the arcs of some entries, and keeps those whose target
// has any of the entry's lanes in a set. About half are kept, in no pattern, so
// it lists them without a branch. Of parallel arcs it looks at the first.
type Linker struct {
	Entries []Entry
	// The arcs of row v lie at Offsets[v-First] up to Offsets[v-First+1].
	Offsets, Targets []uint32
	First            uint32
	// Set has the lanes of each row. Invert, 0 or all ones, turns it inside out.
	Set    []uint32
	Invert uint32
	// ByIndex makes a link's near end the index of its entry instead of its row.
	ByIndex bool

	entry int
	taken uint32 // of that entry's arcs
}

// Next replaces links by some more, and reports whether there were arcs left.
func (l *Linker) Next(links *Links) bool {
	if l.entry == len(l.Entries) {
		return false
	}
	if !linkAssembly(l, links) {
		l.nextPortable(links)
	}
	return true
}

func (l *Linker) nextPortable(links *Links) {
	count := 0
	for l.entry < len(l.Entries) && count < MaxLinks/2 {
		e, near := l.Entries[l.entry], uint32(l.entry)
		if !l.ByIndex {
			near = e.Row
		}
		start, end, previous := l.Offsets[e.Row-l.First]+l.taken, l.Offsets[e.Row-l.First+1], uint32(math.MaxUint32)
		if l.taken > 0 {
			previous = l.Targets[start-1]
		}
		if end-start > MaxLinks/2 {
			end, l.taken = start+MaxLinks/2, l.taken+MaxLinks/2
		} else {
			l.entry, l.taken = l.entry+1, 0
		}
		for i, far := range l.Targets[start:end] {
			if far == previous {
				continue
			}
			at, lanes := uint(count)%MaxLinks, e.Lanes&(l.Set[far]^l.Invert)
			links.Near[at], links.Far[at], links.Lanes[at], links.Arc[at] = near, far, lanes, start+uint32(i)
			count, previous = count+Bit(lanes != 0), far
		}
	}
	links.Len = count
}
