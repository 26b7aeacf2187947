package master

import (
	"io"
	"time"

	"github.com/volley/volley/batching"
	"github.com/volley/volley/internal/machine"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/master/internal/batch"
	"github.com/volley/volley/master/internal/bsp"
	"github.com/volley/volley/master/internal/placement"
	"github.com/volley/volley/master/internal/schedule"
	"github.com/volley/volley/tasks"
)

const (
	reportVersion = 1
	// The report lists no more steps than this.
	maxStepsKept   = 1000
	progressPeriod = 50 * time.Millisecond
)

// A recorder writes a job's report as it goes, and tells the caller of its progress.
type recorder struct {
	report  *Report
	started time.Time

	current   BatchReport
	stepsKept int

	onProgress func(Progress) // may be nil
	total      int            // units of work; 0 if the end is not known
	progressed time.Time
}

func newRecorder(graph string, onProgress func(Progress)) *recorder {
	return &recorder{started: time.Now(), onProgress: onProgress, report: &Report{
		Version: reportVersion, Graph: graph,
		Batches: []BatchReport{}, ModeSwitches: []ModeSwitch{}, Recoveries: []Recovery{}, Figures: map[string]float64{},
	}}
}

func (r *recorder) elapsed() time.Duration { return time.Since(r.started) }

func (r *recorder) graph(info tasks.Info, g placement.Graph, memoryCap int64) {
	report := r.report
	report.Task, report.Vertices, report.Arcs, report.MemoryCap = info.Name, g.Vertices, g.Arcs, memoryCap
	report.Seconds.Load = r.elapsed().Seconds()
}

func (r *recorder) layout(l placement.Layout, g placement.Graph, plan *tasks.Plan, remote bool) {
	report := r.report
	report.Method, report.Mode, report.Partition = plan.Method, string(plan.Mode), string(l.Partition)
	report.MirrorDegree, report.EdgesStreamed = l.MirrorDegree, l.Streamed
	report.Partitions, report.Groups = l.Partitions(), len(l.Groups)
	if report.SharedGraphMemory = 0; !l.Streamed && (l.Replicated() || l.Groups[0].Teams > 1) {
		report.SharedGraphMemory = g.EdgeBytes() * int64(l.Groups[0].Members[0].Partitions) / int64(l.Partitions())
	}
	if report.Workers = max(l.Workers(), l.Threads()); remote {
		report.Workers = len(l.Members())
	}
}

func (r *recorder) work(w schedule.Work, sources, resumedBatches int) {
	r.report.Sources, r.report.Split, r.report.ResumedBatches = sources, string(w.Split), resumedBatches
	if !w.WholeGraph {
		r.total = w.Total
	}
}

func (r *recorder) loaded(l placement.Layout, replicationFactor float64) {
	r.report.Partition, r.report.Cut, r.report.ReplicationFactor = string(l.Partition), l.Cut, replicationFactor
}

// installed ends the loading, unless batches have run before.
func (r *recorder) installed() {
	if len(r.report.Batches) == 0 {
		r.report.Seconds.Load = r.elapsed().Seconds()
	}
}

func (r *recorder) budgets(ready []wire.Ready) {
	for i, thread := range ready {
		if report := r.report; i == 0 || thread.Fixed+thread.Budget < report.WorkerBudget {
			report.WorkerBudget, report.GraphMemory = thread.Fixed+thread.Budget, thread.Fixed
		}
	}
}

func (r *recorder) beginBatch(b batching.Batch, predictedMemory int64) {
	r.current = BatchReport{Size: b.Size, Training: b.Training, PredictedMemory: predictedMemory}
}

func (r *recorder) step(s bsp.Step) {
	r.current.Supersteps++
	if r.stepsKept < maxStepsKept {
		r.stepsKept++
		r.current.Steps = append(r.current.Steps, StepReport(s))
	}
	if r.total == 0 {
		r.progress(r.current.Supersteps, false)
	}
}

// endBatch returns what the planner wants to know of the batch.
func (r *recorder) endBatch(outcome batch.Outcome, took time.Duration) batching.Measurement {
	b, report := &r.current, r.report
	b.Supersteps, b.Seconds, b.BusiestWorkerBytes = outcome.Steps, took.Seconds(), outcome.BusiestBytes
	measured := batching.Measurement{Size: b.Size, Seconds: b.Seconds}
	var all wire.Usage
	for _, u := range outcome.Usage {
		measured.Workers = append(measured.Workers, batching.Usage{Working: u.Working, Residual: u.Residual})
		all.Include(u)
	}
	b.Messages, b.NetworkBytes, b.SpilledBytes = all.Messages, all.NetworkBytes, all.Spilled
	b.PeakMemory, b.WorkingMemory, b.ResidualMemory = all.Peak, all.Working, all.Residual
	b.DiskBusySeconds, b.DiskQueueLength = all.DiskBusy, all.DiskQueue
	for name, note := range all.Notes {
		report.Figures[name] += note.Value
	}
	for _, s := range outcome.Switches {
		report.ModeSwitches = append(report.ModeSwitches, ModeSwitch{
			Batch: len(report.Batches), Superstep: s.Step, Seconds: s.At.Seconds(), To: string(s.To), Reason: s.Reason, HoldSeconds: s.Quiescing.Seconds(),
		})
	}
	report.Batches = append(report.Batches, *b)
	measured.Spilled, measured.DiskBusy = b.SpilledBytes, b.DiskBusySeconds
	return measured
}

func (r *recorder) recovery(cause error) {
	report := r.report
	report.Recoveries = append(report.Recoveries, Recovery{
		Batch: len(report.Batches), Seconds: r.elapsed().Seconds(), Cause: cause.Error(), Workers: report.Workers,
	})
}

func (r *recorder) curves(planner *batching.Planner) {
	if working, residual, ok := planner.Curves(); ok {
		r.report.Curves = &Curves{Curve(working), Curve(residual)}
	}
}

// startForecast returns where a dry run's rows go, to be measured.
func (r *recorder) startForecast() io.Writer {
	r.report.Forecast = &Forecast{Batches: []PlannedBatch{}}
	return byteCounter{&r.report.Forecast.OutputBytes}
}

func (r *recorder) progress(done int, batchEnded bool) {
	if r.onProgress == nil || !batchEnded && time.Since(r.progressed) < progressPeriod {
		return
	}
	r.progressed = time.Now()
	report := r.report
	r.onProgress(Progress{Done: int64(done), Total: int64(r.total), Finished: report.Batches, Workers: report.Workers, Recoveries: len(report.Recoveries)})
}

// stop notes the job's time and memory so far.
func (r *recorder) stop() {
	report := r.report
	report.PeakMemory, report.Seconds.Total = machine.PeakResident(), r.elapsed().Seconds()
	report.Seconds.Compute = report.Seconds.Total - report.Seconds.Load
}
