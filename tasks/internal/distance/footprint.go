package distance

import "github.com/volley/volley/tasks"

// footprint returns the least memory of a job that uses a method.
func (p planner) footprint(m method) (f tasks.Footprint) {
	vertices := float64(max(p.in.Graph.Edges.Vertices, 1))
	// A search may offer a vertex on every worker, and lists grow by doubling.
	reached := min(p.arcs+1, vertices)
	offered := min(p.arcs+1, vertices*float64(p.in.Workers))
	const listSlack, chunk = 2, 512
	switch m {
	case distanceLanes:
		lane := float64(int(2) << p.tier())
		f = tasks.Footprint{Vertex: 18, Pair: lane, Stored: lane * (offered - reached/2)}
	case bitLanes:
		f = tasks.Footprint{Vertex: 22, Pair: 0.3, Source: float64(4*p.targetsPerSource() + 64), Stored: offered / 4}
	case queue:
		f = tasks.Footprint{Vertex: 14, Source: listSlack*(8*reached+4*offered) + chunk, Stored: 4 * offered}
	case buckets:
		f = tasks.Footprint{Vertex: 13 + listSlack*16*reached/vertices, Source: listSlack*16*(reached+offered) + 2*chunk, Stored: 16 * offered}
	}
	if p.query.NeedsTrees() {
		const node = 24
		tree := listSlack * (node + 8) * min(4*reached, vertices)
		f.Vertex, f.Source, f.Stored = f.Vertex+tree/vertices, f.Source+tree, f.Stored+node*p.arcs*(1-1/float64(max(p.in.Workers, 1)))
	}
	return f
}
