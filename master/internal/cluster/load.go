package cluster

import (
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/mirror"
)

// Load gives the threads their partitions, and returns the mean number of
// threads that hold a vertex. If the edges have to be sent, sent is called once
// they are read, and before the threads take the memory to build from them.
func (g *Group) Load(edges *csr.Adjacency, sent func() error) (replicationFactor float64, err error) {
	l, holders := &g.Layout, g.holders()
	load := wire.Load{
		Outline:   csr.Outline{Vertices: edges.Vertices, Workers: 1, Runs: l.Runs, Weights: edges.Weights, Streamed: l.Streamed},
		Preloaded: l.Replicated && g.stopWorkers != nil,
	}
	for _, thread := range holders {
		if !l.Replicated {
			load.Index, load.Workers = thread, l.Threads
		}
		if err := g.Order(thread, wire.Order{Load: &load}); err != nil {
			return 0, err
		}
	}
	if !load.Preloaded {
		if err := g.sendEdges(edges, holders, sent); err != nil {
			return 0, err
		}
	}
	loaded, err := gather(g, len(holders), func(r wire.Reply) *wire.Loaded { return r.Loaded })
	if err == nil && !l.Replicated {
		g.Copies.Partitions = l.Threads
		for _, counts := range loaded {
			g.Copies.Count += counts.Copies
		}
	}
	return g.replicationFactor(loaded, edges.Vertices), err
}

func (g *Group) sendEdges(edges *csr.Adjacency, holders []int, sent func() error) (err error) {
	l := &g.Layout
	p := partitioner{account: g.account.Sub(memory.Unlimited), owners: csr.NewOwners(edges.Vertices, l.Threads, l.Runs)}
	defer p.account.Close()
	for _, thread := range holders {
		buffer, err := memory.AllocDirty[byte](p.account, memory.Graph, len(g.stream))
		if err != nil {
			return err
		}
		p.streams = append(p.streams, g.link.NewWriter(thread, buffer))
	}
	send := p.replicate
	if !l.Replicated {
		if p.place, err = mirror.NewPlacer(l.Partition, l.MirrorDegree, p.owners, p.account); err != nil {
			return err
		}
		p.parts, send = make([]csr.Arcs, l.Threads), p.partition
	}
	if err := edges.EachVertex(g.Context(), p.account, send); err != nil {
		return err
	}
	if err := sent(); err != nil {
		return err
	}
	return closeAll(p.streams)
}

// Under hash partitioning a copy with no arcs is only a combining buffer.
func (g *Group) replicationFactor(loaded []wire.Loaded, vertices int) float64 {
	if g.Layout.Replicated {
		return float64(g.Layout.Threads)
	}
	copies := 0
	for _, counts := range loaded {
		if g.Layout.Partition.IsVertexCut() {
			copies += counts.Copies
		} else {
			copies += counts.Mirrors
		}
	}
	return 1 + float64(copies)/float64(max(vertices, 1))
}
