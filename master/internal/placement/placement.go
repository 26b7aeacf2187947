// Package placement decides who computes on what: how the graph is partitioned
// among the worker threads, and whether its edges stay in memory. It has no
// clock and does no I/O.
package placement

import (
	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/outofcore"
)

const (
	// Edges stay in memory if they leave the rest of this share to the batches.
	edgeShare = 0.6
	// The loader's own copy may take more, if it leaves this much.
	leastBesideEdges = 16 << 20
	// A process runs no more threads than it can give this much each, unless
	// --workers says so.
	leastThreadBudget = 32 << 20
	// A copy's owner, remote id and offset.
	bytesPerCopy = 10
	// Partitions in the master's process are a second copy of the edges, and a
	// third while on their way.
	copiesInTransit = 3
)

// A Process is a worker process.
type Process struct {
	// ID and Host are empty for the master's own process.
	ID, Host string
	Threads  int
	Budget   int64 // for all its threads, graph included
	Cap      int64 // its --memory, if it is not the master's process
}

// AffordableThreads returns how many of so many cores a budget can keep busy.
func AffordableThreads(cores int, budget int64) int {
	return int(max(min(int64(cores), budget/leastThreadBudget), 1))
}

// Graph is what placement needs to know of a graph.
type Graph struct {
	Vertices  int
	Arcs      int64
	Weights   csr.Weights
	MaxDegree int
	// Resident says that the master has the edges in memory.
	Resident bool
}

// EdgeBytes is the memory that the edges take, if they are in memory.
func (g Graph) EdgeBytes() int64 { return csr.ResidentSize(g.Vertices, g.Arcs, g.Weights) }

// MeanDegree is the mean number of arcs that leave a vertex.
func (g Graph) MeanDegree() float64 { return float64(g.Arcs) / float64(max(g.Vertices, 1)) }

// runs says how finely the vertices are dealt out. Hubs often have neighbouring
// ids, and short runs spread them. Without hubs any runs balance, and long ones
// cut fewer edges if ids follow geometry.
func (g Graph) runs() int {
	if float64(g.MaxDegree) > 16*max(g.MeanDegree(), 1) {
		return 1024
	}
	return 8
}

// Settings are the user's part in the choice.
type Settings struct {
	Partition configs.Partition
	GroupSize int
	Spill     outofcore.Policy
	// Local says that the workers are in the master's process.
	Local bool
}

// MaxResident bounds the edges that the loader keeps in memory, out of so much room.
func (s Settings) MaxResident(room int64) int64 {
	share := int64(edgeShare * float64(room))
	switch {
	case !s.Local:
		return share
	case s.Partition == configs.AutoPartition || s.Partition == configs.Replicate:
		// Workers compute on this very copy, and many tasks need little beside it.
		// For one that needs more, the edges can still move.
		return max(share, room-max(room/8, leastBesideEdges))
	}
	return room / copiesInTransit
}
