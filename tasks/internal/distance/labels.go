package distance

import (
	"math"
	"math/bits"

	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
)

// A label is the bits of a distance. Labels order as distances do, and unlike
// floats they are compared and selected without branches.
type label = uint64

func labelOf(distance float64) label { return math.Float64bits(distance) }
func distanceOf(l label) float64     { return math.Float64frombits(l) }

// unreached returns the label just beyond the limit. A search starts with it
// everywhere, and so accepts no longer path without ever testing the limit.
func (o Options) unreached() label { return labelOf(o.Limit) + 1 }

// A sorter puts distinct own vertices in order, in time that is linear in
// their number plus a 4096th of all vertices.
type sorter struct {
	present []uint64 // a bit per vertex
	used    []uint64 // a bit per word of present
}

func newSorter(s *site, memory *tasks.Memory) (sorter, error) {
	words := s.part.Own/64 + 1
	both, err := tasks.Alloc[uint64](memory, words+words/64+1)
	if err != nil {
		return sorter{}, err
	}
	return sorter{both[:words], both[words:]}, nil
}

func (s sorter) sort(vertices []uint32) {
	for _, v := range vertices {
		s.present[v/64] |= 1 << (v % 64)
		s.used[v/4096] |= 1 << (v / 64 % 64)
	}
	sorted := vertices[:0]
	for i, used := range s.used {
		for ; used != 0; used &= used - 1 {
			w := 64*i + bits.TrailingZeros64(used)
			for word := s.present[w]; word != 0; word &= word - 1 {
				sorted = append(sorted, uint32(64*w+bits.TrailingZeros64(word)))
			}
			s.present[w] = 0
		}
	}
	clear(s.used)
}

// addReached reports the labels of the own vertices that a search has reached,
// and reorders those vertices.
func (r *report) addReached(reached []uint32, labels []label, order sorter) {
	if !r.Summary {
		order.sort(reached)
	}
	for _, v := range reached {
		if r.wanted(v) {
			r.add(v, distanceOf(labels[v]))
		}
	}
}

// addAll reports the labels of all own vertices.
func (r *report) addAll(labels []label) {
	if r.onlyTotals() {
		r.totalAll(labels)
		return
	}
	unreached := r.unreached()
	for v, l := range labels {
		if l != unreached && r.wanted(uint32(v)) {
			r.add(uint32(v), distanceOf(l))
		}
	}
}

// totalAll is addAll for a summary, with its figures in registers.
func (r *report) totalAll(labels []label) {
	unreached, reached, farthest, total := r.unreached(), 0, label(0), 0.0
	for _, l := range labels {
		found := vector.Bit(l != unreached)
		l &= -label(found)
		reached, farthest = reached+found, max(farthest, l)
		var lost float64
		if total, lost = twoSum(total, distanceOf(l)); lost != 0 {
			r.addLost(lost)
		}
	}
	r.reached, r.farthest, r.high = float64(reached-vector.Bit(r.self != noVertex)), distanceOf(farthest), total
}
