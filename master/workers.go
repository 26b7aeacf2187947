package master

import (
	"cmp"
	"context"
	"log/slog"
	"runtime"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/master/internal/cluster"
	"github.com/volley/volley/master/internal/placement"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/worker"
)

// A workerSet keeps a session's worker group from job to job, and forms another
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

	// These describe the group, if there is one.
	group             *cluster.Group
	found             []placement.Process
	graph             *loadedGraph
	delay             time.Duration
	replicationFactor float64
}

// A currentTask stands for each job's task in turn.
type currentTask struct{ tasks.Task }

// A demand is what a job asks of the workers.
type demand struct {
	graph *loadedGraph
	task  tasks.Task
	name  string
	delay time.Duration
	log   *slog.Logger
	// underWay says that the job has had workers before.
	underWay bool
	setAside map[string]*cluster.WorkerError
	// maxThreads, if positive, bounds the workers in each process.
	maxThreads int
}

// find returns the worker processes to place a job on: those of the group, if
// it is sound and holds the graph.
func (w *workerSet) find(ctx context.Context, d demand) (_ []placement.Process, err error) {
	if w.group != nil && w.graph == d.graph && w.delay == d.delay && w.group.Context().Err() == nil {
		return w.found, nil
	}
	w.release()
	if w.config.remote() {
		w.found, err = w.network.Discover(ctx, cluster.Search{
			Session: w.session, Wanted: w.config.Workers, UnderWay: d.underWay, SetAside: d.setAside, Wait: w.config.Wait, Log: d.log,
		})
		for i := range w.found {
			w.found[i].Threads = min(w.found[i].Threads, cmp.Or(d.maxThreads, wire.MaxThreads))
		}
		return w.found, err
	}
	budget := w.memory.Room() + d.graph.residentBytes()
	threads := cmp.Or(w.config.Workers, d.maxThreads, placement.AffordableThreads(runtime.GOMAXPROCS(0), budget))
	w.found = []placement.Process{{Threads: threads, Budget: budget}}
	return w.found, nil
}

// acquire returns a group that holds the graph in a layout of the processes found.
func (w *workerSet) acquire(ctx context.Context, d demand, layout placement.Layout) (_ *cluster.Group, err error) {
	w.task.Task = d.task
	if w.group != nil && w.group.Layout.SamePartitions(layout) {
		return w.group, nil
	}
	w.release()
	if w.network == nil {
		if w.network, err = cluster.Embed(); err != nil {
			return nil, err
		}
	}
	w.group, err = w.network.Assign(ctx, cluster.Assignment{
		Session: w.session, Task: d.name, Layout: layout, Spill: w.config.Spill, Delay: d.delay, Memory: w.memory,
		Embedding: worker.Embedding{
			Memory: w.memory, Scratch: w.scratch, WorkDir: w.config.WorkDir, Task: &w.task, Edges: d.graph.Edges, PerGraph: d.graph.tables,
		},
	})
	if err != nil {
		return nil, err
	}
	w.graph, w.delay = d.graph, d.delay
	err = w.group.During(ctx, func() (err error) {
		w.replicationFactor, err = w.group.Load(d.graph.Edges, func() error { return w.shelveEdges(ctx) })
		return err
	})
	if err != nil {
		w.release()
	}
	return w.group, err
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

// endJob frees what the job holds on the workers, and keeps the group if it can.
func (w *workerSet) endJob(finished bool) {
	if w.group == nil {
		return
	}
	if w.lastJob || !finished && w.group.Restart(context.Background()) != nil || w.group.Uninstall() != nil {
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
	if w.group != nil {
		w.group.Close()
		w.group = nil
	}
}

func (w *workerSet) close() {
	if w != nil && w.network != nil {
		w.release()
		w.network.Close()
	}
}
