package locality

import (
	"context"
	"math"
	"slices"

	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/vector"
)

const clusterPasses = 3

// A propagation visits the nodes in order, and gives each the label that most of
// its neighbours have, if that label has room for it.
type propagation struct {
	labels []uint32
	room   []int32 // by label
	// incoming is nil unless the graph is directed.
	incoming []votes
	tally    tally
	salt     uint32
}

// votes sum up the arcs that enter a vertex, which a pass cannot look up. Each
// vertex votes at its targets when it is visited, and changes its label only
// then. So between two visits a vertex hears once from all, and nothing stale.
type votes struct {
	// By the majority rule of Boyer and Moore, rival has at least lead votes.
	rival        uint32
	lead, inside uint16
}

func (v *votes) add(label, own uint32) {
	switch {
	case label == own:
		v.inside = min(v.inside, math.MaxUint16-1) + 1
	case v.lead == 0 || label == v.rival:
		v.rival, v.lead = label, min(v.lead, math.MaxUint16-1)+1
	default:
		v.lead--
	}
}

// A visit is what a node's neighbours say.
type visit struct {
	own             uint32
	load, inside    int32
	best, favourite rating
	// gains says that the best label cuts less, or as much and has won the toss.
	gains bool
}

// pass gives each node the label that decide returns.
func (p *propagation) pass(ctx context.Context, graph source, decide func(*visit) uint32) error {
	const ahead = 32 // nodes whose neighbours' labels are fetched together
	p.salt++
	var at visit
	return graph.each(ctx, func(l *level) {
		for v, end := l.First, l.End(); v < end; v++ {
			if i := v - l.First; i%ahead == 0 && end-v >= 2*ahead && len(p.labels) > mostClusters {
				vector.Prefetch(p.labels, l.Targets[l.Offsets[i+ahead]:l.Offsets[i+2*ahead]])
			}
			at.own, at.load, at.inside = p.labels[v], l.loadOf(v), p.tally.addArcs(l, p.labels, v)
			if p.incoming != nil {
				if heard := p.incoming[v]; heard.lead > 0 {
					p.tally.add(heard.rival, int32(heard.lead))
				}
				at.inside, p.incoming[v] = at.inside+int32(p.incoming[v].inside), votes{}
			}
			toss := mix(v, p.salt)
			at.best, at.favourite = p.tally.choose(p.room, at.load, toss)
			at.gains = at.best.label != absent && at.best.weight+int32(toss>>31) > at.inside
			label := decide(&at)
			if label != at.own {
				p.room[at.own] += at.load
				p.room[label] -= at.load
				p.labels[v] = label
			}
			if p.incoming != nil {
				p.vote(l, v)
			}
		}
	})
}

func (p *propagation) vote(l *level, v uint32) {
	start, end := l.Span(v)
	for _, target := range l.Targets[start:end] {
		if target != v {
			p.incoming[target].add(p.labels[v], p.labels[target])
		}
	}
}

func follow(at *visit) uint32 {
	if at.gains {
		return at.best.label
	}
	return at.own
}

// cluster fills labels with clusters whose load is within a bound, unless they
// are a single node. It numbers them from 0, and returns how many there are.
func cluster(ctx context.Context, graph source, labels []uint32, bound int32, directed bool, account *memory.Account) (count int, err error) {
	scratch := buffer.Arena{Memory: account.Sub(memory.Unlimited)}
	defer scratch.Memory.Close()
	p := &propagation{labels: identity(labels), room: buffer.Make[int32](&scratch, len(labels)), salt: uint32(bound)}
	// Nodes that no neighbour has room for, such as a hub's leaves, gather by their favourite.
	type gathering struct{ favourite, label uint32 }
	open := buffer.Make[gathering](&scratch, min(len(labels), 1<<16))
	if directed {
		p.incoming = buffer.Make[votes](&scratch, len(labels))
	}
	if scratch.Err != nil {
		return 0, scratch.Err
	}
	buffer.Fill(open, gathering{label: absent})
	err = graph.each(ctx, func(l *level) {
		for v := l.First; v < l.End(); v++ {
			p.room[v] = bound - l.loadOf(v)
		}
	})
	for pass := 1; pass < clusterPasses && err == nil; pass++ {
		err = p.pass(ctx, graph, follow)
	}
	if err != nil {
		return 0, err
	}
	err = p.pass(ctx, graph, func(at *visit) uint32 {
		if at.gains || at.inside > 0 || p.room[at.own]+at.load != bound {
			return follow(at)
		}
		g := &open[mix(at.favourite.label, 0)%uint32(len(open))]
		if g.label == absent || g.favourite != at.favourite.label || p.room[g.label] < at.load {
			*g = gathering{at.favourite.label, at.own}
		}
		return g.label
	})
	return renumber(labels, p.room), err
}

// renumber numbers the labels in use from 0, and returns how many they are.
func renumber(labels []uint32, scratch []int32) (count int) {
	clear(scratch)
	for v, label := range labels {
		if scratch[label] == 0 {
			count++
			scratch[label] = int32(count)
		}
		labels[v] = uint32(scratch[label] - 1)
	}
	return count
}

// refine moves vertices between parts, to cut less and to empty overfull parts.
func (p *propagation) refine(ctx context.Context, graph source) (err error) {
	if p.incoming != nil {
		err = p.pass(ctx, graph, func(at *visit) uint32 { return at.own })
	}
	for pass, gained := 0, true; pass < refinePasses && gained && err == nil; pass++ {
		var gain, cut int64
		err = p.pass(ctx, graph, func(at *visit) uint32 {
			cut += int64(at.favourite.weight)
			if at.gains || p.room[at.own] < 0 && at.best.label != absent {
				gain += int64(at.best.weight - at.inside)
				return at.best.label
			}
			return at.own
		})
		gained = gain > cut/200
	}
	if err != nil || slices.Min(p.room) >= 0 {
		return err
	}
	// What is left over goes wherever there is room.
	spare := roomiest(p.room)
	return p.pass(ctx, graph, func(at *visit) uint32 {
		if p.room[at.own] >= 0 {
			return at.own
		}
		if at.best.label != absent {
			return at.best.label
		}
		if p.room[spare] < at.load {
			if spare = roomiest(p.room); p.room[spare] < at.load {
				return at.own
			}
		}
		return spare
	})
}

func roomiest(room []int32) uint32 { return uint32(slices.Index(room, slices.Max(room))) }
