package ridge

import (
	"cmp"
	"math"
	"slices"

	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/tasks/internal/rank"
	"github.com/volley/volley/tasks/recommend/internal/fetch"
	"github.com/volley/volley/tasks/recommend/internal/ratings"
)

// These bound the work per user, whatever the size of the data.
const (
	mostNeighbours = 128
	// The search looks at so many ratings of the user's items,
	mostRaters = 1 << 16
	// and the neighbours have so many in all.
	mostRatings = 1 << 16
)

// A search finds the neighbours of one user after another.
type search struct {
	*Job
	arena *buffer.Arena
	lists *fetch.Lists
	// overlap is 0 for all users but those in met.
	overlap    []float32
	met, found []uint32
	nearest    *rank.List
}

// rarest returns the liked items that tell the most about a user, as many as
// the search can afford. It reorders own.
func (s *search) rarest(own []ratings.Rating) []ratings.Rating {
	own = slices.DeleteFunc(own, func(r ratings.Rating) bool { return r.Value == 0 })
	slices.SortFunc(own, func(a, b ratings.Rating) int {
		return cmp.Or(cmp.Compare(s.Vertices[a.Item].Count, s.Vertices[b.Item].Count), cmp.Compare(a.Item, b.Item))
	})
	raters := 0
	for i, r := range own {
		if raters += int(s.Vertices[r.Item].Count); raters >= mostRaters {
			return own[:i+1]
		}
	}
	return own
}

// neighbours returns the nearest users, which are valid until the next call.
func (s *search) neighbours(user uint32, own []ratings.Rating) ([]uint32, error) {
	s.met = s.met[:0]
	for _, r := range s.rarest(own) {
		s.meetRaters(r)
	}
	if err := cmp.Or(s.arena.Err, s.nearest.Start(0, len(s.met))); err != nil {
		return nil, err
	}
	for _, other := range s.met {
		nearness := float64(s.overlap[other] * s.Vertices[other].Factor)
		if s.overlap[other] = 0; other != user && nearness > 0 && s.nearest.Admits(other, nearness) {
			s.nearest.Add(other, nearness)
		}
	}
	s.found = s.found[:0]
	room := mostRatings
	for other := range s.nearest.Ranking() {
		if count := int(s.Vertices[other].Count); count <= room {
			s.found, room = buffer.Append(s.arena, s.found, other), room-count
		}
	}
	return s.found, s.arena.Err
}

func (s *search) meetRaters(r ratings.Rating) {
	raters, factor := s.lists.Of(r.Item).Targets, s.Vertices[r.Item].Factor
	gain, previous := max(r.Value*factor*factor, math.SmallestNonzeroFloat32), uint32(math.MaxUint32)
	for i := 0; i < len(raters); i += 1 + len(raters)/mostRaters {
		other := raters[i]
		if other == previous || s.Hides(other, r.Item) {
			continue
		}
		if s.overlap[other] == 0 {
			s.met = buffer.Append(s.arena, s.met, other)
		}
		s.overlap[other], previous = s.overlap[other]+gain, other
	}
}
