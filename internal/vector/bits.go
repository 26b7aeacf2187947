package vector

import "math/bits"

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

// A Counter counts, for each bit of a row, the rows that have it set. The
// counts are bit-sliced: plane p of a word holds bit p of its 64 counts.
type Counter struct {
	planes [LineWords][33]uint64
}

// Add counts rows of so many words each.
func (c *Counter) Add(rows []uint64, words int) {
	for w := range words {
		planes := &c.planes[w]
		ones, twos, fours, eights := planes[0], planes[1], planes[2], planes[3]
		at := w
		// A tree of carry-save adders leaves one carry for every 16 rows.
		for ; at+15*words < len(rows); at += 16 * words {
			var carried [2]uint64
			for half := range carried {
				r := rows[at+8*half*words:]
				var twoA, twoB, fourA, fourB uint64
				twoA, ones = addThree(ones, r[0], r[words])
				twoB, ones = addThree(ones, r[2*words], r[3*words])
				fourA, twos = addThree(twos, twoA, twoB)
				twoA, ones = addThree(ones, r[4*words], r[5*words])
				twoB, ones = addThree(ones, r[6*words], r[7*words])
				fourB, twos = addThree(twos, twoA, twoB)
				carried[half], fours = addThree(fours, fourA, fourB)
			}
			var sixteens uint64
			sixteens, eights = addThree(eights, carried[0], carried[1])
			ripple(planes[4:], sixteens)
		}
		planes[0], planes[1], planes[2], planes[3] = ones, twos, fours, eights
		for ; at < len(rows); at += words {
			ripple(planes[:], rows[at])
		}
	}
}

func addThree(a, b, c uint64) (carry, sum uint64) {
	return a&b | (a^b)&c, a ^ b ^ c
}

func ripple(planes []uint64, carry uint64) {
	for p := 0; carry != 0; p++ {
		planes[p], carry = planes[p]^carry, planes[p]&carry
	}
}

// Drain calls use with parts of each bit's count, which add up to it, and
// starts again from zero.
func (c *Counter) Drain(use func(bit int, count uint64)) {
	for w := range c.planes {
		for p, plane := range &c.planes[w] {
			for ; plane != 0; plane &= plane - 1 {
				use(64*w+bits.TrailingZeros64(plane), 1<<p)
			}
		}
	}
	*c = Counter{}
}
