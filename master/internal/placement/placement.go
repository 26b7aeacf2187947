// Package placement decides who computes on what: how the graph is partitioned
// among the worker threads, and whether its edges stay in memory. It has no
// clock and does no I/O.
package placement

import (
	"cmp"
	"slices"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/mirror"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

const (
	// Edges stay in memory if they leave the rest of this share to the batches.
	edgeShare = 0.6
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
	// First is the number of its first thread, in a [Layout].
	First int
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
	Spill     outofcore.Policy
	// Local says that the workers are in the master's process.
	Local bool
}

// MaxResident bounds the edges that the loader keeps in memory, out of so much room.
func (s Settings) MaxResident(room int64) int64 {
	if !s.Local || s.Partition == configs.AutoPartition || s.Partition == configs.Replicate {
		return int64(edgeShare * float64(room))
	}
	return room / copiesInTransit
}

// A Problem is all that a [Layout] follows from.
type Problem struct {
	Settings
	Graph      Graph
	Processes  []Process
	WholeGraph bool // see [tasks.Info]
	// MustStream says that the edges have turned out not to fit.
	MustStream bool
}

// A Layout says who computes on what.
type Layout struct {
	Processes []Process
	// Found is how many processes there were to choose from.
	Found   int
	Threads int
	// Cores is how many compute: more than Threads when one thread runs a
	// whole-graph program.
	Cores     int
	Partition configs.Partition
	// Replicated says that every thread has the whole graph, as a lone one has.
	Replicated bool
	Streamed   bool
	// Runs is the number of runs of consecutive vertices that each thread owns.
	Runs int
	// MirrorDegree is the least degree that is mirrored; 0 if none is.
	MirrorDegree int
	// ThreadBudget estimates what the poorest thread has beside its edges.
	ThreadBudget int64
}

// Place chooses the layout, all but its mirrors, which depend on the task's plan.
func Place(p Problem) Layout {
	l := Layout{Processes: slices.Clone(p.Processes), Found: len(p.Processes), Partition: p.Partition, Runs: p.Graph.runs()}
	poorest := slices.MinFunc(p.Processes, byBudget)
	fits := float64(p.Graph.EdgeBytes()) <= edgeShare*float64(poorest.Budget) && p.Graph.Arcs <= csr.MaxResidentArcs
	if p.Local && p.Spill != outofcore.Always {
		fits = p.Graph.Resident // the loader has decided
	}
	if l.Partition == configs.AutoPartition {
		l.Partition = configs.Hash
		if fits && !p.MustStream {
			l.Partition = configs.Replicate
		}
	}
	l.numberThreads(p.WholeGraph && l.Partition == configs.Replicate)
	l.Replicated = l.Partition == configs.Replicate || l.Threads == 1
	l.budgetEdges(p, fits)
	return l
}

func byBudget(a, b Process) int { return cmp.Compare(a.Budget, b.Budget) }

// A whole-graph program has no sources to share out, so on a replicated graph
// it runs alone, with the cores of the largest process.
func (l *Layout) numberThreads(alone bool) {
	if alone {
		largest := slices.MaxFunc(l.Processes, byBudget)
		l.Cores, l.Threads, largest.Threads = largest.Threads, 1, 1
		l.Processes = []Process{largest}
		return
	}
	for i := range l.Processes {
		l.Processes[i].First = l.Threads
		l.Threads += l.Processes[i].Threads
	}
	l.Cores = l.Threads
}

// budgetEdges decides whether workers stream their edges, and what is left to them.
func (l *Layout) budgetEdges(p Problem, wholeFits bool) {
	vertices, arcs, threads := int64(p.Graph.Vertices), p.Graph.Arcs, int64(l.Threads)
	copies := min(vertices-vertices/threads, arcs/threads)
	edgesOf := func(w Process) int64 {
		if l.Replicated {
			return p.Graph.EdgeBytes()
		}
		return int64(w.Threads) * (p.Graph.EdgeBytes()/threads + bytesPerCopy*copies)
	}
	crowded := !wholeFits
	if !l.Replicated {
		crowded = arcs/threads > csr.MaxResidentArcs/2 ||
			slices.ContainsFunc(l.Processes, func(w Process) bool { return float64(edgesOf(w)) > edgeShare*float64(w.Budget) })
	}
	l.Streamed = p.Spill == outofcore.Always || p.Spill == outofcore.Auto && (crowded || p.MustStream)
	if l.Replicated && p.Local {
		l.Streamed = !p.Graph.Resident
	}
	l.ThreadBudget = memory.Unlimited
	for _, w := range l.Processes {
		if !l.Streamed {
			w.Budget -= edgesOf(w)
		}
		l.ThreadBudget = min(l.ThreadBudget, max(w.Budget, 0)/int64(w.Threads))
	}
}

// WithMirrors completes the layout for a plan. asked is [configs.Job.Mirror].
func (l Layout) WithMirrors(g Graph, plan *tasks.Plan, asked int) Layout {
	l.MirrorDegree = 0
	if l.Replicated || l.Partition != configs.Hash || !plan.Mirrors || asked == configs.MirrorOff {
		return l
	}
	if degree := cmp.Or(asked, plan.MirrorDegree, mirror.Threshold(g.MeanDegree(), l.Threads)); degree <= g.MaxDegree {
		l.MirrorDegree = degree
	}
	return l
}

// SamePartitions reports whether workers that hold l's partitions hold other's.
func (l Layout) SamePartitions(other Layout) bool {
	return slices.Equal(l.Processes, other.Processes) && l.Partition == other.Partition &&
		l.Streamed == other.Streamed && l.MirrorDegree == other.MirrorDegree
}

// GainsByStreaming reports whether moving the edges to disk would give the
// batches noticeably more memory.
func (l Layout) GainsByStreaming(g Graph) bool {
	return !l.Streamed && g.EdgeBytes() > l.ThreadBudget*int64(l.Threads)/16
}
