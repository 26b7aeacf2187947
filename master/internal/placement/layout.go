package placement

import (
	"cmp"
	"slices"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/mirror"
	"github.com/volley/volley/tasks"
)

// A Layout says who computes on what. Each group holds one copy of the graph,
// and all cut it into the same partitions.
type Layout struct {
	Groups []Group
	// Found is how many processes there were to choose from.
	Found     int
	Partition configs.Partition
	// Capacities has an element for each partition: the memory that its poorest
	// holder has for it. Partitions are sized in that proportion.
	Capacities []int64
	Streamed   bool
	// Runs is the number of runs of consecutive vertices in a hash partition.
	Runs int
	// Owners are left for the master to fill in, as that may take passes over the
	// edges. Cut is the share of the arcs between them, if they follow locality.
	Owners csr.Owners
	Cut    float64
	// MirrorDegree is the least degree that is mirrored; 0 if none is.
	MirrorDegree int
	// ThreadBudget estimates what the poorest thread has beside its edges.
	ThreadBudget int64
}

// A Group is the processes that hold one copy of the graph between them.
//
// A process runs a thread for each of its partitions in each team. A team thus
// has one thread on every partition, and computes its share of the sources with
// no word to any other team. So the threads of a process share their partition,
// and send each other nothing.
type Group struct {
	Members []Member
	Teams   int
}

// A Member is a process with the partitions from First on.
type Member struct {
	Process
	First, Partitions int
}

// Equal reports whether two groups are the same threads on the same partitions.
func (g Group) Equal(other Group) bool {
	return g.Teams == other.Teams && slices.Equal(g.Members, other.Members)
}

// Partitions is the number of parts that the graph is cut into.
func (l Layout) Partitions() int { return len(l.Capacities) }

// Replicated reports whether every thread has the whole graph.
func (l Layout) Replicated() bool { return l.Partitions() == 1 }

// Teams is the number of teams in all groups.
func (l Layout) Teams() (teams int) {
	for _, g := range l.Groups {
		teams += g.Teams
	}
	return teams
}

// Threads is the number of threads in all groups.
func (l Layout) Threads() int { return l.Teams() * l.Partitions() }

// Members returns the members of all groups.
func (l Layout) Members() (members []Member) {
	for _, g := range l.Groups {
		members = append(members, g.Members...)
	}
	return members
}

// MostThreads is the most threads that one process runs.
func (l Layout) MostThreads() (most int) {
	for _, g := range l.Groups {
		for _, m := range g.Members {
			most = max(most, g.Teams*m.Partitions)
		}
	}
	return most
}

// Workers is [tasks.Input.Workers].
func (l Layout) Workers() int {
	if !l.Replicated() {
		return l.Partitions()
	}
	cores := 0
	for _, m := range l.Members() {
		cores += m.Threads // a whole-graph program's one kernel may use them all
	}
	return cores
}

// WithMirrors completes the layout for a plan. asked is [configs.Job.Mirror].
func (l Layout) WithMirrors(g Graph, plan *tasks.Plan, asked int) Layout {
	l.MirrorDegree = 0
	if l.Replicated() || l.Partition.IsVertexCut() || !plan.Mirrors || asked == configs.MirrorOff {
		return l
	}
	if degree := cmp.Or(asked, plan.MirrorDegree, mirror.Threshold(g.MeanDegree(), l.Partitions())); degree <= g.MaxDegree {
		l.MirrorDegree = degree
	}
	return l
}

// SamePartitions reports whether a group of l could serve in other.
func (l Layout) SamePartitions(other Layout) bool {
	same := l.Replicated() && other.Replicated() ||
		slices.Equal(l.Capacities, other.Capacities) && l.Partition == other.Partition && l.Owners == other.Owners &&
			l.MirrorDegree == other.MirrorDegree
	return same && l.Streamed == other.Streamed
}

// GainsByStreaming reports whether moving the edges to disk would give the
// batches noticeably more memory.
func (l Layout) GainsByStreaming(g Graph) bool {
	return !l.Streamed && g.EdgeBytes() > l.ThreadBudget*int64(l.Threads()/len(l.Groups))/16
}

// Refill keeps the groups of a cluster that has lost some, and forms as many
// more as it can from the other processes found.
func (l Layout) Refill(found []Process) Layout {
	held := l.Members()
	free := slices.DeleteFunc(richestFirst(found), func(p Process) bool {
		return slices.ContainsFunc(held, func(m Member) bool { return m.ID == p.ID })
	})
	l.Found, l.Groups = len(held)+len(free), slices.Clone(l.Groups)
	for size := l.Partitions(); len(free) >= size; free = free[size:] {
		for i, p := range free[:size] {
			if float64(p.Budget) < sameBudget*float64(l.Capacities[i]) {
				return l
			}
		}
		l.Groups = append(l.Groups, groupOf(free[:size]))
	}
	return l
}
