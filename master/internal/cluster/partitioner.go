package cluster

import (
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/mirror"
)

// A partitioner sorts each vertex's arcs into the streams of their workers.
type partitioner struct {
	account *memory.Account
	streams []fanOut
	owners  csr.Owners
	place   mirror.Placer

	holders []uint16
	parts   []csr.Arcs // by worker, the current vertex's arcs
	touched []uint32   // the workers whose parts are not empty
}

// sendOwners sends every worker the owners' table, if there is one, as a stream of its own.
func (p *partitioner) sendOwners() error {
	table, listed := p.owners.Table()
	if !listed {
		return nil
	}
	for _, stream := range p.streams {
		if _, err := stream.Write(table); err != nil {
			return err
		}
	}
	return closeAll(p.streams)
}

func (p *partitioner) partition(arcs csr.Arcs) (err error) {
	if p.holders, err = memory.Grow(p.account, memory.Graph, p.holders, len(arcs.Targets)); err != nil {
		return err
	}
	owner := p.owners.Of(arcs.Vertex)
	holders := p.holders[:len(arcs.Targets)]
	if !p.place(arcs.Vertex, arcs.Targets, holders) {
		return p.streams[owner].writeArcs(arcs)
	}
	p.touched = p.touched[:0]
	for i, worker := range holders {
		part := &p.parts[worker]
		if len(part.Targets) == 0 {
			p.touched = append(p.touched, uint32(worker))
		}
		if err := part.Take(p.account, &arcs, i, i+1); err != nil {
			return err
		}
	}
	mirrors := p.touched[:0]
	for _, worker := range p.touched {
		part := &p.parts[worker]
		part.Vertex = arcs.Vertex
		if err := p.streams[worker].writeArcs(*part); err != nil {
			return err
		}
		part.Empty()
		if int(worker) != owner {
			mirrors = append(mirrors, worker)
		}
	}
	return p.streams[owner].writeArcs(csr.Arcs{Vertex: arcs.Vertex, Targets: mirrors, Mirrors: true})
}
