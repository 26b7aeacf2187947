package master

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/mirror"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

const (
	// Edges stay in memory if they leave the rest of this share to the batches.
	edgeShare = 0.6
	// A process takes no more seats than it can give this much each, unless
	// --workers says so.
	leastSeatBudget = 32 << 20
	// A copy's owner, remote id and offset.
	bytesPerCopy = 10
)

// A host is a worker process with its place in the crew.
type host struct {
	id           string
	first, seats int
	budget       int64 // for all its seats, graph included
}

// A layout says who computes on what.
type layout struct {
	hosts []host
	seats int
	// threads is how many cores compute: more than seats when one seat runs a
	// whole-graph program.
	threads   int
	partition configs.Partition
	// replicated says that every seat has the whole graph, as a lone one has.
	replicated bool
	streamed   bool
	// seatBudget estimates what the poorest seat has beside its edges.
	seatBudget int64

	plan         tasks.Plan
	mirrorDegree int
}

// maxResident bounds the edges that the loader keeps in memory. Partitions in
// this process are a second copy of them, and a third while on their way.
func (j *job) maxResident() int64 {
	room := j.process.Account.Room()
	if j.remote() || j.Job.Partition == configs.AutoPartition || j.Job.Partition == configs.Replicate {
		return int64(edgeShare * float64(room))
	}
	return room / 3
}

func (j *job) edgeBytes() int64 {
	edges := j.graph.Edges
	return csr.ResidentSize(edges.Vertices, edges.Arcs, edges.Weights)
}

// residentEdgeBytes is what the master's own copy of the edges takes now.
func (j *job) residentEdgeBytes() int64 {
	if j.graph.Edges.Resident() == nil {
		return 0
	}
	return j.edgeBytes()
}

func (j *job) findHosts(ctx context.Context, underWay bool) ([]host, error) {
	if !j.remote() {
		budget := j.process.Account.Room() + j.residentEdgeBytes()
		seats := cmp.Or(j.Job.Workers, j.maxSeats, affordableSeats(runtime.GOMAXPROCS(0), budget))
		return []host{{seats: seats, budget: budget}}, nil
	}
	found, err := j.discover(ctx, underWay)
	if err != nil {
		return nil, err
	}
	found = found[:min(len(found), wire.MaxSeats)]
	hosts := make([]host, len(found))
	for i, s := range found {
		hosts[i] = host{id: s.ID, budget: s.Budget, seats: affordableSeats(min(s.Threads, wire.MaxSeats/len(found)), s.Budget)}
	}
	return hosts, nil
}

func affordableSeats(cores int, budget int64) int {
	return int(max(min(int64(cores), budget/leastSeatBudget), 1))
}

// arrange chooses the partitioning for these hosts, and has the task plan for it.
func (j *job) arrange(ctx context.Context, hosts []host) (*layout, error) {
	l := &layout{hosts: hosts, partition: j.Job.Partition}
	poorest := slices.MinFunc(hosts, func(a, b host) int { return cmp.Compare(a.budget, b.budget) })
	fits := float64(j.edgeBytes()) <= edgeShare*float64(poorest.budget) && j.graph.Edges.Arcs <= csr.MaxResidentArcs
	if !j.remote() && j.Job.Spill != outofcore.Always {
		fits = j.graph.Edges.Resident() != nil // the loader has decided
	}
	if l.partition == configs.AutoPartition {
		l.partition = configs.Hash
		if fits && !j.mustStream {
			l.partition = configs.Replicate
		}
	}
	l.seat(j.info.WholeGraph && l.partition == configs.Replicate)
	l.replicated = l.partition == configs.Replicate || l.seats == 1
	j.budgetEdges(l, fits)
	if err := j.planTask(ctx, l); err != nil {
		return nil, err
	}
	l.mirrorDegree = j.chooseMirrorDegree(l)
	return l, nil
}

// seat numbers the seats. A whole-graph program has no sources to share out,
// so on a replicated graph it runs alone, with the cores of the largest host.
func (l *layout) seat(alone bool) {
	if alone {
		largest := slices.MaxFunc(l.hosts, func(a, b host) int { return cmp.Compare(a.budget, b.budget) })
		l.threads, l.seats, largest.seats = largest.seats, 1, 1
		l.hosts = []host{largest}
		return
	}
	for i := range l.hosts {
		l.hosts[i].first = l.seats
		l.seats += l.hosts[i].seats
	}
	l.threads = l.seats
}

// budgetEdges decides whether workers stream their edges, and what is left to them.
func (j *job) budgetEdges(l *layout, wholeFits bool) {
	vertices, arcs := int64(j.graph.Edges.Vertices), j.graph.Edges.Arcs
	seats := int64(l.seats)
	copies := min(vertices-vertices/seats, arcs/seats)
	edgesOf := func(h host) int64 {
		if l.replicated {
			return j.edgeBytes()
		}
		return int64(h.seats) * (j.edgeBytes()/seats + bytesPerCopy*copies)
	}
	crowded := !wholeFits
	if !l.replicated {
		crowded = arcs/seats > csr.MaxResidentArcs/2 ||
			slices.ContainsFunc(l.hosts, func(h host) bool { return float64(edgesOf(h)) > edgeShare*float64(h.budget) })
	}
	l.streamed = j.Job.Spill == outofcore.Always || j.Job.Spill == outofcore.Auto && (crowded || j.mustStream)
	if l.replicated && !j.remote() {
		l.streamed = j.graph.Edges.Resident() == nil
	}
	l.seatBudget = memory.Unlimited
	for _, h := range l.hosts {
		if !l.streamed {
			h.budget -= edgesOf(h)
		}
		l.seatBudget = min(l.seatBudget, max(h.budget, 0)/int64(h.seats))
	}
}

func (j *job) planTask(ctx context.Context, l *layout) (err error) {
	l.plan, err = j.Task.Plan(ctx, tasks.Input{
		Graph: j.graph, Sources: j.chosen, Chosen: j.sourcesChosen(), Seed: j.Job.Seed, Mode: j.Job.Mode,
		Workers: l.threads, Partitioned: !l.replicated, VertexCut: !l.replicated && l.partition.IsVertexCut(),
		Streamed: l.streamed, Budget: l.seatBudget, Memory: j.process.Account, PerJob: j.perJob,
		Warn: func(message string) {
			if j.results == nil { // a later plan would only repeat it
				j.Log.Warn(message)
			}
		},
	})
	plan := &l.plan
	plan.Grain, plan.Mode = max(plan.Grain, 1), cmp.Or(plan.Mode, j.Job.Mode, tasks.Sync)
	switch {
	case err != nil:
		return err
	case l.partition.IsVertexCut() && !plan.Mirrors:
		return fault.Inputf("%s cannot run on --partition %s; use hash or replicate", j.info.Name, l.partition)
	case len(plan.Result.Columns) > wire.MaxColumns:
		return fault.Inputf("%s would write %d values a row, over the limit of %d", j.info.Name, len(plan.Result.Columns), wire.MaxColumns)
	case j.info.WholeGraph != (plan.Result.Shape == tasks.PerVertex), plan.Result.Shape == tasks.Ranked && len(plan.Result.Columns) == 0:
		return errors.New("the task's result does not suit its description")
	}
	return nil
}

func (j *job) chooseMirrorDegree(l *layout) int {
	if l.replicated || l.partition != configs.Hash || !l.plan.Mirrors || j.Job.Mirror == configs.MirrorOff {
		return 0
	}
	if degree := cmp.Or(j.Job.Mirror, l.plan.MirrorDegree, mirror.Threshold(j.meanDegree(), l.seats)); degree <= j.graph.MaxDegree {
		return degree
	}
	return 0
}

// runsPerWorker says how finely the vertices are dealt out. Hubs often have
// neighbouring ids, and short runs spread them. Without hubs any runs balance,
// and long ones cut fewer edges if ids follow geometry.
func (j *job) runsPerWorker() int {
	if float64(j.graph.MaxDegree) > 16*max(j.meanDegree(), 1) {
		return 1024
	}
	return 8
}

func (j *job) meanDegree() float64 {
	return float64(j.report.Arcs) / float64(max(j.report.Vertices, 1))
}

// economize finds a slower way to run that needs less memory, if there is one.
func (j *job) economize(ctx context.Context, l *layout) (found bool, err error) {
	poorest := l.seatBudget * int64(l.seats)
	switch {
	case j.Job.Spill == outofcore.Auto && !l.streamed && !j.mustStream && j.edgeBytes() > poorest/16:
		j.mustStream = true
		j.Log.Info("memory is short, so the edges move to disk")
		return true, j.graph.Edges.MoveToDisk(ctx, j.process.Account, j.scratch)
	case !j.remote() && j.Job.Workers == 0 && l.seats > 1 && !j.batchesGiven() && j.Job.Spill != outofcore.Off:
		j.maxSeats = l.seats / 2
		j.Log.Info(fmt.Sprintf("memory is short, so the job goes on with %d of its %d workers", j.maxSeats, l.seats))
		return true, nil
	}
	return false, nil
}
