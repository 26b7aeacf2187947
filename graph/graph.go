// Package graph reads graph files into compressed adjacency lists.
//
// Vertices are numbered from 0 in vertex order: numeric when all ids are
// integers, else bytewise. Each adjacency list is sorted, so nothing computed
// from a Graph depends on the order of the rows in its file.
package graph

import (
	"github.com/volley/volley/internal/csr"
)

type (
	// An Adjacency is a read-only list of arcs, in memory or on disk.
	Adjacency = csr.Adjacency
	// A Block holds the arcs of consecutive vertices in flat arrays.
	Block = csr.Block
	// A Partition is one worker's part of a graph.
	Partition = csr.Partition
)

// A Graph is a set of named vertices and the arcs between them.
type Graph struct {
	IDs *IDs
	// Edges holds an undirected edge as two arcs, and its self-loops as one.
	Edges    *Adjacency
	Directed bool
	// MaxDegree is the largest number of arcs that leave one vertex.
	MaxDegree int
	// MaxWeight is the weight of the heaviest arc; 1 if there are no weights.
	MaxWeight float64
}

// Close frees the graph. Edges may have been closed before.
func (g *Graph) Close() { g.Edges.Close() }
