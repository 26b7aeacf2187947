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
	*site
	search  tasks.Kernel
	env     tasks.Env
	walker  *walker
	sources []uint32
	phase   pathPhase

	nodes []pathNode // of each source in turn, by rising local id
	trees []pathTree // per source
	// Nodes whose edge count fell, and those that are being passed on.
	fallen, passing []pathItem
}

type pathPhase uint8

const (
	searching pathPhase = iota
	linking
	tracing
)

// A pathNode is an own vertex that one source reaches.
type pathNode struct {
	distance float64
	link     link
	local    uint32
	traced   bool
}

// A link has the edge count in its high half, and the predecessor in its low.
type link uint64

const noLink = math.MaxUint64

func (l link) edges() uint32    { return uint32(l >> 32) }
func (l link) previous() uint32 { return uint32(l) }

// A pathTree is where a source's nodes lie.
type pathTree struct{ start, count int }

type pathItem struct{ source, local uint32 }

// A pathOffer offers a link to a vertex or, when tracing, only names the vertex.
type pathOffer struct {
	distance       float64
	link           link
	source, vertex uint32
}

func newPathKernel(s *site, env tasks.Env, search tasks.Kernel) (*pathKernel, error) {
	walker, err := newWalker(s, env)
	return &pathKernel{site: s, search: search, env: env, walker: walker}, err
}

func (k *pathKernel) Seed(batch tasks.Batch) (err error) {
	k.sources, k.phase, k.nodes = batch.Sources, searching, k.nodes[:0]
	if k.trees, err = renew(k.env.Memory, k.trees, len(k.sources)); err != nil {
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
		k.traceTargets(step.Outbox)
		return nil
	}
	if err := receiveItems(step.Inbox, k.receive); err != nil {
		return err
	}
	return k.passOn(step)
}

// Add takes in the rows of the search.
func (k *pathKernel) Add(source int, vertices []uint32, distances []float64) (err error) {
	if k.nodes, err = tasks.Grow(k.env.Memory, k.nodes, len(vertices)); err != nil {
		return err
	}
	tree := &k.trees[source]
	tree.start, tree.count = len(k.nodes)-tree.count, tree.count+len(vertices)
	for i, vertex := range vertices {
		local, _ := k.owned(vertex)
		k.nodes = append(k.nodes, pathNode{distance: distances[i], link: noLink, local: local})
	}
	return nil
}

// Note completes [tasks.Rows]. No search has figures to give.
func (*pathKernel) Note(string, float64) {}

func (k *pathKernel) tree(source uint32) []pathNode {
	return k.nodes[k.trees[source].start:][:k.trees[source].count]
}

// find returns a source's node for an own vertex, or nil if it is not reached.
func (k *pathKernel) find(source, local uint32) *pathNode {
	tree := k.tree(source)
	// A node lies no further before its local id than there are vertices missing.
	low, high := max(int(local)-(k.part.Own-len(tree)), 0), min(int(local), len(tree)-1)
	for low < high {
		middle := (low + high) / 2
		after := vector.Bit(tree[middle].local < local)
		low, high = low+(middle+1-low)*after, middle+(high-middle)*after
	}
	if low > high || tree[low].local != local {
		return nil
	}
	return &tree[low]
}

func (k *pathKernel) startLinking(step *tasks.Step) error {
	if err := k.search.Harvest(k); err != nil {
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
	if k.fallen, err = tasks.Grow(k.env.Memory, k.fallen, 1); err == nil {
		k.fallen = append(k.fallen, pathItem{source, local})
	}
	return err
}

// passOn works off the noted nodes, level by level, as far as this worker can.
func (k *pathKernel) passOn(step *tasks.Step) error {
	for len(k.fallen) > 0 {
		k.passing, k.fallen = k.fallen, k.passing[:0]
		if k.part.Edges.Resident() == nil {
			slices.SortFunc(k.passing, func(a, b pathItem) int { return cmp.Compare(a.local, b.local) })
		}
		step.Vote.Work += int64(len(k.passing))
		for _, item := range k.passing {
			if k.phase == tracing {
				k.trace(item, step.Outbox)
			} else if err := k.offerLinks(item, step.Outbox); err != nil {
				return err
			}
		}
	}
	return nil
}

func (k *pathKernel) offerLinks(from pathItem, out *tasks.Outbox) error {
	node := k.find(from.source, from.local)
	o := pathOffer{link: link(node.link.edges()+1)<<32 | link(k.vertex(from.local)), source: from.source}
	return k.walker.walk([]uint32{from.local}, func(block *csr.Block, arcs []vector.Arc) error {
		for _, arc := range arcs {
			v := block.Targets[arc.Index()]
			if o.distance = node.distance + block.Weight(arc.Index()); o.distance > k.Limit {
				continue
			}
			if v >= k.own {
				o.vertex = k.vertex(v)
				sendItem(k.site, out, v, o)
			} else if err := k.accept(v, o); err != nil {
				return err
			}
		}
		return nil
	})
}

func (k *pathKernel) traceTargets(out *tasks.Outbox) {
	for source := range k.sources {
		for _, v := range k.targets {
			k.trace(pathItem{uint32(source), v}, out)
		}
	}
}

// trace marks a node and its predecessors, until one is another worker's.
func (k *pathKernel) trace(from pathItem, out *tasks.Outbox) {
	for node := k.find(from.source, from.local); node != nil && !node.traced; {
		node.traced = true
		previous := node.link.previous()
		if previous == noVertex {
			return
		}
		worker, local := k.part.Locate(previous)
		if worker != k.part.Index {
			sendTo(out, worker, pathOffer{source: from.source, vertex: previous})
			return
		}
		node = k.find(from.source, local)
	}
}

func (k *pathKernel) Harvest(rows tasks.Rows) error {
	vertices, values := make([]uint32, 0, 64), make([]float64, 0, 128)
	for source := range k.sources {
		for nodes := range slices.Chunk(k.tree(uint32(source)), reportedRows) {
			vertices, values = vertices[:0], values[:0]
			for _, node := range nodes {
				if k.hasTargets && !node.traced {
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
