package gas

import (
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/vertex/internal/flat"
)

// A list holds in memory, for each local id, some of the arcs that touch it.
type list struct {
	graph.Block
	slots []uint32 // per arc, its row among the messages; nil if there are none
}

func (l *list) of(local int) []uint32 { return l.Targets[l.Offsets[local]:l.Offsets[local+1]] }

// An orientation says under which ends of an arc it is listed.
type orientation func(source, target uint32) (atSource, atTarget bool)

func forward(_, _ uint32) (atSource, atTarget bool)  { return true, false }
func backward(_, _ uint32) (atSource, atTarget bool) { return false, true }

// listArcs sets k.in and k.out. Unless they are required, it leaves nil what
// would have to come from disk or would crowd the memory.
func (k *kernel) listArcs(required bool) (err error) {
	if k.MessageWords > 0 {
		return k.listEdges()
	}
	edges := k.part.Edges
	if k.Reweigh != nil && k.weights() == csr.RealWeights {
		return k.listReweighed()
	}
	if block := edges.Resident(); block != nil {
		k.out = &list{Block: *block}
	} else if !required {
		return nil
	} else if k.out, err = k.buildList(forward); err != nil {
		return err
	}
	switch {
	case k.Undirected && k.part.Workers == 1:
		k.in = k.out
	case required || 2*csr.ResidentSize(k.size, edges.Arcs, edges.Weights) < k.env.Memory.Room():
		k.in, err = k.buildList(backward)
	}
	return err
}

// weights says how the lists hold weights.
func (k *kernel) weights() csr.Weights {
	if k.Reweigh != nil && k.part.Edges.Weights == csr.WholeWeights {
		return csr.RealWeights
	}
	return k.part.Edges.Weights
}

// listReweighed copies the arcs with the program's own weights, which may differ
// between the two arcs of an edge.
func (k *kernel) listReweighed() (err error) {
	if k.out, err = k.buildList(forward); err != nil {
		return err
	}
	for v := range uint32(k.size) {
		start, end := k.out.Span(v)
		k.outWeights[v] = 0
		for _, weight := range k.out.Real[start:end] {
			k.outWeights[v] += weight
		}
	}
	k.in, err = k.buildList(backward)
	return err
}

// listEdges lets one of the two arcs of an undirected edge stand for it, so
// that both its messages are in one place.
func (k *kernel) listEdges() (err error) {
	k.out, err = k.buildList(func(source, target uint32) (atSource, atTarget bool) {
		stands := k.part.Vertex(source) < k.part.Vertex(target)
		return stands, stands
	})
	if err != nil {
		return err
	}
	k.in = k.out
	k.messages = flat.NewTable(&k.arena, len(k.out.Targets), k.MessageWords)
	return k.arena.Err
}

// buildList sorts the partition's arcs by counting, in two passes.
func (k *kernel) buildList(orient orientation) (*list, error) {
	// Counts go two places up, so that filling leaves the offsets behind.
	offsets := buffer.Make[uint32](&k.arena, k.size+2)
	if k.arena.Err != nil {
		return nil, k.arena.Err
	}
	var total int64
	err := k.eachArc(orient, func(_ *graph.Block, _, _, at, _ uint32) {
		offsets[at+2]++
		total++
	})
	if err != nil {
		return nil, err
	}
	for v := 2; v < len(offsets); v++ {
		offsets[v] += offsets[v-1]
	}
	l, err := k.newList(offsets[:k.size+1], total)
	if err != nil {
		return nil, err
	}
	var slot uint32
	return l, k.eachArc(orient, func(b *graph.Block, arc, source, at, other uint32) {
		place := offsets[at+1]
		offsets[at+1]++
		l.Targets[place] = other
		switch {
		case l.Whole != nil:
			l.Whole[place] = b.Whole[arc]
		case l.Real == nil:
		case k.Reweigh != nil:
			l.Real[place] = k.Reweigh(k.part.Vertex(source), b.Weight(arc))
		default:
			l.Real[place] = b.Real[arc]
		}
		if l.slots != nil {
			l.slots[place] = slot
			slot++
		}
	})
}

func (k *kernel) newList(offsets []uint32, arcs int64) (*list, error) {
	weights := k.weights()
	if arcs > csr.MaxResidentArcs {
		return nil, csr.TooManyResident(arcs)
	}
	l := &list{Block: graph.Block{Offsets: offsets, Targets: buffer.Make[uint32](&k.arena, int(arcs))}}
	switch weights {
	case csr.WholeWeights:
		l.Whole = buffer.Make[uint32](&k.arena, int(arcs))
	case csr.RealWeights:
		l.Real = buffer.Make[float64](&k.arena, int(arcs))
	}
	if k.MessageWords > 0 {
		l.slots = buffer.Make[uint32](&k.arena, int(arcs))
	}
	return l, k.arena.Err
}

func (k *kernel) eachArc(orient orientation, use func(b *graph.Block, arc, source, at, other uint32)) error {
	return csr.EachBlock(k.part.Edges, k.env.Memory, func(b *graph.Block) error {
		for source := b.First; source < b.End(); source++ {
			for arc, end := b.Span(source); arc < end; arc++ {
				target := b.Targets[arc]
				atSource, atTarget := orient(source, target)
				if atSource {
					use(b, arc, source, source, target)
				}
				if atTarget {
					use(b, arc, source, target, source)
				}
			}
		}
		return nil
	})
}
