// Package locality cuts a graph into parts that keep neighbours together.
//
// Result: a part for each vertex. The parts' arcs follow given shares, with at most
// 3% over, unless one vertex has too many for that. Only the arcs and the shares
// decide it: not the memory, nor whether the edges are on disk.
//
// Method: the edges are only ever read in order. A few passes of label
// propagation gather the vertices into clusters of bounded size (propagate.go),
// and the small graph of those clusters is built in memory, from a sample of the
// arcs if there are many (sample.go). That much suits any number of parts. The
// small graph is split by multilevel recursive bisection (multilevel.go) with
// Fiduccia-Mattheyses refinement (refine.go), and further passes of label
// propagation move single vertices.
//
// Trade-off: memory grows with the vertices and not with the arcs, but no level
// between vertices and clusters is refined, so a mesh gets a ragged border.
package locality

import (
	"context"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/memory"
)

const (
	// A cluster has at most this part of the load, unless that leaves too many.
	leastClusters = 8 << 10
	// The graph of clusters has at most so many nodes, and is built from so many arcs.
	mostClusters = 32 << 10
	mostSampled  = 256 << 10

	imbalance    = 0.03
	refinePasses = 4
)

// Need bounds the memory that [Cluster] and [Clustering.Split] take together,
// beside the block of edges that is being read.
func Need(vertices int, arcs int64) int64 {
	const perVertex, perCluster, perSampled, fixed = 22, 128, 56, 1 << 20
	return perVertex*int64(vertices) + perCluster*int64(min(vertices, mostClusters)) + perSampled*min(arcs, mostSampled+mostClusters) + fixed
}

// A Clustering is the part of the work that is the same for any parts.
type Clustering struct {
	input   input
	account *memory.Account
	of      []uint32 // each vertex's cluster
	graph   *level
}

// Cluster reads the edges a few times. Unless they are directed, each arc must have its reverse.
func Cluster(ctx context.Context, edges *csr.Adjacency, directed bool, account *memory.Account) (*Clustering, error) {
	c := &Clustering{account: account.Sub(memory.Unlimited)}
	c.input = newInput(edges, directed, c.account)
	if err := c.build(ctx); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Clustering) build(ctx context.Context) (err error) {
	count, bound := c.input.edges.Vertices, c.input.roughLoad()/leastClusters+1
	if c.of, err = memory.Alloc[uint32](c.account, memory.Graph, count); err != nil {
		return err
	}
	if count <= mostClusters {
		identity(c.of)
	} else if count, err = cluster(ctx, c.input, c.of, bound, c.input.directed, c.account); err != nil {
		return err
	}
	for count > mostClusters {
		before := count
		if count, err = c.merge(ctx, count, bound); err != nil {
			return err
		}
		if count > before/4*3 {
			bound = min(2*bound, mostLoad)
		}
	}
	scratch := c.account.Sub(memory.Unlimited)
	defer scratch.Close()
	sampled, err := c.sample(ctx, count, mostSampled, scratch)
	if err != nil {
		return err
	}
	same, err := memory.Alloc[uint32](scratch, memory.Graph, count)
	if err == nil {
		c.graph, err = sampled.contract(identity(same), count, len(sampled.Targets), c.account)
	}
	return err
}

// merge gathers so many clusters into fewer.
func (c *Clustering) merge(ctx context.Context, count int, bound int32) (int, error) {
	scratch := c.account.Sub(memory.Unlimited)
	defer scratch.Close()
	sampled, err := c.sample(ctx, count, max(len(c.of)/2, mostSampled), scratch)
	if err != nil {
		return 0, err
	}
	merged, err := memory.Alloc[uint32](scratch, memory.Graph, count)
	if err != nil {
		return 0, err
	}
	if count, err = cluster(ctx, sampled, merged, bound, false, scratch); err == nil {
		project(c.of, c.of, merged)
	}
	return count, err
}

// Bytes returns the memory that the clustering holds.
func (c *Clustering) Bytes() int64 { return c.account.Usage().Used }

// Close frees it.
func (c *Clustering) Close() { c.account.Close() }

// Split returns owners whose arcs are in proportion to shares. Their table is
// counted in account.
func (c *Clustering) Split(ctx context.Context, shares []int64, account *memory.Account) (csr.Owners, error) {
	scratch := buffer.Arena{Memory: c.account.Sub(memory.Unlimited)}
	defer scratch.Memory.Close()
	coarse := buffer.Make[uint32](&scratch, c.graph.nodes())
	if scratch.Err != nil {
		return csr.Owners{}, scratch.Err
	}
	if err := split(ctx, c.graph, shares, coarse, scratch.Memory); err != nil {
		return csr.Owners{}, err
	}
	p := &propagation{labels: buffer.Make[uint32](&scratch, len(c.of)), room: limits(c.graph.load(), shares, imbalance, 0)}
	if c.input.directed {
		p.incoming = buffer.Make[votes](&scratch, len(c.of))
	}
	if scratch.Err != nil {
		return csr.Owners{}, scratch.Err
	}
	project(p.labels, c.of, coarse)
	for node, part := range coarse {
		p.room[part] -= c.graph.loads[node]
	}
	if err := p.refine(ctx, c.input); err != nil {
		return csr.Owners{}, err
	}
	return csr.ListOwners(len(c.of), len(shares), account, func(v uint32) int { return int(p.labels[v]) })
}

// Cut returns the share of the arcs whose ends have different owners.
func Cut(ctx context.Context, edges *csr.Adjacency, owners csr.Owners, account *memory.Account) (float64, error) {
	var cut int64
	err := edges.EachVertex(ctx, account, func(arcs csr.Arcs) error {
		owner := owners.Of(arcs.Vertex)
		for _, target := range arcs.Targets {
			if owners.Of(target) != owner {
				cut++
			}
		}
		return nil
	})
	return float64(cut) / float64(max(edges.Arcs, 1)), err
}

// limits returns the most load that each part may have: its share of the total,
// and beyond that the greater of a fraction and a fixed slack.
func limits(total int32, shares []int64, fraction float64, slack int32) []int32 {
	each, all := make([]int32, len(shares)), sum(shares)
	for i, share := range shares {
		due := int32(float64(total)*float64(share)/float64(all)) + 1
		each[i] = due + max(int32(fraction*float64(due)), slack)
	}
	return each
}

func sum[T int32 | int64](items []T) (total T) {
	for _, item := range items {
		total += item
	}
	return total
}

func identity(labels []uint32) []uint32 {
	for i := range labels {
		labels[i] = uint32(i)
	}
	return labels
}

// project gives each node the label of its cluster.
func project(labels, clusters, ofCluster []uint32) {
	for v, c := range clusters {
		labels[v] = ofCluster[c]
	}
}

// mix stands in for random numbers.
func mix(a, b uint32) uint32 {
	h := (uint64(a)<<32 | uint64(b)) * 0x9e3779b97f4a7c15
	return uint32((h ^ h>>32) * 0xd6e8feb86659fd93 >> 32)
}
