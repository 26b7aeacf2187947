package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
)

// A Selector keeps the [Options.Top] nearest of the own vertices that it is
// shown, ties in vertex order. It sorts and cuts its buffer when that is full,
// so most vertices cost one comparison with the last that made the cut.
type Selector struct {
	top     int
	entries []vector.Offer
	cutoff  vector.Offer
}

// NewSelector returns an empty selector for a job with a Top.
func NewSelector(job *Job, memory *tasks.Memory) (s *Selector, err error) {
	s = &Selector{top: int(min(job.Top, int64(job.Own)+1))}
	s.entries, err = buffer.Resize(memory, s.entries, min(2*s.top+16, int(job.Own)+1))
	s.Reset()
	return s, err
}

// Reset forgets all vertices.
func (s *Selector) Reset() { s.entries, s.cutoff = s.entries[:0], vector.Offer{Label: math.MaxUint64} }

// Add shows the selector a vertex that it has not seen since the last reset.
func (s *Selector) Add(local uint32, l Label) {
	if e := (vector.Offer{Label: l, Local: local}); byDistance(e, s.cutoff) < 0 {
		if s.entries = append(s.entries, e); len(s.entries) == cap(s.entries) {
			s.Sorted()
		}
	}
}

// Sorted returns the vertices that are kept, nearest first.
func (s *Selector) Sorted() []vector.Offer {
	slices.SortFunc(s.entries, byDistance)
	if len(s.entries) >= s.top {
		s.entries, s.cutoff = s.entries[:s.top], s.entries[s.top-1]
	}
	return s.entries
}

// Radius returns the label of the farthest vertex that is kept, or the greatest
// uint64 while there are too few.
func (s *Selector) Radius() Label {
	if len(s.entries) >= s.top {
		s.Sorted()
	}
	return s.cutoff.Label
}

func byDistance(a, b vector.Offer) int {
	if a.Label != b.Label {
		return cmp.Compare(a.Label, b.Label)
	}
	return cmp.Compare(a.Local, b.Local)
}
