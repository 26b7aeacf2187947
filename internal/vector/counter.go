package vector

import "math/bits"

// Rows are counted so many at a time, by a tree of carry-save adders that
// leaves one carry for them all.
const countedRows = 16

// A Counter counts, for each bit of a row, the rows that have it set, up to
// 2^32. The counts are bit-sliced: plane p holds bit p of every count.
type Counter struct {
	planes [33][LineWords]uint64
}

// Add counts rows of so many words each.
func (c *Counter) Add(rows []uint64, words int) {
	whole := len(rows) - len(rows)%(countedRows*words)
	c.addWhole(rows[:whole], words)
	if whole < len(rows) {
		var padded [countedRows * LineWords]uint64
		copy(padded[:], rows[whole:])
		c.addWhole(padded[:countedRows*words], words)
	}
}

func (c *Counter) addWhole(rows []uint64, words int) {
	if !countAssembly(c, rows, words) {
		countPortable(c, rows, words)
	}
}

func countPortable(c *Counter, rows []uint64, words int) {
	for w := range words {
		ones, twos, fours, eights := c.planes[0][w], c.planes[1][w], c.planes[2][w], c.planes[3][w]
		for at := w; at < len(rows); at += countedRows * words {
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
			var carry uint64
			carry, eights = addThree(eights, carried[0], carried[1])
			for p := 4; carry != 0; p++ {
				c.planes[p][w], carry = c.planes[p][w]^carry, c.planes[p][w]&carry
			}
		}
		c.planes[0][w], c.planes[1][w], c.planes[2][w], c.planes[3][w] = ones, twos, fours, eights
	}
}

func addThree(a, b, c uint64) (carry, sum uint64) {
	return a&b | (a^b)&c, a ^ b ^ c
}

// Drain calls use with parts of each bit's count, which add up to it, and
// starts again from zero.
func (c *Counter) Drain(use func(bit int, count uint64)) {
	for p := range c.planes {
		for w, word := range &c.planes[p] {
			for ; word != 0; word &= word - 1 {
				use(64*w+bits.TrailingZeros64(word), 1<<p)
			}
		}
	}
	*c = Counter{}
}
