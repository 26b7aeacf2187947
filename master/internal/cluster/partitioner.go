package cluster

import (
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/mirror"
)

// A partitioner sorts each vertex's arcs into the streams of their workers.
type partitioner struct {
	account *memory.Account
	streams []*link.Writer
	owners  csr.Owners
	place   mirror.Placer

	holders []uint16
	parts   []csr.Arcs // by worker, the current vertex's arcs
	touched []uint32   // the workers whose parts are not empty
}

func (p *partitioner) replicate(arcs csr.Arcs) error {
	for _, stream := range p.streams {
		if err := writeArcs(stream, arcs); err != nil {
			return err
		}
	}
	return nil
}

func (p *partitioner) partition(arcs csr.Arcs) (err error) {
	if p.holders, err = memory.Grow(p.account, memory.Graph, p.holders, len(arcs.Targets)); err != nil {
		return err
	}
	owner, _ := p.owners.Locate(arcs.Vertex)
	holders := p.holders[:len(arcs.Targets)]
	if !p.place(arcs.Vertex, arcs.Targets, holders) {
		return writeArcs(p.streams[owner], arcs)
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
		if err := writeArcs(p.streams[worker], *part); err != nil {
			return err
		}
		part.Empty()
		if int(worker) != owner {
			mirrors = append(mirrors, worker)
		}
	}
	return writeArcs(p.streams[owner], csr.Arcs{Vertex: arcs.Vertex, Targets: mirrors, Mirrors: true})
}

// A record of this many arcs fits the smallest frame.
const arcsPerRecord = 2048

func writeArcs(stream *link.Writer, arcs csr.Arcs) error {
	for len(arcs.Targets) > 0 {
		record := arcs.Cut(min(len(arcs.Targets), arcsPerRecord))
		room, err := stream.Room(record.Size())
		if err != nil {
			return err
		}
		record.Encode(room)
	}
	return nil
}
