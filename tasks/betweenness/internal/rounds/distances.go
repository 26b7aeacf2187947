package rounds

import (
	"cmp"
	"math"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/betweenness/internal/brandes"
)

// A round relaxes the vertices within this many mean weights of the nearest
// that waits on any worker, as in delta-stepping. Fewer would take more rounds,
// and more would relax a vertex more often.
const window = 2

// offer lowers a lane's distance, and then makes it wait to be relaxed or sent.
func (s *search) offer(local uint32, lane int, distance float64) {
	if known := &s.distances[s.at(local, lane)]; distance < *known {
		*known = distance
		s.next.Add(local, 1<<lane)
		s.reached.Add(local, 1<<lane)
	}
}

func (s *search) relaxSources(step *tasks.Step) error {
	s.eachOwnSource(func(local uint32, lane int) { s.offer(local, lane, 0) })
	s.phase = s.relax
	return s.relaxUpTo(step, 0)
}

func (s *search) relax(step *tasks.Step) error {
	nearest := step.Totals.Min[0]
	if math.IsInf(nearest, 1) {
		s.askDistances(step)
		return nil
	}
	err := s.FromCopies(step, 1, func(from brandes.Address, words []uint64) error {
		for rank, lane := range brandes.Lanes(from.Lanes) {
			s.offer(from.Row, lane, math.Float64frombits(words[rank]))
		}
		return nil
	})
	return cmp.Or(err, s.relaxUpTo(step, nearest+window*s.MeanWeight))
}

// relaxUpTo votes the least distance that still waits, or is on its way.
func (s *search) relaxUpTo(step *tasks.Step, limit float64) error {
	waiting, err := s.next.Stack(&s.levels)
	if err != nil {
		return err
	}
	s.levels.Pop()
	s.next.Clear()
	due := waiting[:0]
	for _, e := range waiting {
		for _, lane := range brandes.Lanes(e.Lanes) {
			if s.distances[s.at(e.Row, lane)] > limit {
				s.next.Add(e.Row, 1<<lane)
				e.Lanes &^= 1 << lane
			}
		}
		if e.Lanes != 0 {
			due = append(due, e)
		}
	}
	step.Vote.Work = int64(len(due))
	err = s.scanner.Scan(due, s.relaxArcs)
	for _, local := range s.next.Locals() {
		for _, lane := range brandes.Lanes(s.next.Lanes[local]) {
			step.Vote.Min[0] = min(step.Vote.Min[0], s.distances[s.at(local, lane)])
		}
	}
	s.next.TakeCopies(s.Part.Own, func(e brandes.Entry) { s.packDistances(s.ToOwner(step, e, 1), e) })
	return err
}

func (s *search) relaxArcs(block *graph.Block, entries []brandes.Entry, _ []float64) {
	for _, e := range entries {
		for i, end := block.Span(e.Row); i < end; i++ {
			to, weight := block.Targets[i], block.Weight(i)
			for _, lane := range brandes.Lanes(e.Lanes) {
				s.offer(to, lane, brandes.Extend(s.distances[s.at(e.Row, lane)], weight))
			}
		}
	}
}

func (s *search) packDistances(words []uint64, e brandes.Entry) {
	for rank, lane := range brandes.Lanes(e.Lanes) {
		words[rank] = math.Float64bits(s.distances[s.at(e.Row, lane)])
	}
}

// askDistances is needed because a copy knows only the best offer from its own worker.
func (s *search) askDistances(step *tasks.Step) {
	for _, local := range s.reached.Locals() {
		if int(local) >= s.Part.Own {
			s.ToOwner(step, brandes.Entry{Row: local, Lanes: s.reached.Lanes[local]}, 0)
		}
	}
	s.phase = s.tellDistances
}

func (s *search) tellDistances(step *tasks.Step) error {
	s.phase = s.countArcs
	return s.FromCopies(step, 0, func(from brandes.Address, _ []uint64) error {
		s.packDistances(brandes.Reply(step, from, 1), from.Entry)
		return nil
	})
}

func (s *search) receiveDistances(step *tasks.Step) error {
	return s.Replies(step, 1, func(e brandes.Entry, words []uint64) {
		for rank, lane := range brandes.Lanes(e.Lanes) {
			s.distances[s.at(e.Row, lane)] = math.Float64frombits(words[rank])
		}
	})
}
