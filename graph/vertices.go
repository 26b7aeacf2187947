package graph

import (
	"context"
	"strings"

	"github.com/volley/volley/graph/internal/sidefile"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/given"
)

// ReadVertices returns what [Graph.ScanVertices] finds, on the Go heap.
func (g *Graph) ReadVertices(path string) (vertices []uint32, err error) {
	err = g.ScanVertices(context.Background(), path, func(vertex uint32) error {
		vertices = append(vertices, vertex)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return vertices, nil
}

// ScanVertices reads a file with one id on each line, or a table with a column
// of them, and calls use for each in turn, repeats included. It holds no more
// than a chunk of the file, which counts against the graph's memory.
func (g *Graph) ScanVertices(ctx context.Context, path string, use func(vertex uint32) error) error {
	return g.scanVertices(ctx, path, "", use)
}

// ScanSide is [Graph.ScanVertices] for a file whose ids are all of one side of a
// bipartite graph, and lack its [IDs.Prefix].
func (g *Graph) ScanSide(ctx context.Context, path string, side int, use func(vertex uint32) error) error {
	return g.scanVertices(ctx, path, g.IDs.Prefix(side), use)
}

func (g *Graph) scanVertices(ctx context.Context, path, prefix string, use func(vertex uint32) error) error {
	stream, err := g.openSideFile(ctx, path)
	if err != nil {
		return err
	}
	defer stream.Close()
	empty, name := true, []byte(prefix)
	known := func(id string) bool { return g.has(prefix + id) }
	err = sidefile.List{Stream: stream, Known: known}.Read(ctx, func(row *text.Scanner, id []byte) error {
		name = append(name[:len(prefix)], id...)
		if empty && prefix != "" && !g.has(string(name)) && (strings.EqualFold(string(id)+":", prefix) || strings.EqualFold(string(id), "user")) {
			return nil // a header
		}
		vertex, err := g.vertexIn(row, name)
		if empty = false; err != nil {
			return err
		}
		return use(vertex)
	})
	if err == nil && empty {
		err = fault.Inputf("%s lists no vertices", stream.Name)
	}
	return stream.Conclude(err)
}

func (g *Graph) openSideFile(ctx context.Context, path string) (*text.Stream, error) {
	return text.Open(ctx, path, nil, text.Options{Fallback: g.encoding, Memory: g.account, Warn: g.warn})
}

// vertexIn returns the vertex that a row of a side file names.
func (g *Graph) vertexIn(row *text.Scanner, id []byte) (uint32, error) {
	vertex, ok := g.IDs.table.Find(id)
	switch {
	case ok:
		return vertex, nil
	case sidefile.SeveralFields(id):
		return 0, row.Errorf("the graph has no vertex %s; give one id on each line", text.Quote(id))
	}
	return 0, row.Errorf("the graph has no vertex %s%s", text.Quote(id), g.suggest(id))
}

// addVertices adds the vertices that a file lists to the graph being read.
func (l *loader) addVertices(ctx context.Context, path string) error {
	if table := given.Find(path); table != nil {
		return l.addGivenVertices(ctx, path, table)
	}
	stream, err := l.open(ctx, path, nil)
	if err != nil {
		return err
	}
	defer stream.Close()
	stream.Delimiter = 0 // that of the edges need not be this file's
	w := l.sink.Writers[0]
	list := sidefile.List{Stream: stream, Known: func(string) bool { return false }, Strict: true}
	if _, ending := splitEnding(path); ending == ".v" {
		list.DataAfter = (l.sink.Layout.Delimiter + " ")[0]
	}
	return stream.Conclude(list.Read(ctx, func(row *text.Scanner, id []byte) error {
		if err := l.sink.CheckSide(id); err != nil {
			return row.Errorf("%w", err)
		}
		w.Vertex(id)
		return w.Err()
	}))
}
