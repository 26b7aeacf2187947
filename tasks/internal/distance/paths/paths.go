// Package paths builds shortest-path trees from the distances of any method.
//
// Result: each vertex's predecessor, and with several origins the nearest of
// them. Ties go to the first origin, then the fewest edges, then vertex order.
// With targets, only the vertices on the way to them have a predecessor's row.
//
// Method: once distances are final, so are the tight arcs, along which distance
// plus weight equals distance. Over those, the least triple of origin, edge
// count and predecessor is the same in any order, and edge counts fall along the
// way back. A last phase follows predecessors back from the targets.
//
// Trade-off: this second pass takes longer than the search itself. The search
// cannot do it on the way: with rounding, a longer path to one vertex may tie
// further on, and the winner would depend on the schedule.
package paths

import (
	"cmp"
	"math"
	"slices"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/kit/frame"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/arcs"
	"github.com/volley/volley/tasks/internal/distance/search"
)

type kernel struct {
	distances tasks.Kernel
	scanner   *arcs.Scanner
	batch     tasks.Batch
	phase     phase

	forest
	origins []uint32         // if the job has any: for each own vertex, the rank of its own
	nearest *search.Selector // if the job has a Top
	// Nodes whose origin or edge count fell, and those that are being passed on.
	fallen, passing []item

	vertices [arcs.VerticesAtOnce]uint32
	heads    [arcs.AtOnce + 8]uint32
	// Rows on their way to the engine.
	rowVertices []uint32
	rowValues   []float64
}

type phase uint8

const (
	searching phase = iota
	linking
	tracing
)

type item struct{ source, local uint32 }

// A offer offers a link to a vertex or, when tracing, only names the vertex.
// A job with origins has one source, so there source holds the rank of an origin.
type offer struct {
	distance       float64
	link           link
	source, vertex uint32
}

// New returns a kernel that runs another for the distances, and then builds the trees.
func New(job *search.Job, env tasks.Env, distances tasks.Kernel) (_ tasks.Kernel, err error) {
	k := &kernel{distances: distances, forest: forest{Job: job, memory: env.Memory}}
	switch {
	case job.Origins > 0:
		k.origins, err = tasks.Alloc[uint32](env.Memory, job.Part.Own)
	case job.Top > 0:
		k.nearest, err = search.NewSelector(job, env.Memory)
	}
	if err != nil {
		return nil, err
	}
	k.scanner, err = arcs.NewScanner(job.Part.Edges, env)
	return k, err
}

// traces reports whether rows are wanted only on the way to some targets.
func (k *kernel) traces() bool { return k.Paths && (k.HasTargets || k.Top > 0) }

func (k *kernel) Seed(batch tasks.Batch) error {
	k.batch, k.phase = batch, searching
	buffer.Fill(k.origins, search.NoVertex)
	if err := k.restart(len(k.batch.Sources)); err != nil {
		return err
	}
	return k.distances.Seed(batch)
}

func (k *kernel) Step(step *tasks.Step) error {
	err := k.advance(step)
	step.Vote.NextPhase = k.phase == searching || k.phase == linking && k.traces()
	return err
}

func (k *kernel) advance(step *tasks.Step) error {
	switch {
	case k.phase == searching:
		// A search uses a settled step only to check its result.
		if err := k.distances.Step(step); err != nil || !step.Settled {
			return err
		}
		k.phase = linking
		return k.startLinking(step)
	case step.Settled:
		k.phase = tracing
		for source := range k.batch.Sources {
			k.startTracing(uint32(source), step.Outbox)
		}
		return nil
	}
	if err := frame.ReceiveItems(step.Inbox, k.receive); err != nil {
		return err
	}
	return k.passOn(step)
}

func (k *kernel) startLinking(step *tasks.Step) error {
	if err := k.load(k.distances); err != nil {
		return err
	}
	for i, source := range k.batch.Sources {
		for rank, v := range k.Roots(source) {
			if err := k.accept(v, offer{link: search.NoVertex, source: max(uint32(i), rank)}); err != nil {
				return err
			}
			// One root at a time stays in cache, and no later origin takes a vertex
			// from an earlier one. But all together share a read from disk.
			if k.Part.Edges.Resident() != nil {
				if err := k.passOn(step); err != nil {
					return err
				}
			}
		}
	}
	return k.passOn(step)
}

func (k *kernel) receive(_ int, offers []offer) (err error) {
	for _, o := range offers {
		v, ok := k.Part.Owned(o.vertex)
		switch {
		case !ok:
			err = tasks.ErrBadFrame
		case k.phase == tracing && int(o.source) < len(k.trees):
			k.fallen, err = buffer.Push(k.memory, k.fallen, item{o.source, v})
		case k.phase == linking && int(o.source) < max(len(k.trees), k.Origins) && int(o.link.previous()) < k.Part.Vertices:
			err = k.accept(v, o)
		default:
			err = tasks.ErrBadFrame
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// accept takes a link if it comes along a tight arc and is the least so far.
func (k *kernel) accept(local uint32, o offer) (err error) {
	source := o.source
	if k.Origins > 0 {
		source = 0
	}
	n := k.find(source, local)
	if n == nil || n.distance != o.distance {
		return nil
	}
	if k.Origins > 0 && o.source != k.origins[local] {
		if o.source > k.origins[local] {
			return nil
		}
		k.origins[local], n.link = o.source, noLink
	}
	if n.link <= o.link {
		return nil
	}
	fewer := o.link.edges() < n.link.edges()
	if n.link = o.link; fewer && !n.queued {
		n.queued = true
		k.fallen, err = buffer.Push(k.memory, k.fallen, item{source, local})
	}
	return err
}

// passOn works off the fallen nodes, level by level, as far as this worker can.
func (k *kernel) passOn(step *tasks.Step) error {
	for len(k.fallen) > 0 {
		k.passing, k.fallen = k.fallen, k.passing[:0]
		if edges := k.Part.Edges; edges.Resident() == nil {
			slices.SortFunc(k.passing, func(a, b item) int {
				return cmp.Or(edges.BlockOf(a.local)-edges.BlockOf(b.local), cmp.Compare(a.source, b.source))
			})
		}
		step.Vote.Work += int64(len(k.passing))
		for rest := k.passing; len(rest) > 0; {
			source, vertices := rest[0].source, k.vertices[:0]
			for ; len(rest) > 0 && rest[0].source == source && len(vertices) < arcs.VerticesAtOnce; rest = rest[1:] {
				vertices = append(vertices, rest[0].local)
			}
			if k.phase == tracing {
				k.trace(source, vertices, step.Outbox)
			} else if err := k.offerLinks(source, vertices, step.Outbox); err != nil {
				return err
			}
		}
	}
	return nil
}

// offerLinks offers a source's vertices as predecessors to their neighbours.
func (k *kernel) offerLinks(source uint32, vertices []uint32, out *tasks.Outbox) error {
	return k.scanner.Scan(vertices, func(block *csr.Block, listed []vector.Arc) error {
		heads := k.heads[:len(listed)]
		for i, arc := range listed {
			heads[i] = block.Targets[arc.Index()]
		}
		k.prefetch(source, heads)
		from, tail := uint32(search.NoVertex), (*node)(nil)
		o := offer{source: source}
		for i, arc := range listed {
			if arc.From() != from {
				from, tail = arc.From(), k.find(source, arc.From())
				tail.queued, o.link = false, link(tail.link.edges()+1)<<32|link(k.Part.Vertex(from))
				if k.Origins > 0 {
					o.source = k.origins[from]
				}
			}
			if o.distance = tail.distance + block.Weight(arc.Index()); o.distance > k.Limit {
				continue
			}
			if v := heads[i]; v >= k.Own {
				o.vertex = k.Part.Vertex(v)
				search.Send(k.Job, out, v, o)
			} else if err := k.accept(v, o); err != nil {
				return err
			}
		}
		return nil
	})
}

// startTracing traces from a source's own targets, or from the nearest of them.
func (k *kernel) startTracing(source uint32, out *tasks.Outbox) {
	if k.nearest == nil {
		k.trace(source, k.Targets(k.batch.First+int(source)), out)
		return
	}
	k.nearest.Reset()
	for _, n := range k.tree(source) {
		if n.distance != absent && k.IsTarget(n.local) {
			k.nearest.Add(n.local, search.LabelOf(n.distance))
		}
	}
	for _, e := range k.nearest.Sorted() {
		k.trace(source, []uint32{e.Local}, out)
	}
}

// trace marks a source's vertices and their predecessors, as far as those are
// this worker's.
func (k *kernel) trace(source uint32, vertices []uint32, out *tasks.Outbox) {
	for _, v := range vertices {
		for n := k.find(source, v); n != nil && !n.traced; {
			n.traced = true
			previous := n.link.previous()
			if previous == search.NoVertex {
				break
			}
			if worker, local := k.Part.Locate(previous); worker == k.Part.Index {
				n = k.find(source, local)
			} else {
				frame.SendItem(out, worker, offer{source: source, vertex: previous})
			}
		}
	}
}

func (k *kernel) Harvest(rows tasks.Rows) error {
	traces := k.traces()
	for source := range k.batch.Sources {
		for nodes := range slices.Chunk(k.tree(uint32(source)), search.RowsAtOnce) {
			vertices, values := k.rowVertices[:0], k.rowValues[:0]
			for _, n := range nodes {
				if n.distance == absent || traces && !n.traced || !k.Paths && !k.IsTarget(n.local) {
					continue
				}
				// With a Top, only the master knows whether the row is wanted.
				if n.distance > math.MaxFloat64 && k.Top == 0 {
					return search.ErrTooFar
				}
				vertices, values = append(vertices, k.Part.Vertex(n.local)), append(values, n.distance)
				if k.Paths {
					values = append(values, search.VertexValue(n.link.previous()))
				}
				if k.Origins > 0 {
					values = append(values, float64(k.origins[n.local]))
				}
			}
			k.rowVertices, k.rowValues = vertices, values
			if err := rows.Add(source, vertices, values); err != nil {
				return err
			}
		}
	}
	return nil
}
