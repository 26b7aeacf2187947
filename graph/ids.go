package graph

import (
	"bytes"
	"fmt"

	"github.com/volley/volley/graph/internal/ids"
	"github.com/volley/volley/internal/fault"
)

// IDs maps between vertex numbers and the ids that the user gave. It is safe
// for concurrent use.
type IDs struct {
	table ids.Table
	// prefixes start the ids of the two sides of a bipartite graph.
	prefixes [2]string
}

// Len returns the number of vertices.
func (ids *IDs) Len() int { return ids.table.Count }

// Append appends the id of a vertex to text.
func (ids *IDs) Append(text []byte, vertex uint32) []byte { return ids.table.Append(text, vertex) }

// Find returns the vertex with this id.
func (ids *IDs) Find(id string) (vertex uint32, ok bool) { return ids.table.Find([]byte(id)) }

// Integer returns the id of a vertex as a number. ok is the same for every
// vertex: whether all ids are int64s in their plain decimal spelling.
func (ids *IDs) Integer(vertex uint32) (id int64, ok bool) { return ids.table.Integer(vertex) }

// Side returns 0 for a vertex of the first column of a bipartite graph and 1
// for one of the second. ok is false if the graph was not read as bipartite.
func (ids *IDs) Side(vertex uint32) (side int, ok bool) {
	if ok = ids.prefixes[1] != ""; ok && bytes.HasPrefix(ids.table.Name(vertex), []byte(ids.prefixes[1])) {
		side = 1
	}
	return side, ok
}

// Prefix returns what the ids of side 0 or 1 start with, such as "user:". It is
// empty if the graph was not read as bipartite.
func (ids *IDs) Prefix(side int) string { return ids.prefixes[side] }

// Vertex is [IDs.Find] with an error for the user, which suggests the nearest id.
func (g *Graph) Vertex(id string) (uint32, error) {
	vertex, ok := g.IDs.Find(id)
	if !ok {
		return 0, fault.Inputf("%q is not a vertex of %s%s", id, g.about.Name, g.suggest([]byte(id)))
	}
	return vertex, nil
}

// suggest returns the end of a message about an id that the graph lacks.
func (g *Graph) suggest(id []byte) string {
	t := &g.IDs.table
	if nearest := t.Nearest(id, g.IDs.prefixes); nearest != nil && bytes.Equal(ids.Plain(nearest), ids.Plain(id)) {
		return fmt.Sprintf("; did you mean %+q, which only looks like %+q?", nearest, id)
	} else if nearest != nil {
		return fmt.Sprintf("; did you mean %q?", nearest)
	}
	if t.Starts == nil {
		return fmt.Sprintf("; its ids are integers from %s to %s", g.about.FirstID, g.about.LastID)
	}
	return ""
}
