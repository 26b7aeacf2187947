package graph

import "io"

// A Source says where a graph is and how to read it.
type Source struct {
	// Path is a file or a folder of parts. If Reader is set it is read
	// instead, and Path only names it in messages.
	Path   string
	Reader io.Reader

	Undirected, Reverse, Unweighted, Multigraph, Bipartite bool
	// SignedWeights accepts negative weights.
	SignedWeights bool
}
