package graph

import (
	"bytes"
	"context"

	"github.com/volley/volley/graph/internal/sidefile"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
)

// ReadVertices reads a file with one id on each line, or a table with a column
// of them. It keeps their order and their repeats.
func (g *Graph) ReadVertices(path string) (vertices []uint32, err error) {
	ctx := context.Background()
	stream, err := text.Open(ctx, path, nil, text.Options{Memory: g.account, Warn: g.warn})
	if err != nil {
		return nil, err
	}
	defer stream.Close()
	list := sidefile.List{Stream: stream, Known: func(id string) bool { _, ok := g.IDs.Find(id); return ok }}
	err = list.Read(ctx, func(row *text.Scanner, id []byte) error {
		vertex, ok := g.IDs.table.Find(id)
		if !ok {
			return row.Errorf("the graph has no vertex %s%s", text.Quote(id), text.Pick(sidefile.SeveralFields(id), "; give one id on each line", ""))
		}
		vertices = append(vertices, vertex)
		return nil
	})
	if err == nil && len(vertices) == 0 {
		err = fault.Inputf("%s lists no vertices", stream.Name)
	}
	if err != nil {
		return nil, err
	}
	return vertices, nil
}

// addVertices adds the vertices that a file lists to the graph being read.
func (l *loader) addVertices(ctx context.Context, path string) error {
	stream, err := l.open(ctx, path, nil)
	if err != nil {
		return err
	}
	defer stream.Close()
	stream.Delimiter = 0 // that of the edges need not be this file's
	w, sides := l.sink.Writers[0], l.sink.Sides()
	list := sidefile.List{Stream: stream, Known: func(string) bool { return false }, Strict: true}
	return list.Read(ctx, func(row *text.Scanner, id []byte) error {
		if !bytes.HasPrefix(id, []byte(sides[0])) && !bytes.HasPrefix(id, []byte(sides[1])) {
			return row.Errorf("in this bipartite graph, an id must start with %s or %s", sides[0], sides[1])
		}
		w.Vertex(id)
		return w.Err()
	})
}
