package locality

import (
	"context"
	"math"
	"slices"

	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/memory"
)

const (
	// A graph is coarsened to about so many nodes for each part: few before it is
	// bisected, and more before it is bisected recursively.
	nodesPerSide = 40
	nodesPerPart = 200
	// A cluster has at most so many nodes of mean load, as each level is a chance to refine.
	clusterNodes = 6
	// The best of so many is kept.
	bisections, seeds = 3, 6
)

// A splitter cuts graphs that are in memory.
type splitter struct {
	*refiner
	account *memory.Account
	draws   uint32
}

// split fills parts, so that their loads are in proportion to shares.
func split(ctx context.Context, g *level, shares []int64, parts []uint32, account *memory.Account) (err error) {
	s := splitter{account: account.Sub(memory.Unlimited)}
	defer s.account.Close()
	if s.refiner, err = newRefiner(g.nodes(), s.account); err != nil {
		return err
	}
	return s.multilevel(ctx, g, shares, parts, nodesPerPart*len(shares), s.recurse)
}

// A method is [split] for a graph that is coarse enough.
type method func(ctx context.Context, g *level, shares []int64, parts []uint32) error

// multilevel coarsens a graph to so many nodes, has that cut, and refines the cut on the way back.
func (s *splitter) multilevel(ctx context.Context, g *level, shares []int64, parts []uint32, nodes int, cut method) error {
	scratch := s.account.Sub(memory.Unlimited)
	defer scratch.Close()
	coarse, clusters, err := s.coarsen(ctx, g, nodes, scratch)
	if err != nil {
		return err
	}
	if coarse == nil {
		err = cut(ctx, g, shares, parts)
	} else {
		var ofCluster []uint32
		if ofCluster, err = memory.Alloc[uint32](scratch, memory.Graph, coarse.nodes()); err != nil {
			return err
		}
		err = s.multilevel(ctx, coarse, shares, ofCluster, nodes, cut)
		project(parts, clusters, ofCluster)
	}
	if err == nil {
		s.improve(g, parts, limitsAt(g, shares))
	}
	return err
}

// limitsAt leaves a coarse graph the slack to move a node.
func limitsAt(g *level, shares []int64) []int32 {
	total := g.load()
	return limits(total, shares, imbalance*0.8, total/int32(max(g.nodes(), 1)))
}

// coarsen returns no graph if this one is small enough, or will not shrink.
func (s *splitter) coarsen(ctx context.Context, g *level, nodes int, account *memory.Account) (_ *level, clusters []uint32, err error) {
	if g.nodes() <= nodes {
		return nil, nil, nil
	}
	if clusters, err = memory.Alloc[uint32](account, memory.Graph, g.nodes()); err != nil {
		return nil, nil, err
	}
	// Another bound gives other clusters, and so another try.
	mean := float64(g.load()) / float64(g.nodes())
	bound := min(clusterNodes*mean, 2*float64(g.load())/float64(nodes)) * (1 + float64(s.draw(64))/256)
	count, err := cluster(ctx, g, clusters, int32(bound)+1, false, account)
	if err != nil || count > g.nodes()*9/10 {
		return nil, nil, err
	}
	coarse, err := g.contract(clusters, count, max(len(g.Targets)*2/3, 1<<14), account)
	return coarse, clusters, err
}

func (s *splitter) draw(below int) uint32 {
	s.draws++
	return mix(s.draws, 1) % uint32(below)
}

// recurse bisects a graph, and then each side.
func (s *splitter) recurse(ctx context.Context, g *level, shares []int64, parts []uint32) error {
	if len(shares) == 1 || g.nodes() == 0 {
		clear(parts)
		return nil
	}
	scratch := buffer.Arena{Memory: s.account.Sub(memory.Unlimited)}
	defer scratch.Memory.Close()
	sides, inSide, ofSide := buffer.Make[uint32](&scratch, g.nodes()), buffer.Make[uint32](&scratch, g.nodes()), buffer.Make[uint32](&scratch, g.nodes())
	if scratch.Err != nil {
		return scratch.Err
	}
	half := len(shares) / 2
	halves := []int64{sum(shares[:half]), sum(shares[half:])}
	err := s.bestOf(bisections, g, halves, sides, func(try []uint32) error { return s.multilevel(ctx, g, halves, try, 2*nodesPerSide, s.bisect) })
	if err != nil {
		return err
	}
	for side, shares := range [][]int64{shares[:half], shares[half:]} {
		count := 0
		for v := range inSide {
			if inSide[v] = absent; sides[v] == uint32(side) {
				inSide[v] = uint32(count)
				count++
			}
		}
		if err := s.recurseOn(ctx, g, inSide, shares, ofSide[:count]); err != nil {
			return err
		}
		for v, node := range inSide {
			if node != absent {
				parts[v] = uint32(side*half) + ofSide[node]
			}
		}
	}
	return nil
}

// recurseOn cuts the nodes that have a number, and fills parts by that number.
func (s *splitter) recurseOn(ctx context.Context, g *level, numbers []uint32, shares []int64, parts []uint32) error {
	scratch := s.account.Sub(memory.Unlimited)
	defer scratch.Close()
	side, err := g.contract(numbers, len(parts), len(g.Targets), scratch)
	if err != nil {
		return err
	}
	return s.recurse(ctx, side, shares, parts)
}

// bisect grows one side from a random node.
func (s *splitter) bisect(_ context.Context, g *level, shares []int64, sides []uint32) error {
	return s.bestOf(seeds, g, shares, sides, func(try []uint32) error {
		room := limitsAt(g, shares)
		room[0] = limits(g.load(), shares, 0, 0)[0]
		s.grow(g, try, room, s.draw(g.nodes()))
		s.improve(g, try, limitsAt(g, shares))
		return nil
	})
}

// bestOf keeps the try that overfills least, and then cuts least.
func (s *splitter) bestOf(tries int, g *level, shares []int64, parts []uint32, try func(parts []uint32) error) error {
	tried, err := memory.Alloc[uint32](s.account, memory.Graph, len(parts))
	if err != nil {
		return err
	}
	defer memory.Free(s.account, tried)
	best := []int64{math.MaxInt64}
	for range tries {
		if err := try(tried); err != nil {
			return err
		}
		s.start(g, tried, limitsAt(g, shares))
		if cost := []int64{int64(max(-slices.Min(s.room), 0)), s.cut()}; slices.Compare(cost, best) < 0 {
			best = cost
			copy(parts, tried)
		}
	}
	return nil
}
