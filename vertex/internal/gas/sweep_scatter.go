package gas

import (
	"slices"

	"github.com/volley/volley/internal/raw"
)

// spread scatters from every changed replica.
func (s *sweepScheduler) spread(plan Plan, changes int) error {
	threads := s.threadsFor(changes)
	if plan == Cached {
		// Two goroutines could post to one sum.
		threads = threads.single()
		threads.first().Post = s.post
		defer func() { threads.first().Post = nil }()
	}
	err := threads.parallel(s.size, sweepChunk, func(c *Cursor, from, to int) {
		for v := range s.changed.Range(from, to) {
			c.moveTo(v)
			c.selectArcs(s.out)
			s.Scatter(c)
		}
	})
	if s.MessageWords > 0 {
		s.publishMessages()
	}
	if plan == Bulk && s.stale.Count() > 0 {
		s.stale.AddRange(0, s.size)
	}
	return err
}

func (s *sweepScheduler) post(v uint32, delta []byte) {
	c := s.threads.first()
	c.gathered++
	copy(raw.Bytes(c.sum), delta)
	s.Merge(s.partial.Row(int(v)), c.sum)
	s.pending.Add(int(v))
}

func (s *sweepScheduler) publishMessages() {
	for v := range s.changed.Range(0, s.size) {
		for _, slot := range s.out.slots[s.out.Offsets[v]:s.out.Offsets[v+1]] {
			copy(s.messages.Row(int(slot)), s.nextMessages.Row(int(slot)))
		}
	}
}

// markNeighbors is the scatter of a program that has none. After many changes it
// looks from the other end, where the first changed neighbour ends the search.
func (s *sweepScheduler) markNeighbors(plan Plan, changes int) error {
	const many = 16 // one in so many
	switch {
	case plan == Bulk:
		s.stale.AddRange(0, s.size)
	case changes*many > s.size:
		return s.threads.parallel(s.size, sweepChunk, func(_ *Cursor, from, to int) {
			for v := from; v < to; v++ {
				if slices.ContainsFunc(s.in.of(v), func(u uint32) bool { return s.changed.Has(int(u)) }) {
					s.stale.Add(v)
				}
			}
		})
	default:
		for v := range s.changed.Range(0, s.size) {
			for _, w := range s.out.of(v) {
				s.stale.Add(int(w))
			}
		}
	}
	return nil
}
