package master

import (
	"cmp"
	"context"
	"log/slog"
	"runtime"

	"github.com/nats-io/nats.go"

	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/master/internal/cluster"
	"github.com/volley/volley/master/internal/placement"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/worker"
)

// A workerSet keeps a session's fleet from job to job, and forms another
// when a job needs other partitions.
type workerSet struct {
	session string
	config  *Config
	memory  *memory.Account
	scratch *outofcore.Dir
	network *cluster.Network // an embedded one starts when it is first needed
	// lastJob says that no job follows this one, and served that one came before.
	lastJob, served bool
	// task is what embedded workers run.
	task currentTask

	// These describe the fleet, if there is one.
	fleet     *cluster.Fleet
	found     []placement.Process
	graph     *loadedGraph
	emulation link.Emulation
	// depleted says that it has lost groups, which others may replace.
	depleted bool
}

// A currentTask stands for each job's task in turn.
type currentTask struct{ tasks.Task }

// A demand is what a job asks of the workers.
type demand struct {
	graph     *loadedGraph
	task      tasks.Task
	name      string
	emulation link.Emulation
	log       *slog.Logger
	// underWay says that the job has had workers before.
	underWay bool
	setAside map[string]*cluster.WorkerError
	// maxThreads, if positive, bounds the workers in each process.
	maxThreads int
}

// place completes a problem with the workers that there are, and solves it.
func (w *workerSet) place(ctx context.Context, d demand, problem placement.Problem) (_ placement.Layout, err error) {
	if w.fleet != nil && (w.graph != d.graph || w.emulation != d.emulation || !w.fleet.Sound()) {
		w.release()
	}
	if w.fleet == nil || w.depleted {
		if w.found, err = w.find(ctx, d); err != nil {
			return placement.Layout{}, err
		}
	}
	if w.depleted {
		return w.fleet.Layout.Refill(w.found), nil
	}
	problem.Settings, problem.Graph, problem.Processes = w.config.placement(), d.graph.shape(), w.found
	return placement.Place(problem), nil
}

func (w *workerSet) find(ctx context.Context, d demand) ([]placement.Process, error) {
	if !w.config.remote() {
		budget := w.memory.Room() + d.graph.residentBytes()
		threads := cmp.Or(w.config.Workers, d.maxThreads, placement.AffordableThreads(runtime.GOMAXPROCS(0), budget))
		return []placement.Process{{Threads: threads, Budget: budget}}, nil
	}
	search := cluster.Search{Session: w.session, Wanted: w.config.Workers, UnderWay: d.underWay, SetAside: d.setAside, Wait: w.config.Wait, Log: d.log}
	if w.fleet != nil {
		search.Held = w.fleet.Layout.Members()
	}
	found, err := w.network.Discover(ctx, search)
	for i := range found {
		found[i].Threads = min(found[i].Threads, cmp.Or(d.maxThreads, wire.MaxThreads))
	}
	return found, err
}

// acquire returns a fleet that holds the graph in a layout from place.
func (w *workerSet) acquire(ctx context.Context, d demand, layout placement.Layout) (_ *cluster.Fleet, err error) {
	if w.network == nil {
		if w.network, err = cluster.Embed(); err != nil {
			return nil, err
		}
	}
	if w.task.Task, w.depleted = d.task, false; w.fleet == nil {
		w.graph, w.emulation = d.graph, d.emulation
		w.fleet = w.network.NewFleet(cluster.Assignment{
			Session: w.session, Spill: w.config.Spill, NoSpillCache: w.config.NoSpillCache, Emulation: d.emulation, Memory: w.memory,
			Embedding: worker.Embedding{
				Memory: w.memory, Scratch: w.scratch, WorkDir: w.config.WorkDir, Task: &w.task, Edges: d.graph.Edges, PerGraph: d.graph.tables,
			},
		})
	}
	return w.fleet, w.fleet.Arrange(ctx, layout, d.name, cluster.Graph{Edges: d.graph.Edges, Sent: func() error { return w.shelveEdges(ctx) }})
}

// keepSoundGroups ends the job on the groups that can go on with their
// partitions, and frees the others.
func (w *workerSet) keepSoundGroups(ctx context.Context, setAside map[string]*cluster.WorkerError) {
	if w.fleet == nil {
		return
	}
	for process := range setAside {
		w.fleet.DismissGroupOf(process)
	}
	_ = w.fleet.Restart(ctx) // it dismisses the groups that fail
	if w.depleted = true; !w.fleet.Sound() || w.fleet.During(ctx, w.fleet.Uninstall) != nil {
		w.release()
	}
}

// shelveEdges gets the master's copy out of the way of workers in its own
// process. It is needed again only for another layout.
func (w *workerSet) shelveEdges(ctx context.Context) error {
	switch {
	case w.config.remote() || w.graph.residentBytes() <= w.memory.Usage().Limit/16:
	case w.config.Spill != outofcore.Off:
		return w.graph.Edges.MoveToDisk(ctx, w.memory, w.scratch)
	case w.lastJob:
		w.graph.Edges.Close() // a job has no other layout to try under this policy
	}
	return nil
}

// endJob frees what the job holds on the workers, and keeps the fleet if it is whole.
func (w *workerSet) endJob(finished bool) {
	if w.fleet == nil {
		return
	}
	if w.lastJob || w.depleted || !finished && w.fleet.Restart(context.Background()) != nil || w.fleet.Uninstall() != nil {
		w.release()
	}
	w.served = true
}

// broker returns the connection to a cluster's broker, or nil.
func (w *workerSet) broker() *nats.Conn {
	if !w.config.remote() {
		return nil
	}
	return w.network.Conn()
}

func (w *workerSet) release() {
	if w.fleet != nil {
		w.fleet.Close()
		w.fleet, w.depleted = nil, false
	}
}

func (w *workerSet) close() {
	if w != nil && w.network != nil {
		w.release()
		w.network.Close()
	}
}
