package locality

import (
	"context"
	"math"

	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/memory"
)

// sample returns the graph of so many clusters, with an edge for each edge
// between two of them. If there are more than most, it takes about that many at
// random, and one more for each cluster that might be left with none.
func (c *Clustering) sample(ctx context.Context, count, most int, account *memory.Account) (*level, error) {
	arena := buffer.Arena{Memory: account}
	l := &level{loads: buffer.Make[int32](&arena, count)}
	ends := buffer.Make[uint32](&arena, count+1)
	s := sampler{Clustering: c, odds: math.MaxUint32, linked: buffer.Make[uint64](&arena, bitset.Words(count))}
	if arena.Err != nil {
		return nil, arena.Err
	}
	var edges int64
	measure := func(a, b uint32) {
		ends[a]++
		ends[b]++
		edges++
	}
	err := s.pass(ctx, l.loads, measure)
	if err == nil && edges > int64(most) {
		clear(ends)
		s.odds, edges = uint32(math.MaxUint32*float64(most)/float64(edges)), 0
		err = s.pass(ctx, l.loads, measure)
	}
	if err != nil {
		return nil, err
	}
	for node := range count {
		ends[node+1] += ends[node]
	}
	if l.Targets = buffer.Make[uint32](&arena, int(2*edges)); arena.Err != nil {
		return nil, arena.Err
	}
	// Filling each list from its end leaves its start behind.
	l.Offsets = ends
	return l, s.pass(ctx, l.loads, func(a, b uint32) {
		ends[a]--
		ends[b]--
		l.Targets[ends[a]], l.Targets[ends[b]] = b, a
	})
}

// A sampler picks the same edges in every pass.
type sampler struct {
	*Clustering
	odds   uint32
	linked bitset.Set // the clusters that have an edge
}

// pass adds up the clusters' loads, and calls use with the clusters of each edge picked.
func (s sampler) pass(ctx context.Context, loads []int32, use func(a, b uint32)) error {
	clear(s.linked)
	clear(loads)
	of, directed := s.of, s.input.directed
	return s.input.each(ctx, func(l *level) {
		for v, end := l.First, l.End(); v < end; v++ {
			a := of[v]
			loads[a] += l.loadOf(v)
			start, stop := l.Span(v)
			for _, target := range l.Targets[start:stop] {
				if target < v && !directed {
					continue
				}
				if b := of[target]; a != b && (mix(v, target) <= s.odds || !s.linked.Has(int(a)) || !s.linked.Has(int(b))) {
					s.linked.Add(int(a))
					s.linked.Add(int(b))
					use(a, b)
				}
			}
		}
	})
}
