package locality

import (
	"cmp"
	"context"
	"math/bits"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/memory"
)

// mostLoad is above the load of any graph, with room to add two.
const mostLoad = 1 << 29

// A level is a graph in memory, in which each arc has its reverse, or else a
// block of the input. Whole, if set, counts the arcs that each stands for.
type level struct {
	csr.Block
	loads []int32 // nil for the input
	shift uint32  // see [input]
}

// A source is a graph that can be read in order.
type source interface {
	each(ctx context.Context, use func(*level)) error
}

func (l *level) each(ctx context.Context, use func(*level)) error {
	use(l)
	return context.Cause(ctx)
}

func (l *level) nodes() int { return len(l.loads) }

func (l *level) load() int32 { return sum(l.loads) }

// loadOf counts the arcs of a node's vertices, and one for a vertex with none.
func (l *level) loadOf(v uint32) int32 {
	if l.loads != nil {
		return l.loads[v]
	}
	start, end := l.Span(v)
	return int32((uint64(max(end-start, 1)) + uint64(v&(1<<l.shift-1))) >> l.shift)
}

func (l *level) weight(arc uint32) int32 {
	if l.Whole == nil {
		return 1
	}
	return int32(l.Whole[arc])
}

// input is the graph to cut.
type input struct {
	edges    *csr.Adjacency
	directed bool
	account  *memory.Account
	// Loads count arcs in units of 1<<shift, so that they fit 32 bits.
	shift uint32
}

func newInput(edges *csr.Adjacency, directed bool, account *memory.Account) input {
	return input{edges, directed, account, uint32(bits.Len64(uint64(edges.Arcs+int64(edges.Vertices)) / mostLoad))}
}

func (in input) roughLoad() int32 {
	return int32(max(in.edges.Arcs, int64(in.edges.Vertices)) >> in.shift)
}

func (in input) each(ctx context.Context, use func(*level)) error {
	const piece = 1 << 16 // vertices between two looks at ctx
	return csr.EachBlock(in.edges, in.account, func(b *csr.Block) error {
		for at := 0; at < len(b.Offsets)-1 && ctx.Err() == nil; at += piece {
			offsets := b.Offsets[at:min(at+piece+1, len(b.Offsets))]
			use(&level{Block: csr.Block{First: b.First + uint32(at), Offsets: offsets, Targets: b.Targets}, shift: in.shift})
		}
		return context.Cause(ctx)
	})
}

// absent is the label of a node that [level.contract] leaves out.
const absent = ^uint32(0)

// contract returns the graph that has a node for each of so many labels, and
// about so many arcs at most.
func (l *level) contract(labels []uint32, count, mostArcs int, account *memory.Account) (*level, error) {
	kept, scratch := buffer.Arena{Memory: account}, buffer.Arena{Memory: account.Sub(memory.Unlimited)}
	defer scratch.Memory.Close()
	c := &level{loads: buffer.Make[int32](&kept, count)}
	c.Offsets = buffer.Make[uint32](&kept, count+1)
	// Members are linked in lists, and like places in targets are counted from 1.
	first, next, place := buffer.Make[uint32](&scratch, count), buffer.Make[uint32](&scratch, len(labels)), buffer.Make[uint32](&scratch, count)
	targets, weights := buffer.Make[uint32](&scratch, len(l.Targets))[:0], buffer.Make[uint32](&scratch, len(l.Targets))[:0]
	if kept.Err != nil || scratch.Err != nil {
		return nil, cmp.Or(kept.Err, scratch.Err)
	}
	for v, label := range labels {
		if label != absent {
			next[v], first[label] = first[label], uint32(v+1)
			c.loads[label] += l.loads[v]
		}
	}
	for node := range uint32(count) {
		for member := first[node]; member != 0; member = next[member-1] {
			for arc, end := l.Span(member - 1); arc < end; arc++ {
				switch to := labels[l.Targets[arc]]; {
				case to == node || to == absent:
				case place[to] > c.Offsets[node]:
					weights[place[to]-1] += uint32(l.weight(arc))
				default:
					targets, weights = append(targets, to), append(weights, uint32(l.weight(arc)))
					place[to] = uint32(len(targets))
				}
			}
		}
		c.Offsets[node+1] = uint32(len(targets))
	}
	c.Targets, c.Whole = targets, weights
	c.thin(min(mostArcs, mostMeanDegree*count))
	c.Targets, c.Whole = buffer.Make[uint32](&kept, len(c.Targets)), buffer.Make[uint32](&kept, len(c.Targets))
	copy(c.Targets, targets)
	copy(c.Whole, weights)
	return c, kept.Err
}

// Without thinning, the levels of a graph with little locality would have ever
// fewer nodes but nearly the same arcs.
const mostMeanDegree = 48

// thin leaves about so many arcs. Those below some weight are either raised to
// it or dropped, with odds that keep the expected weight of every cut.
func (l *level) thin(arcs int) {
	if len(l.Targets) <= arcs {
		return
	}
	least := uint32(1)
	for expected := len(l.Targets); expected > arcs; {
		least += (least + 1) / 2
		total := 0
		for _, weight := range l.Whole {
			total += int(min(weight, least))
		}
		expected = total / int(least)
	}
	kept, arc := uint32(0), uint32(0)
	for v := range uint32(l.nodes()) {
		for ; arc < l.Offsets[v+1]; arc++ {
			if to, weight := l.Targets[arc], l.Whole[arc]; mix(min(v, to), max(v, to))%least < weight {
				l.Targets[kept], l.Whole[kept] = to, max(weight, least)
				kept++
			}
		}
		l.Offsets[v+1] = kept
	}
	l.Targets, l.Whole = l.Targets[:kept], l.Whole[:kept]
}
