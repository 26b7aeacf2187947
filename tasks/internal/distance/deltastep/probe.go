package deltastep

import (
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// A Probe runs parts of searches on a whole graph, to see how large they are.
type Probe struct{ state *state }

// NewProbe returns a probe for a job on a whole graph.
func NewProbe(job *search.Job, env tasks.Env, delta float64) (Probe, error) {
	s, err := newState(job, env, delta)
	return Probe{s}, err
}

// Run searches from the source at a position in the job, until it is done or has
// scanned so many arcs. It returns how many it scanned, and how far it came.
func (p Probe) Run(position int, source uint32, allowance int64) (scanned int64, distance float64, err error) {
	before := p.state.scanner.Scanned
	err = p.state.run(position, source, before+allowance)
	return p.state.scanner.Scanned - before, p.state.heap.distance(), err
}
