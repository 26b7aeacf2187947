package gas

// planFigures names, in the report, how many refreshes each plan did.
var planFigures = [...]string{Bulk: "bulk_sweeps", Dependency: "dependency_sweeps", Cached: "cached_sweeps"}

// Costs are in units of one arc gathered by one goroutine.
const (
	pushCost   = 6 // an arc along which a change is merged
	vertexCost = 4 // a vertex visited
	// Marking the neighbours of a change and gathering there reads about this
	// many arcs for each of its own, since neighbours tend to be hubs.
	dependencyCost = 16
)

// choose returns the plan for one refresh: the one asked for, else the cheapest
// that is safe. Costs are counted, not timed, so that a job repeats exactly.
func (s *sweepScheduler) choose(changes int) Plan {
	caches := s.Caches && s.Second == nil
	switch {
	case s.Plan == Cached && !caches:
		return Dependency
	case s.Plan != Auto:
		return s.Plan
	case s.fold == nil && !caches:
		return Dependency
	case s.in == nil && caches:
		return Cached // gathering would read every arc
	case s.in == nil:
		return Bulk
	}
	// A fold can skip the scatter by gathering everywhere. A program with its
	// own scatter must run it anyway, and then knows where to gather.
	everywhere, sparse, arcCost := Dependency, Cached, pushCost
	if s.fold != nil {
		everywhere = Bulk
	}
	if !caches {
		sparse, arcCost = Dependency, dependencyCost
	}
	budget := (len(s.in.Targets)+vertexCost*s.size)/s.Threads - vertexCost*changes
	for v := range s.changed.Range(0, s.size) {
		if budget -= arcCost * len(s.out.of(v)); budget < 0 {
			return everywhere
		}
	}
	return sparse
}
