package cluster

import (
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/master/internal/placement"
	"github.com/volley/volley/mirror"
)

// A Graph is what new groups are sent.
type Graph struct {
	Edges *csr.Adjacency
	// Sent is called if the edges had to be sent: once they are read, and before
	// the workers take the memory to build their partitions.
	Sent func() error
}

// load gives groups their partitions, in one pass over the edges.
func (f *Fleet) load(groups []*group, graph Graph) error {
	l, teams, edges := &f.Layout, holders(groups), graph.Edges
	order := wire.Load{
		Outline:   csr.Outline{Vertices: edges.Vertices, Workers: l.Partitions(), Runs: l.Runs, Weights: edges.Weights, Streamed: l.Streamed},
		Preloaded: l.Replicated() && f.network.server != nil,
	}
	_, order.Listed = l.Owners.Table()
	for order.Index = range l.Partitions() {
		if err := f.each(teams, func(t *Team) error { return t.Order(order.Index, wire.Order{Load: &order}) }); err != nil {
			return err
		}
	}
	if !order.Preloaded {
		if err := f.sendEdges(teams, graph); err != nil {
			return err
		}
	}
	return f.each(teams, func(t *Team) error {
		loaded, err := gather(t, func(r wire.Reply) *wire.Loaded { return r.Loaded })
		if err == nil {
			f.Copies, f.mirrors = placement.Copies{Partitions: len(loaded)}, 0
		}
		for _, counts := range loaded {
			f.Copies.Count, f.mirrors = f.Copies.Count+counts.Copies, f.mirrors+counts.Mirrors
		}
		return err
	})
}

func (f *Fleet) sendEdges(teams []*Team, graph Graph) (err error) {
	l := &f.Layout
	p := partitioner{account: f.assignment.Memory.Sub(memory.Unlimited), owners: l.Owners}
	defer p.account.Close()
	if p.streams, err = f.newFanOuts(teams, p.account); err != nil {
		return err
	}
	if err := p.sendOwners(); err != nil {
		return err
	}
	send := p.streams[0].writeArcs
	if !l.Replicated() {
		if p.place, err = mirror.NewPlacer(l.Partition, l.MirrorDegree, p.owners, p.account); err != nil {
			return err
		}
		p.parts, send = make([]csr.Arcs, l.Partitions()), p.partition
	}
	if err := graph.Edges.EachVertex(f.attempt, p.account, send); err != nil {
		return err
	}
	if err := graph.Sent(); err != nil {
		return err
	}
	return closeAll(p.streams)
}

// ReplicationFactor is the mean number of workers that hold one of so many
// vertices: threads if the graph is replicated, else partitions in all groups.
func (f *Fleet) ReplicationFactor(vertices int) float64 {
	if f.Layout.Replicated() {
		return float64(f.Layout.Threads())
	}
	// Unless the cut is by vertices, a copy with no arcs is only a combining buffer.
	copies := f.mirrors
	if f.Layout.Partition.IsVertexCut() {
		copies = f.Copies.Count
	}
	return float64(len(f.groups)) * (1 + float64(copies)/float64(max(vertices, 1)))
}
