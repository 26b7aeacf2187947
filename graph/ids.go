package graph

import (
	"bytes"

	"github.com/volley/volley/graph/internal/ids"
)

// IDs maps between vertex numbers and the ids that the user gave. It is safe
// for concurrent use.
type IDs struct {
	table ids.Table
	// secondSide starts the ids of the second column of a bipartite graph.
	secondSide []byte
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
	if ok = len(ids.secondSide) > 0; ok && bytes.HasPrefix(ids.table.Name(vertex), ids.secondSide) {
		side = 1
	}
	return side, ok
}
