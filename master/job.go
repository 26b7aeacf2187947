package master

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/hybrid"
	"github.com/volley/volley/internal/machine"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/output"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

const reportVersion = 1

// A job is the state of one [Run]. What belongs to one set of workers is in
// [crew] instead, and is built again when they change.
type job struct {
	Request
	id      string
	info    tasks.Info
	started time.Time
	report  *Report
	// cleanups undo what has been set up, last first.
	cleanups []func()

	process *memory.Process
	scratch *outofcore.Dir
	network *network
	profile *hybrid.Profile
	graph   *graph.Graph
	perJob  *tasks.Cache
	chosen  []uint32 // the sources that the user chose, or all vertices

	// These follow from the first plan.
	sources  []uint32
	results  *collector
	keeper   *keeper
	split    configs.Split
	conclude func(map[string]float64, *slog.Logger)
	total    int // units of the split

	done      int // units of the split
	tier      int
	setbacks  int // faults since the last finished batch
	stepsKept int
	// Ways of saving memory that turned out to be needed.
	mustStream bool
	maxSeats   int
}

func newJob(request Request) *job {
	settings := &request.Job
	settings.Partition = cmp.Or(settings.Partition, configs.AutoPartition)
	settings.Split = cmp.Or(settings.Split, configs.AutoSplit)
	settings.Spill = cmp.Or(settings.Spill, outofcore.Auto)
	settings.Wait = cmp.Or(settings.Wait, 30*time.Second)
	request.Log = cmp.Or(request.Log, slog.New(slog.DiscardHandler))
	return &job{
		Request: request, id: rand.Text()[:10], started: time.Now(),
		report: &Report{
			Version: reportVersion, Graph: request.Graph.Path,
			Batches: []BatchReport{}, ModeSwitches: []ModeSwitch{}, Recoveries: []Recovery{}, Figures: map[string]float64{},
		},
	}
}

func (j *job) onClose(cleanup func()) { j.cleanups = append(j.cleanups, cleanup) }

func (j *job) close() {
	for _, cleanup := range slices.Backward(j.cleanups) {
		cleanup()
	}
}

func (j *job) seconds() float64 { return time.Since(j.started).Seconds() }

func (j *job) remote() bool { return j.Job.Server.URL != "" }

// validate refuses whatever can be refused before the graph is read.
func (j *job) validate() error {
	if j.Task == nil {
		return fault.Inputf("the request has no task")
	}
	j.info = j.Task.Describe()
	if err := j.Job.Validate(); err != nil {
		return err
	}
	if err := j.Task.Validate(); err != nil {
		return fault.Inputf("%w", err)
	}
	name, whole := j.info.Name, j.info.WholeGraph
	switch {
	case j.Output.Path == "" && j.Output.Each == nil && j.Output.Writer == nil && !j.Job.DryRun:
		return fault.Inputf("the request has no output")
	case !whole && j.Job.Partition.IsVertexCut():
		return fault.Inputf("--partition %s is for whole-graph programs; %s takes hash or replicate", j.Job.Partition, name)
	case whole && j.sourcesChosen():
		return fault.Inputf("%s runs on the whole graph and takes no sources", name)
	case whole && (j.Job.DryRun || j.batchesGiven() || j.Job.Batches.Fit):
		return fault.Inputf("%s runs as one batch, so --batches and --dry-run do not apply", name)
	}
	inputs := slices.Concat(j.Graph.Files(), j.info.Files, []string{j.Job.SourcesFile, j.Job.Profile})
	return output.Check(j.Output.Path, slices.DeleteFunc(inputs, func(path string) bool { return path == "" }))
}

// load does all that comes before any worker is needed.
func (j *job) load(ctx context.Context) (err error) {
	if err := j.validate(); err != nil {
		return err
	}
	if j.Job.Profile != "" {
		if j.profile, err = hybrid.LoadProfile(j.Job.Profile); err != nil {
			return err
		}
	}
	if j.process, err = memory.Guard(j.Job.Memory); err != nil {
		return err
	}
	j.onClose(j.process.Close)
	j.perJob = tasks.NewCache(j.process.Account)
	j.scratch = outofcore.NewDir(j.Job.WorkDir)
	j.onClose(func() {
		if err := j.scratch.Close(); err != nil {
			j.Log.Warn(fmt.Sprintf("cannot remove scratch files: %v", err))
		}
	})
	if j.Job.WorkDir != "" {
		if err := j.scratch.Check(); err != nil {
			return err
		}
	}
	if j.remote() {
		// A wrong address or token should not wait for a long load.
		if j.network, err = dialRemote(j.Job.Server, j.Log); err != nil {
			return err
		}
	}
	if err := j.loadGraph(ctx); err != nil {
		j.network.close()
		return err
	}
	// Embedded workers use the graph, so they go before it.
	j.onClose(func() { j.network.close() })
	j.chosen, err = j.chooseSources()
	j.report.Seconds.Load = j.seconds()
	return err
}

func (j *job) loadGraph(ctx context.Context) (err error) {
	source := j.Graph
	source.Unweighted = source.Unweighted || j.info.Unweighted
	source.SignedWeights = j.info.SignedWeights
	source.Undirected = source.Undirected || j.info.Undirected
	source.Bipartite = source.Bipartite || j.info.Bipartite
	j.graph, err = graph.Load(ctx, source, graph.Resources{
		Memory: j.process.Account, Scratch: j.scratch, Spill: j.Job.Spill, MaxResident: j.maxResident(), Log: j.Log,
	})
	if err != nil {
		return err
	}
	j.onClose(j.graph.Close)
	r := j.report
	r.Task, r.Vertices, r.Arcs, r.MemoryCap = j.info.Name, j.graph.IDs.Len(), j.graph.Edges.Arcs, j.process.Cap
	return nil
}

func (j *job) commit(ctx context.Context) error {
	if j.conclude != nil && !j.Job.DryRun {
		j.conclude(j.report.Figures, j.Log)
	}
	if err := j.results.commit(); err != nil {
		return err
	}
	j.keeper.finish(ctx) // second, so that the two wait for the disk together
	r := j.report
	if r.Forecast != nil {
		j.forecastOutput()
	}
	r.Rows, r.PeakMemory = j.results.position.Total, machine.PeakResident()
	r.Seconds.Total = j.seconds()
	r.Seconds.Compute = r.Seconds.Total - r.Seconds.Load
	return nil
}

// explainShortage restates a full account in terms of the flags.
func (j *job) explainShortage(err error) error {
	short, ok := errors.AsType[*memory.LimitError](err)
	if !ok {
		return err
	}
	advice := ""
	switch {
	case j.process == nil: // the cap is too low for any job
	case j.batchesGiven() && j.results != nil && j.Job.Spill == outofcore.Off:
		advice = "; or use --batches auto or --spill auto"
	case j.batchesGiven() && j.results != nil:
		advice = "; or use --batches auto"
	case j.Job.Spill == outofcore.Off:
		advice = "; or use --spill auto"
	}
	missing := short.Need - short.Limit
	if remote, ok := errors.AsType[*workerError](err); ok {
		missing *= int64(remote.sharers)
		if j.remote() {
			return shortage(fmt.Sprintf("worker %s needs at least %s more memory than its --memory allows; raise that or add workers%s",
				remote.host, memory.Format(missing), advice))
		}
	}
	limit := short.Limit
	if j.process != nil {
		limit = j.process.Cap
	}
	need := (limit + min(missing, memory.Unlimited/2) + 1<<20 - 1) &^ (1<<20 - 1)
	return shortage(fmt.Sprintf("the job needs at least %s of memory and has %s; raise --memory%s", memory.Format(need), memory.Format(limit), advice))
}

type shortage string

func (s shortage) Error() string        { return string(s) }
func (s shortage) Is(target error) bool { return target == ErrMemory }
