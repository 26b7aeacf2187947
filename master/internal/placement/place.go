package placement

import (
	"cmp"
	"slices"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/outofcore"
)

// Processes with one --memory have budgets that differ a little. One that has
// this share of another's counts as its equal.
const sameBudget = 0.9

// A Problem is all that a [Layout] follows from.
type Problem struct {
	Settings
	Graph     Graph
	Processes []Process
	// WholeGraph and Threaded are those of [tasks.Info].
	WholeGraph, Threaded bool
	// MustStream says that the edges have turned out not to fit, and LeastGroup
	// that a smaller group has.
	MustStream bool
	LeastGroup int
	// Alone keeps the job to the richest process of a cluster.
	Alone bool
}

// Place chooses the layout, all but its owners, and its mirrors, which depend on
// the task's plan.
func Place(p Problem) Layout {
	l := Layout{Found: len(p.Processes), Partition: p.Partition, Runs: p.Graph.runs()}
	var size int
	if p.Local {
		size = p.localGroupSize()
		l.Groups = []Group{p.localGroup(size)}
	} else {
		if p.Processes = richestFirst(p.Processes); p.Alone {
			p.Processes = p.Processes[:1]
		}
		size = p.groupSize()
		l.Groups = p.groups(size)
	}
	l.Capacities = p.capacities(l.Groups)
	if l.Partition == configs.AutoPartition {
		l.Partition = configs.Hash
		if size == 1 && !p.MustStream && p.holds(l.Groups) {
			l.Partition = configs.Replicate
		}
	}
	l.Streamed = p.Spill == outofcore.Always || p.Spill == outofcore.Auto && (p.MustStream || !p.holds(l.Groups))
	if p.Local && l.Replicated() {
		l.Streamed = !p.Graph.Resident
	}
	l.ThreadBudget = p.threadBudget(l)
	return l
}

func richestFirst(processes []Process) []Process {
	return slices.SortedStableFunc(slices.Values(processes), func(a, b Process) int { return cmp.Compare(b.Budget, a.Budget) })
}

// localGroupSize counts threads, as the workers in the master's process are.
func (p Problem) localGroupSize() int {
	threads := p.Processes[0].Threads
	switch {
	case p.Partition == configs.Replicate:
		return 1
	case p.GroupSize > 0:
		return min(p.GroupSize, threads)
	case p.Partition == configs.AutoPartition && !p.MustStream && p.holds([]Group{p.localGroup(1)}):
		return 1
	}
	return threads
}

// localGroup has teams where a cluster has groups, as one copy serves a process.
func (p Problem) localGroup(size int) Group {
	g := Group{Members: []Member{{Process: p.Processes[0], Partitions: size}}, Teams: 1}
	if !p.WholeGraph {
		g.Teams = p.Processes[0].Threads / size
	}
	return g
}

// groupSize counts processes.
func (p Problem) groupSize() int {
	all := len(p.Processes)
	switch {
	case p.Partition == configs.Replicate:
		return 1
	case p.GroupSize > 0:
		return min(p.GroupSize, all)
	case p.Partition != configs.AutoPartition || p.MustStream:
		return all
	}
	for size := max(p.LeastGroup, 1); size < all; size++ {
		if !p.holds(p.groups(size)) {
			continue
		}
		if p.WholeGraph {
			return size
		}
		return all / (all / size) // as many groups, and fewer processes left idle
	}
	return all
}

// groups deals the richest processes to the first partition of every group, the
// next to the second, and so on, so that the holders of one partition are alike.
func (p Problem) groups(size int) []Group {
	if p.WholeGraph {
		return []Group{p.programGroup(p.Processes[:size])}
	}
	groups := make([]Group, len(p.Processes)/size)
	for g := range groups {
		processes := make([]Process, size)
		for i := range processes {
			processes[i] = p.Processes[i*len(groups)+g]
		}
		groups[g] = groupOf(processes)
	}
	return groups
}

func groupOf(processes []Process) Group {
	g := Group{Teams: processes[0].Threads}
	for i, process := range processes {
		g.Members, g.Teams = append(g.Members, Member{Process: process, First: i, Partitions: 1}), min(g.Teams, process.Threads)
	}
	return g
}

// programGroup is one team, as a whole-graph program has no sources to share
// out. A kernel that cannot use several cores gets a partition for each.
func (p Problem) programGroup(processes []Process) Group {
	g, first := groupOf(processes), 0
	g.Teams = 1
	if p.Threaded || len(processes) == 1 && (p.Partition == configs.AutoPartition || p.Partition == configs.Replicate) {
		return g
	}
	for i := range g.Members {
		m := &g.Members[i]
		m.First, m.Partitions, first = first, m.Threads, first+m.Threads
	}
	return g
}

func (p Problem) capacities(groups []Group) (each []int64) {
	for i, m := range groups[0].Members {
		for _, g := range groups {
			m.Budget = min(m.Budget, g.Members[i].Budget)
		}
		each = append(each, slices.Repeat([]int64{m.Budget / int64(m.Partitions)}, m.Partitions)...)
	}
	// Equal partitions are the same from run to run, and give each core as much to do.
	// A vertex cut knows no others.
	if least := slices.Min(each); p.Partition.IsVertexCut() || float64(least) >= sameBudget*float64(slices.Max(each)) {
		return slices.Repeat([]int64{least}, len(each))
	}
	return each
}

// partitionBytes estimates the memory of all partitions of one group.
func (p Problem) partitionBytes(partitions int) int64 {
	vertices, count := int64(p.Graph.Vertices), int64(partitions)
	return p.Graph.EdgeBytes() + count*bytesPerCopy*min(vertices-vertices/count, p.Graph.Arcs/count)
}

// holds reports whether groups can keep the edges in memory.
func (p Problem) holds(groups []Group) bool {
	each := p.capacities(groups)
	if len(each) == 1 && p.Local && p.Spill != outofcore.Always {
		return p.Graph.Resident // the loader has decided
	}
	mostArcs := int64(csr.MaxResidentArcs)
	if len(each) > 1 {
		mostArcs /= 2 // for partitions that come out uneven
	}
	total := sum(each)
	return float64(p.partitionBytes(len(each))) <= edgeShare*total && float64(p.Graph.Arcs)*float64(slices.Max(each)) <= float64(mostArcs)*total
}

func sum(capacities []int64) (total float64) {
	for _, c := range capacities {
		total += float64(c)
	}
	return max(total, 1)
}

func (p Problem) threadBudget(l Layout) int64 {
	edgesPerByte := 0.0
	if !l.Streamed {
		edgesPerByte = float64(p.partitionBytes(l.Partitions())) / sum(l.Capacities)
	}
	least := int64(memory.Unlimited)
	for _, g := range l.Groups {
		for _, m := range g.Members {
			left := m.Budget/int64(m.Partitions) - int64(edgesPerByte*float64(l.Capacities[m.First]))
			least = min(least, max(left, 0)/int64(g.Teams))
		}
	}
	return least
}
