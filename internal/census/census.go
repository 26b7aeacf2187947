// Package census gives the size of a graph that may not have fitted in memory.
package census

import (
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
)

// A Graph is about how large a graph is.
type Graph struct {
	Vertices, Arcs, MaxDegree int64
	Weights                   csr.Weights
	IDBytes                   int64 // what its ids take once it is loaded
	// Partial says that not all of the input could be counted.
	Partial bool
}

// EdgeBytes returns what the edges take in memory.
func (g Graph) EdgeBytes() int64 { return csr.ResidentSize(int(g.Vertices), g.Arcs, g.Weights) }

// Margin is the factor on an estimate of memory. It covers the estimate's error,
// and the buffers that take a share of whatever room there is.
const Margin = 1.25

// Padded returns an estimate with its [Margin].
func Padded(bytes int64) int64 { return int64(Margin * float64(min(bytes, memory.Unlimited/8))) }

// An Error says that a graph did not fit. Its Need is that of the whole load.
type Error struct {
	*memory.LimitError
	Graph Graph
}

func (e *Error) Unwrap() error { return e.LimitError }
