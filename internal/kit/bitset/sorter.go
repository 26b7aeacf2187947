package bitset

import (
	"math/bits"

	"github.com/volley/volley/internal/memory"
)

// A Sorter puts distinct numbers in order, in time that is linear in how many
// they are plus a 4096th of their bound.
type Sorter struct {
	present Set
	used    Set // the words of present that are not empty
}

// NewSorter returns a sorter for numbers below size.
func NewSorter(account *memory.Account, size int) (Sorter, error) {
	words := Words(size)
	both, err := New(account, 64*words+words)
	if err != nil {
		return Sorter{}, err
	}
	return Sorter{both[:words], both[words:]}, nil
}

// Sort sorts numbers in place.
func (s Sorter) Sort(numbers []uint32) {
	for _, number := range numbers {
		s.present.Add(int(number))
		s.used.Add(int(number / 64))
	}
	sorted := numbers[:0]
	for w := range s.used.All() {
		for word := s.present[w]; word != 0; word &= word - 1 {
			sorted = append(sorted, uint32(64*w+bits.TrailingZeros64(word)))
		}
		s.present[w] = 0
	}
	clear(s.used)
}
