package vector

import "math/bits"

// PathLanes is the width of the rows of floats that [Push], [Pull] and [Settle]
// have assembly for, where the processor has AVX-512. They take any narrower row too.
const PathLanes = 32

// Push adds each link's lanes of its near row to those of its far row, in turn.
// The two arrays may be the same.
func Push(near, far []float64, width int, links *Links) {
	if !pushAssembly(near, far, width, links) {
		pushPortable(near, far, width, links)
	}
}

func pushPortable(near, far []float64, width int, links *Links) {
	for i, lanes := range links.Lanes[:links.Len] {
		addLanes(far[int(links.Far[i])*width:], near[int(links.Near[i])*width:], lanes)
	}
}

// Pull is [Push] from the far rows to the near ones.
func Pull(near, far []float64, width int, links *Links) {
	if !pullAssembly(near, far, width, links) {
		pullPortable(near, far, width, links)
	}
}

func pullPortable(near, far []float64, width int, links *Links) {
	for i, lanes := range links.Lanes[:links.Len] {
		addLanes(near[int(links.Near[i])*width:], far[int(links.Far[i])*width:], lanes)
	}
}

func addLanes(to, from []float64, lanes uint32) {
	for ; lanes != 0; lanes &= lanes - 1 {
		lane := bits.TrailingZeros32(lanes)
		to[lane] += from[lane]
	}
}

// Settle is the step of Brandes's algorithm that follows a [Pull] into pulled,
// which has a row for each entry. In each lane of an entry, with paths the
// value in rows, it adds paths*pulled to the row's element of sums, replaces
// paths by weight/paths + pulled, and zeroes pulled. There is a weight for each
// lane, and pulled must be zero in the lanes that an entry does not name.
func Settle(rows, pulled, weights, sums []float64, entries []Entry) {
	if !settleAssembly(rows, pulled, weights, sums, entries) {
		settlePortable(rows, pulled, weights, sums, entries)
	}
}

func settlePortable(rows, pulled, weights, sums []float64, entries []Entry) {
	width := len(weights)
	for i, e := range entries {
		row, from := rows[int(e.Row)*width:][:width], pulled[i*width:][:width]
		sum := 0.0
		for lanes := e.Lanes; lanes != 0; lanes &= lanes - 1 {
			lane := bits.TrailingZeros32(lanes)
			sum += row[lane] * from[lane]
			row[lane], from[lane] = weights[lane]/row[lane]+from[lane], 0
		}
		sums[e.Row] += sum
	}
}
