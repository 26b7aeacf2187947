package vector

// Or adds the bits of each arc's row to its target's row, and flags the target.
func Or(f *Flow) {
	if !orAssembly(f) {
		orPortable(f)
	}
}

func orPortable(f *Flow) {
	from, to, targets, flags := f.From, f.To, f.Targets, f.Flags
	if f.Words == 1 {
		for _, arc := range f.Arcs {
			target := targets[arc.Index()]
			to[target] |= from[arc.From()]
			flags[target] = 1
		}
		return
	}
	for _, arc := range f.Arcs {
		target := targets[arc.Index()]
		row := Row(to, target, f.Words)
		for i, word := range Row(from, arc.From(), f.Words) {
			row[i] |= word
		}
		flags[target] = 1
	}
}

// Advance adds the bits of next to seen, in the rows of the given vertices. It
// moves those that gained any to the front of vertices, puts their gains in
// consecutive rows of fresh, and returns how many they are. Fresh needs a row
// for each vertex.
func Advance(seen, next []uint64, words int, vertices []uint32, fresh []uint64) int {
	if gained, ok := advanceAssembly(seen, next, words, vertices, fresh); ok {
		return gained
	}
	return advancePortable(seen, next, words, vertices, fresh)
}

func advancePortable(seen, next []uint64, words int, vertices []uint32, fresh []uint64) int {
	gained := 0
	for _, v := range vertices {
		known, gain := Row(seen, v, words), Row(fresh, uint32(gained), words)
		var all uint64
		for i, word := range Row(next, v, words) {
			gain[i] = word &^ known[i]
			all |= gain[i]
			known[i] |= word
		}
		vertices[gained] = v
		gained += Bit(all != 0)
	}
	return gained
}
