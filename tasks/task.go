// Package tasks is the contract between the engine and an algorithm.
//
// A [Task] plans a job on the master and installs it on each partition. A
// [Kernel] then computes one batch on one worker, a whole partition per call:
// seed, supersteps, harvest. The built-in algorithms in the subpackages use
// nothing else. Package vertex offers a one-vertex-at-a-time layer on top.
//
// The engine recovers from any fault by running a batch again, with other
// workers or another size. A task whose rows do not depend on the schedule
// therefore gives one answer under every setting.
package tasks

import (
	"context"
	"flag"
	"log/slog"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/options"
)

// A Task is an algorithm with its options.
type Task interface {
	// Describe names the task and says what it needs of the graph.
	Describe() Info
	// Flags binds the task's options, with their current values as defaults.
	Flags(*flag.FlagSet)
	// Validate checks the options before the graph is read.
	Validate() error
	// Plan runs on the master, once the graph is loaded.
	Plan(context.Context, Input) (Plan, error)
	// Install runs once per partition, perhaps in another process, so it
	// learns the options from [Site.Spec] alone.
	Install(context.Context, Site) (Launcher, error)
}

// Info describes a task.
type Info struct {
	Name    string
	Aliases []string
	// Summary is one line of help, and Example a whole command.
	Summary, Example string
	// WholeGraph marks a task that has no sources and runs as one batch.
	WholeGraph bool
	// Threaded marks a whole-graph task whose kernel uses [Site.Cores] itself. A
	// worker process then gets one partition, and not one for each core.
	Threaded bool
	// Sliced marks a task whose plans may have [Plan.Slices], and so offers --split.
	Sliced bool
	// Unweighted makes the reader skip weights, and SignedWeights accept negative ones.
	Unweighted, SignedWeights bool
	// Undirected and Bipartite imply the flags of the same names.
	Undirected, Bipartite bool
	// Ratings says that a table lists users, items and perhaps ratings, so that
	// timestamps and further columns are ignored.
	Ratings bool
	// Files lists the files that the task will read, which --out may not overwrite.
	Files []string
	// Footprint is the task's memory on any graph, with its present options.
	Footprint Footprint
}

// Mode is a way to schedule a batch.
type Mode string

// The modes, spelled as --mode takes them.
const (
	Sync         Mode = "sync"         // supersteps with a barrier between them
	Async        Mode = "async"        // each worker steps as frames come
	Hybrid       Mode = "hybrid"       // switches between the two within a batch
	Serializable Mode = "serializable" // as Async, and the kernel orders neighbouring updates
)

// Input is what a task plans from.
type Input struct {
	// Graph may have its edges on disk. They may be gone after Plan returns.
	Graph *graph.Graph
	// Sources are the vertices that the user chose, and Chosen is false if
	// they are the default, every vertex.
	Sources []uint32
	Chosen  bool
	// Sampled says that they were drawn at random, to stand for all vertices.
	Sampled bool
	Seed    uint64
	// Mode is what the user asked for; empty if nothing.
	Mode Mode
	// Workers compute at once. If Partitioned, each holds a part of the graph, and
	// several such teams may share the sources; else each sees all of it and takes
	// a share of the sources.
	Workers     int
	Partitioned bool
	// VertexCut says that any vertex may have its arcs spread over workers.
	VertexCut bool
	// Streamed says that workers read their edges from disk, block by block.
	Streamed bool
	// Budget is about the memory that the poorest worker has for a batch.
	Budget int64
	// Memory serves large buffers until the job ends.
	Memory *Memory
	// A job is planned again whenever its workers change. PerJob lasts through
	// all its plans: read files there, as a pipe gives its bytes only once.
	// PerGraph lasts as long as the graph is loaded, for facts about it alone.
	PerJob, PerGraph *Cache
	// Warn shows the user a line.
	Warn func(string)
	// Log is the job's log. It may be nil.
	Log *slog.Logger
}

// Ignore says that these flags, named without dashes, have no effect on this
// job. For each that the user gave, the command warns "--NAME has no effect:
// REASON". A task that draws no random numbers ignores "seed".
func (in Input) Ignore(reason string, flags ...string) { options.Ignore(in.Log, reason, flags...) }

// A Plan tells the engine how to run a job and how to read its rows.
type Plan struct {
	// Spec is handed to Install. With the graph and the sources it must
	// determine the result.
	Spec []byte
	// Identity is the part of Spec that the rows depend on. A checkpoint is
	// resumed only by a job with the same identity.
	Identity []byte
	// Method names the algorithm chosen, for the report.
	Method string
	Result Result
	// Queries, if set, replace the sources: source i is the number i, and
	// Queries[i] is its name in the rows.
	Queries []string
	// Sources, if set, replace those of the [Input], for a task that chooses its
	// own. They must be the same in every plan of a job, and last as long: take
	// them from [Input.PerJob].
	Sources []uint32
	// Repeatable promises the same rows from every run of a source, whatever
	// the schedule. They then stream out as they come. Otherwise they wait until
	// their source is whole, so that no recovery joins the rows of two runs.
	Repeatable bool
	// Conclude, if set, is given the report's figures after the last batch. It
	// may change them, and tell the user what they mean for the answer.
	Conclude func(figures map[string]float64, log *slog.Logger)

	// Grain is the number of sources that are best computed together. Batches
	// are multiples of it where they can be. On a replicated graph no more
	// than this are in flight on a worker. Zero means 1.
	Grain int
	// Slices, if positive, is the number of independent parts of each source's
	// work, such as walks. A batch may then be some slices of every source.
	// SliceBytes is about the memory that one slice in flight takes.
	Slices, SliceBytes int
	// Footprint, if set, replaces [Info.Footprint], now that more is known.
	Footprint Footprint

	// Mode is the mode to run in. Empty means the one asked for, else Sync.
	Mode Mode
	// Lockstep says that the kernel needs its barriers, so Hybrid stays in Sync.
	Lockstep bool
	// Stalls says that the kernel sets [Vote.Progress] and may make none in
	// Sync. Hybrid then switches to Async for good.
	Stalls bool
	// Convergence is the work that Async needs for each unit that Sync needs.
	// Zero means 1, or for a [PerVertex] result an estimate from its traffic.
	Convergence float64
	// Mirrors says that the kernel tells mirrors what it sends along arcs.
	// Without it every arc stays with the owner of its source.
	Mirrors bool
	// MirrorDegree, if positive, replaces the cost model of --mirror auto.
	MirrorDegree int
}

// A Site is where a task is installed.
type Site struct {
	Spec      []byte
	Partition *graph.Partition
	// Cores is how many a kernel may keep busy with goroutines of its own.
	Cores int
	// Memory serves buffers that all batches share, such as tables per arc.
	Memory *Memory
	// PerGraph lasts as long as the partition, which may serve many jobs. It is
	// for tables that depend on the partition alone.
	PerGraph *Cache
}

// A Launcher makes the kernel for one batch. The threads that share a
// partition call the same Launcher, at the same time.
type Launcher func(Env) (Kernel, error)
