package master

import (
	"bytes"
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/census"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/shortage"
	"github.com/volley/volley/master/internal/cluster"
	"github.com/volley/volley/master/internal/placement"
	"github.com/volley/volley/master/internal/schedule"
	"github.com/volley/volley/tasks"
)

// A memoryUse is what is known of a job's memory. The further the job has come,
// the more of it is measured, and the less guessed.
type memoryUse struct {
	request *Request
	info    tasks.Info

	graph   *graph.Graph
	plan    *tasks.Plan
	layout  placement.Layout
	copies  placement.Copies
	sources int64 // 0 until they are chosen
	split   configs.Split
	held    int64 // by the master for this job
	// resident is the first plan's, if that had partitions in memory.
	resident tasks.Footprint
	// closest is the shortage of the layout that came nearest to fitting.
	closest error
	// partitioned is the use before a whole-graph program moved to one worker.
	partitioned *memoryUse
}

// moveToOneWorker starts afresh, as nothing measured on partitions holds there.
func (u *memoryUse) moveToOneWorker() {
	u.partitioned = new(*u)
	u.copies, u.resident, u.closest = placement.Copies{}, tasks.Footprint{}, nil
}

func (u *memoryUse) planned(layout placement.Layout, plan *tasks.Plan) {
	if u.plan == nil && !layout.Replicated() && !layout.Streamed {
		u.resident = plan.Footprint
	}
	if u.layout, u.plan = layout, plan; plan.Queries != nil || plan.Sources != nil {
		u.sources = int64(max(len(plan.Queries), len(plan.Sources)))
	}
}

func (u *memoryUse) failed(err error) {
	lack, ok := shortage.Liftable(err)
	if least, known := shortage.Liftable(u.closest); ok && (!known || lack.Need-lack.Limit < least.Need-least.Limit) {
		u.closest = err
	}
}

// ofWorkers estimates what each worker process needs.
func (u *memoryUse) ofWorkers(config *Config, size census.Graph) int64 {
	w := u.workload(config, size)
	least := w.LeastBudget()
	if w.Footprint = u.resident; w.Footprint != (tasks.Footprint{}) && (config.remote() || config.Workers > 0) {
		return min(least, w.ResidentBudget())
	}
	return least
}

// explainShortage restates a shortage as the cap that would do. The graph is nil
// if it has not loaded, and the use nil for a session that has no job yet.
func explainShortage(err error, g *graph.Graph, config *Config, process *memory.Process, use *memoryUse) error {
	explained := explainUse(err, g, config, process, use)
	if last, ok := errors.AsType[*shortage.Error](explained); ok && use != nil && use.partitioned != nil {
		earlier := explainUse(use.partitioned.closest, g, config, process, use.partitioned)
		if other, ok := errors.AsType[*shortage.Error](earlier); ok && other.Need < last.Need {
			return other
		}
	}
	return explained
}

func explainUse(err error, g *graph.Graph, config *Config, process *memory.Process, use *memoryUse) error {
	run := shortage.Run{Spill: config.Spill, Process: process, Graph: g}
	if _, liftable := shortage.Liftable(err); use == nil || !liftable {
		return run.Explain(err)
	}
	silent := use.footprint() == tasks.Footprint{}
	if use.failed(err); !silent {
		err = use.closest
	}
	if schedule.Given(use.request.Job.Batches) && use.plan != nil && !use.layout.Replicated() {
		run.Instead = "use --batches auto"
	}
	worker, reported := errors.AsType[*cluster.WorkerError](err)
	if reported && silent {
		// With nothing else to go by, every thread will want what this one did.
		run.Sharers = worker.Sharers
	}
	if reported && config.remote() {
		members := use.layout.Members()
		p := members[max(slices.IndexFunc(members, func(m placement.Member) bool { return m.ID == worker.Process }), 0)]
		lack, _ := shortage.Liftable(err)
		estimate := use.ofWorkers(config, shortage.Measure(use.graph))
		return run.OfWorker(shortage.Worker{Name: worker.Process, Cap: p.Cap, Budget: p.Budget}, lack, estimate)
	}
	run.Rest = func(size census.Graph) int64 {
		w := use.workload(config, size)
		if config.remote() {
			return census.Padded(use.ofMaster(size)) + w.PartitioningBudget() + w.DealingBudget()
		}
		return census.Padded(use.ofMaster(size)) + max(w.PartitioningBudget(), use.ofWorkers(config, size))
	}
	return run.Explain(err)
}

func (u *memoryUse) footprint() tasks.Footprint {
	if u.plan == nil {
		return u.info.Footprint
	}
	return cmp.Or(u.plan.Footprint, u.info.Footprint)
}

func (u *memoryUse) workload(config *Config, size census.Graph) placement.Workload {
	settings := &u.request.Job
	w := placement.Workload{
		Settings: config.placement(), WholeGraph: u.info.WholeGraph, Footprint: u.footprint(), Copies: u.copies,
		Graph:     placement.Graph{Vertices: int(size.Vertices), Arcs: size.Arcs, Weights: size.Weights, MaxDegree: int(size.MaxDegree)},
		Processes: 1, Threads: config.Workers, Cores: runtime.GOMAXPROCS(0),
	}
	if config.remote() {
		w.Processes, w.Threads = max(cmp.Or(u.layout.Found, config.Workers), 1), 0
	}
	if config.GroupSize > 0 && config.remote() {
		w.Processes = min(w.Processes, config.GroupSize)
	}
	if u.partitioned != nil {
		w.Processes = 1
	}
	parts := 0
	if u.plan != nil {
		w.SpecBytes, parts = int64(len(u.plan.Spec)), u.plan.Slices
	} else {
		w.SpecBytes = u.fileBytes() / 8
	}
	if u.plan == nil && u.info.WholeGraph {
		// Info cannot tell what follows from the settings.
		if settings.Mode == tasks.Serializable { // transactions read the arcs both ways, from memory
			w.Footprint.Arc = max(w.Footprint.Arc, float64(2*size.Weights.ArcSize()))
		}
		if config.Partition != configs.AutoPartition && config.Partition != configs.Replicate && (config.Workers > 1 || config.remote()) {
			const bytesPerReplica = 40
			w.Footprint.Vertex = cmp.Or(w.Footprint.Replica, w.Footprint.Vertex+bytesPerReplica)
		}
	}
	sources := u.countSources(size)
	if w.BySlices = cmp.Or(u.split, settings.Split) == configs.ByWalks; w.BySlices {
		const usualSlices = 1024
		total := int64(cmp.Or(parts, usualSlices))
		w.InFlight, w.SliceShare = sources, float64(schedule.Least(settings.Batches, total))/float64(total)
	} else if !u.info.WholeGraph {
		w.InFlight = schedule.Least(settings.Batches, sources)
	}
	return w
}

func (u *memoryUse) countSources(size census.Graph) int64 {
	settings := &u.request.Job
	switch {
	case u.sources > 0 || u.info.WholeGraph:
		return u.sources
	case settings.SourcesFile != "":
		return cmp.Or(linesIn(settings.SourcesFile), size.Vertices)
	}
	return cmp.Or(int64(len(settings.Sources)), min(int64(settings.Sample), size.Vertices), size.Vertices)
}

// ofMaster estimates what the master holds for the job: its sources, what the
// task read and planned, and the output's buffers.
func (u *memoryUse) ofMaster(size census.Graph) int64 {
	need := 4 * u.countSources(size)
	if u.request.Job.SourcesFile != "" {
		need *= 2 // the list moves as it grows
	}
	need += outputBytes(u.request.Output.Path)
	if u.plan == nil {
		need += u.fileBytes()
	} else {
		need += 2 * int64(len(u.plan.Spec))
	}
	return max(need, u.held)
}

func outputBytes(path string) int64 {
	switch strings.ToLower(filepath.Ext(path)) {
	case "", ".csv", ".tsv", ".jsonl":
		return 2 << 20
	case ".gz", ".zst":
		return 4 << 20
	}
	return 10 << 20
}

// fileBytes estimates what the task makes of its files.
func (u *memoryUse) fileBytes() (total int64) {
	const usualRow = 48
	for _, path := range u.info.Files {
		total += int64(cmp.Or(u.info.Footprint.Row, usualRow) * float64(linesIn(path)))
	}
	return total
}

// linesIn estimates the lines of a file from its middle. It leaves a pipe
// unread, and gives 0 for it.
func linesIn(path string) int64 {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return 0
	}
	file, err := os.Open(path)
	if err != nil {
		return 0
	}
	defer func() { _ = file.Close() }() // it was only read
	sample := make([]byte, min(info.Size(), 32<<10))
	read, _ := file.ReadAt(sample, (info.Size()-int64(len(sample)))/2) // any part will do
	if bytes.IndexByte(sample[:read], 0) >= 0 {
		const packedRow = 3 // it is compressed, or no text
		return info.Size() / packedRow
	}
	return info.Size() * int64(bytes.Count(sample[:read], []byte{'\n'})+1) / int64(max(read, 1))
}
