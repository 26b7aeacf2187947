package bfs

import (
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// A Probe runs parts of searches on a whole graph, to see how they spread.
type Probe struct{ state *state }

// NewProbe returns a probe that goes up to a limit of hops. It ignores weights.
func NewProbe(part *csr.Partition, env tasks.Env, limit float64) (Probe, error) {
	s, err := newState(&search.Job{Options: search.Options{Limit: limit, Summary: true}, Part: part, Own: uint32(part.Own)}, env)
	return Probe{s}, err
}

// Spread describes the levels that a probe saw.
type Spread struct {
	Levels uint32
	// Arcs leave them in all, and Widest leave one. Only Scanned were followed.
	Arcs, Widest, Scanned int64
}

// Run searches until it is done or has seen so many arcs. A level's arcs are
// counted before they are scanned, so the widest that it sees costs nothing.
func (p Probe) Run(source uint32, allowance int64) (found Spread) {
	s := p.state
	s.restart()
	s.see([]uint32{source})
	for start := 0; start < len(s.queue) && found.Levels < s.HopLimit() && found.Arcs <= allowance; {
		frontier := s.queue[start:]
		for _, v := range frontier {
			found.Arcs += int64(len(s.neighbours(v)))
		}
		found.Levels, found.Widest = found.Levels+1, max(found.Widest, found.Arcs-found.Scanned)
		if found.Levels < s.HopLimit() && found.Arcs <= allowance {
			start, found.Scanned = len(s.queue), found.Arcs
			s.expand(frontier, found.Levels)
		}
	}
	return found
}
