package distance

import (
	"cmp"
	"math"
	"slices"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
)

// A pathKernel runs a search, and then finds each vertex's predecessor.
//
// The search cannot do so on the way: with rounding, a longer path to one
// vertex may tie further on, and the winner would depend on the schedule. Once
// distances are final, so are the tight arcs, along which distance plus weight
// equals distance. Over those, the least pair of edge count and predecessor is
// the same in any order, and edge counts fall along the way back to the source.
//
// With targets, a last phase follows predecessors back from them, and only the
// vertices that it passes have rows.
type pathKernel struct {
	search  tasks.Kernel
	walker  *walker
	sources []uint32
	phase   pathPhase

	forest
	// Nodes whose edge count fell, and those that are being passed on.
	fallen, passing []pathItem

	vertices [verticesAtOnce]uint32
	heads    [arcsAtOnce + 8]uint32
}

type pathPhase uint8

const (
	searching pathPhase = iota
	linking
	tracing
)

type pathItem struct{ source, local uint32 }

// A pathOffer offers a link to a vertex or, when tracing, only names the vertex.
type pathOffer struct {
	distance       float64
	link           link
	source, vertex uint32
}

func newPathKernel(s *site, env tasks.Env, search tasks.Kernel) (*pathKernel, error) {
	walker, err := newWalker(s, env)
	return &pathKernel{search: search, walker: walker, forest: forest{site: s, memory: env.Memory}}, err
}

func (k *pathKernel) Seed(batch tasks.Batch) error {
	k.sources, k.phase = batch.Sources, searching
	if err := k.restart(len(k.sources)); err != nil {
		return err
	}
	return k.search.Seed(batch)
}

func (k *pathKernel) Step(step *tasks.Step) error {
	err := k.advance(step)
	step.Vote.NextPhase = k.phase == searching || k.phase == linking && k.hasTargets
	return err
}

func (k *pathKernel) advance(step *tasks.Step) error {
	switch {
	case k.phase == searching:
		// A search uses a settled step only to check its result.
		if err := k.search.Step(step); err != nil || !step.Settled {
			return err
		}
		k.phase = linking
		return k.startLinking(step)
	case step.Settled:
		k.phase = tracing
		for source := range k.sources {
			k.trace(uint32(source), k.targets, step.Outbox)
		}
		return nil
	}
	if err := receiveItems(step.Inbox, k.receive); err != nil {
		return err
	}
	return k.passOn(step)
}

func (k *pathKernel) startLinking(step *tasks.Step) error {
	if err := k.plant(k.search); err != nil {
		return err
	}
	for i, source := range k.sources {
		if v, ok := k.owned(source); ok {
			if err := k.accept(v, pathOffer{link: noVertex, source: uint32(i)}); err != nil {
				return err
			}
		}
		// One source at a time stays in cache, but all together share a read from disk.
		if k.part.Edges.Resident() != nil {
			if err := k.passOn(step); err != nil {
				return err
			}
		}
	}
	return k.passOn(step)
}

func (k *pathKernel) receive(o pathOffer) error {
	v, ok := k.owned(o.vertex)
	if !ok || int(o.source) >= len(k.trees) || k.phase == linking && int(o.link.previous()) >= k.part.Vertices {
		return tasks.ErrBadFrame
	}
	if k.phase == tracing {
		return k.note(o.source, v)
	}
	return k.accept(v, o)
}

// accept takes a link if it comes along a tight arc and is the least so far.
func (k *pathKernel) accept(local uint32, o pathOffer) error {
	node := k.find(o.source, local)
	if node == nil || node.distance != o.distance || node.link <= o.link {
		return nil
	}
	fewer := o.link.edges() < node.link.edges()
	if node.link = o.link; fewer {
		return k.note(o.source, local)
	}
	return nil
}

func (k *pathKernel) note(source, local uint32) (err error) {
	if k.fallen, err = tasks.Grow(k.memory, k.fallen, 1); err == nil {
		k.fallen = append(k.fallen, pathItem{source, local})
	}
	return err
}

// passOn works off the noted nodes, level by level, as far as this worker can.
func (k *pathKernel) passOn(step *tasks.Step) error {
	for len(k.fallen) > 0 {
		k.passing, k.fallen = k.fallen, k.passing[:0]
		if edges := k.part.Edges; edges.Resident() == nil {
			slices.SortFunc(k.passing, func(a, b pathItem) int {
				return cmp.Or(edges.BlockOf(a.local)-edges.BlockOf(b.local), cmp.Compare(a.source, b.source))
			})
		}
		step.Vote.Work += int64(len(k.passing))
		for rest := k.passing; len(rest) > 0; {
			source, vertices := rest[0].source, k.vertices[:0]
			for ; len(rest) > 0 && rest[0].source == source && len(vertices) < verticesAtOnce; rest = rest[1:] {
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
func (k *pathKernel) offerLinks(source uint32, vertices []uint32, out *tasks.Outbox) error {
	return k.walker.walk(vertices, func(block *csr.Block, arcs []vector.Arc) error {
		heads := k.heads[:len(arcs)]
		for i, arc := range arcs {
			heads[i] = block.Targets[arc.Index()]
		}
		k.prefetch(source, heads)
		from, node := uint32(noVertex), (*pathNode)(nil)
		o := pathOffer{source: source}
		for i, arc := range arcs {
			if arc.From() != from {
				from, node = arc.From(), k.find(source, arc.From())
				o.link = link(node.link.edges()+1)<<32 | link(k.vertex(from))
			}
			if o.distance = node.distance + block.Weight(arc.Index()); o.distance > k.Limit {
				continue
			}
			if v := heads[i]; v >= k.own {
				o.vertex = k.vertex(v)
				sendItem(k.site, out, v, o)
			} else if err := k.accept(v, o); err != nil {
				return err
			}
		}
		return nil
	})
}

// trace marks a source's vertices and their predecessors, as far as those are
// this worker's.
func (k *pathKernel) trace(source uint32, vertices []uint32, out *tasks.Outbox) {
	for _, v := range vertices {
		for node := k.find(source, v); node != nil && !node.traced; {
			node.traced = true
			previous := node.link.previous()
			if previous == noVertex {
				break
			}
			if worker, local := k.part.Locate(previous); worker == k.part.Index {
				node = k.find(source, local)
			} else {
				sendTo(out, worker, pathOffer{source: source, vertex: previous})
			}
		}
	}
}

func (k *pathKernel) Harvest(rows tasks.Rows) error {
	vertices, values := make([]uint32, 0, 64), make([]float64, 0, 128)
	for source := range k.sources {
		for nodes := range slices.Chunk(k.tree(uint32(source)), reportedRows) {
			vertices, values = vertices[:0], values[:0]
			for _, node := range nodes {
				if node.distance == absent || k.hasTargets && !node.traced {
					continue
				}
				if node.distance > math.MaxFloat64 {
					return errTooFar
				}
				previous := float64(node.link.previous())
				if node.link.previous() == noVertex {
					previous = -1
				}
				vertices, values = append(vertices, k.vertex(node.local)), append(values, node.distance, previous)
			}
			if err := rows.Add(source, vertices, values); err != nil {
				return err
			}
		}
	}
	return nil
}
