package precise

import (
	"math"
	"sort"

	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/tasks/ppr/internal/spec"
)

// A hub does not pull if its in-degree times epsilon is more than this. That
// would take longer than the push, and so many arcs bring it what the prior says.
const mostPulled = 0.25

// candidatesFor returns how many vertices pull for a job's top targets; 0 is all.
func candidatesFor(top int64) int {
	if top == 0 || top > math.MaxInt32 {
		return 0
	}
	return int(max(3*top, top+20))
}

// A candidate is an own vertex that may be among a source's best.
type candidate struct {
	source, local uint32
	pulls         bool
	share         float32 // as in [spec.Hub]; 0 for any other vertex
	// arrived is the mass that the push has brought, and pulled what one more
	// step of every residual would.
	arrived, pulled float64
}

// estimate returns the score as far as it is known without a pull.
func (c *candidate) estimate(restart, leftOver float64) float64 {
	return float64(restart*c.arrived) + float64((1-restart)*leftOver*float64(c.share))
}

// score returns 0 unless there is proof that a walk can get here.
func (c *candidate) score(restart, leftOver float64) float64 {
	switch {
	case c.arrived+c.pulled == 0:
		return 0
	case !c.pulls:
		return c.estimate(restart, leftOver)
	}
	// The second step is taken to bring what the first did, and the rest what the prior says.
	later := float64(restart*c.pulled) + float64((1-restart)*leftOver*float64(c.share))
	return float64(restart*c.arrived) + float64((1-restart)*(float64(restart*c.pulled)+float64((1-restart)*later)))
}

// addCandidates picks a source's best by their estimates.
func (k *kernel) addCandidates(source int) (err error) {
	residuals, list := k.pusher.Residuals(source), k.shortlist
	entries, restart, leftOver := residuals.Entries(), k.Restart, k.leftOver[source]
	if err := list.Start(source, len(entries)+len(k.hubs)); err != nil {
		return err
	}
	// With the hubs in the list, few entries get as far as the search among them.
	for _, hub := range k.hubs {
		c := k.newCandidate(source, hub)
		if score := c.estimate(restart, leftOver); score > 0 && list.Admits(c.local, score) {
			list.Add(c.local, score)
		}
	}
	for i := range entries {
		e := &entries[i]
		if score := restart * (e.Pushed + e.Residual); score > 0 && list.Admits(e.Vertex, score) && k.hub(e.Vertex).Share == 0 {
			list.Add(e.Vertex, score) // no copy holds anything by now
		}
	}
	for local := range list.Ranking() {
		if k.candidates, err = buffer.Push(k.env.Memory, k.candidates, k.newCandidate(source, k.hub(local))); err != nil {
			return err
		}
	}
	return nil
}

func (k *kernel) newCandidate(source int, hub spec.Hub) candidate {
	e := k.pusher.Residuals(source).At(hub.Vertex)
	return candidate{
		source: uint32(source), local: hub.Vertex, share: hub.Share, arrived: e.Pushed + e.Residual,
		pulls: float64(hub.InDegree)*k.Epsilon <= mostPulled,
	}
}

// hub returns what the prior says of an own vertex, which may be nothing.
func (c *partitionContext) hub(local uint32) spec.Hub {
	if i := sort.Search(len(c.hubs), func(i int) bool { return c.hubs[i].Vertex >= local }); i < len(c.hubs) && c.hubs[i].Vertex == local {
		return c.hubs[i]
	}
	return spec.Hub{Vertex: local}
}
