package graph

import (
	"context"
	"io"

	"github.com/volley/volley/graph/internal/vgraph"
	"github.com/volley/volley/internal/atomicfile"
)

// SavePrepared is [Graph.Save], and stores with the graph what an algorithm has
// worked out about it. The name, of 48 bytes at most, should change whenever the
// layout of the data does.
func (g *Graph) SavePrepared(ctx context.Context, path, name string, data []byte) error {
	return atomicfile.Write(path, func(out io.Writer) error { return g.writeTo(ctx, out, vgraph.NewPreparation(name, data)) })
}

// Prepared returns the data that [Graph.SavePrepared] stored under a name. That
// is nil if the graph's file has none, or if the way of loading changed the graph.
// The data has passed its checksum, and can be read until the graph is closed.
func (g *Graph) Prepared(name string) *io.SectionReader {
	if p := g.preparation; p != nil && p.Name == name {
		return io.NewSectionReader(p.Data, 0, p.Data.Size())
	}
	return nil
}

// keepPreparation takes over a file's preparation, and returns what is left to
// release with the edges. A file on disk stays open, so that only a job that
// reads the preparation needs memory for it.
func (g *Graph) keepPreparation(p *vgraph.Preparation, onDisk bool, release func()) func() {
	switch {
	case p == nil:
	case onDisk:
		g.preparation, g.closeFile = p, release
		return func() {}
	default:
		g.preparation = p.Copy(g.account)
	}
	return release
}
