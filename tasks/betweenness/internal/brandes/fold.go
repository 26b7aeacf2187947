package brandes

import "math"

// A Source stands for one or more of the job's sources, which share its search.
// On an undirected graph two kinds can:
//
//   - A leaf has one neighbour, through which all its paths go. Its dependencies
//     are that neighbour's, plus one on the neighbour for each other vertex.
//   - Twins have the same neighbours, apart from each other. Neither lies on a
//     shortest path of the other, and they depend equally on all the rest.
//
// Either way a source adds just what it would alone. So the sums of a batch do
// not depend on whether it was folded, and a job may change its method half-way.
type Source struct {
	Vertex uint32
	// Weight counts the job's sources, and Leaves those that are leaves of Vertex.
	Weight, Leaves float64
}

// OwnDependency returns what the source's leaves add to its own vertex. The
// argument is what the recurrence gives there: its weight for each target.
func (s Source) OwnDependency(dependency float64) float64 {
	return s.Leaves * (math.Round(dependency/s.Weight) - 1)
}

func (s *Site) neighbours(v uint32) []uint32 {
	block := s.Part.Edges.Resident()
	start, end := block.Span(v)
	return block.Targets[start:end]
}

func (s *Site) seesAllArcs() bool { return s.Part.Workers == 1 && s.Part.Edges.Resident() != nil }

// standIn returns the source to search from for a vertex.
func (s *Site) standIn(v uint32) Source {
	if s.FoldLeaves && s.seesAllArcs() {
		if near := s.neighbours(v); len(near) == 1 && near[0] != v {
			return Source{Vertex: near[0], Weight: 1, Leaves: 1}
		}
	}
	return Source{Vertex: v, Weight: 1}
}

// alike reports whether a search from a serves b too.
func (s *Site) alike(a, b uint32) bool {
	if a == b || !s.FoldTwins || !s.seesAllArcs() {
		return a == b
	}
	left, right := s.neighbours(a), s.neighbours(b)
	// The two ends of a lone edge are each other's leaves, and not twins too.
	if len(left) < 2 || len(right) < 2 {
		return false
	}
	for {
		switch {
		case len(left) > 0 && (left[0] == a || left[0] == b):
			left = left[1:]
		case len(right) > 0 && (right[0] == a || right[0] == b):
			right = right[1:]
		case len(left) == 0 || len(right) == 0 || left[0] != right[0]:
			return len(left) == 0 && len(right) == 0
		default:
			left, right = left[1:], right[1:]
		}
	}
}
