package master

import (
	"context"
	"time"

	"github.com/volley/volley/batching"
	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/internal/wire"
)

// A driver takes one crew through the job's batches.
type driver struct {
	*job
	crew     *crew
	schedule schedule // nil until the crew holds the residual of all finished batches
	switcher switcher
	// rowBytes is the traffic of one source's rows in the latest share.
	rowBytes   float64
	progressed time.Time
}

// runBatches is one attempt: it runs batches until the job ends or one fails.
func (d *driver) runBatches(ctx context.Context) error {
	if err := d.prepare(ctx); err != nil {
		return err
	}
	planner, planned := d.schedule.(*batching.Planner)
	for d.done < d.total && (!d.Job.DryRun || !planner.Trained()) {
		if err := d.runBatch(ctx, d.schedule.Next()); err != nil {
			return err
		}
	}
	if planned {
		if working, residual, ok := planner.Curves(); ok {
			d.report.Curves = &Curves{Curve(working), Curve(residual)}
		}
	}
	if d.Job.DryRun {
		d.forecastBatches(planner)
	}
	return nil
}

// prepare brings the workers to the end of the last finished batch.
func (d *driver) prepare(ctx context.Context) error {
	c := d.crew
	if d.schedule != nil && !d.info.WholeGraph {
		keep := 0
		if d.split == configs.ByWalks {
			keep = d.done
		}
		return c.prepare(keep)
	}
	d.schedule = nil
	if err := c.prepare(0); err != nil {
		return err
	}
	if err := d.keeper.restore(ctx, c); err != nil {
		return err
	}
	d.schedule = d.newSchedule(c)
	for seat, ready := range c.ready {
		if r := d.report; seat == 0 || ready.Fixed+ready.Budget < r.WorkerBudget {
			r.WorkerBudget, r.GraphMemory = ready.Fixed+ready.Budget, ready.Fixed
		}
	}
	return nil
}

func (d *driver) runBatch(ctx context.Context, next batching.Batch) error {
	c, start := d.crew, time.Now()
	batch := wire.Batch{SliceTo: c.plan.Slices, Grain: c.plan.Grain, Tier: d.tier, Mode: c.plan.Mode}
	switch {
	case d.info.WholeGraph:
	case d.split == configs.ByWalks:
		batch.Count, batch.SliceFrom, batch.SliceTo = len(d.sources), d.done, d.done+next.Size
	default:
		batch.First, batch.Count = d.done, next.Size
	}
	report := BatchReport{Size: next.Size, Training: next.Training}
	run := d.runTogether
	if c.replicated && !d.info.WholeGraph {
		run = d.runShares
	}
	if err := run(ctx, batch, &report); err != nil {
		return err
	}
	last := batch.SliceTo == c.plan.Slices
	if !last {
		if err := d.keeper.saveState(ctx, c, batch.SliceTo); err != nil {
			return err
		}
	}
	if err := c.orderAll(wire.Order{Finish: &wire.Finish{Last: last}}); err != nil {
		return err
	}
	usage, err := gather(c, c.seats, func(r wire.Reply) *wire.Usage { return r.Usage })
	if err != nil {
		return err
	}
	report.Seconds = time.Since(start).Seconds()
	d.record(report, next, usage)
	d.done, d.setbacks = d.done+next.Size, 0
	if err := d.results.flush(); err != nil {
		return err
	}
	d.progress(d.done, true)
	return d.keeper.mark()
}

// sendBatch gives a seat an order that is followed by the batch's sources.
func (d *driver) sendBatch(seat int, order wire.Order, batch wire.Batch) error {
	if err := d.crew.order(seat, order); err != nil {
		return err
	}
	return d.crew.link.SendAll(seat, d.crew.stream, raw.Bytes(d.sources[batch.First:][:batch.Count]))
}

// collect takes the rows of a batch, or of a share of it, from these seats.
func (d *driver) collect(batch wire.Batch, seats ...int) error {
	from, to := batch.First, batch.First+batch.Count
	if d.info.WholeGraph {
		to = 1
	}
	if batch.SliceTo < d.crew.plan.Slices {
		to = from
	}
	streams := make([]frameSource, len(seats))
	for i, seat := range seats {
		streams[i] = d.crew.link.NewReader(seat)
	}
	return d.results.collect(streams, from, to)
}

func (d *driver) record(report BatchReport, planned batching.Batch, usage []wire.Usage) {
	measured := batching.Measurement{Size: report.Size, Seconds: report.Seconds}
	for _, u := range usage {
		measured.Workers = append(measured.Workers, batching.Usage{Working: u.Working, Residual: u.Residual})
		report.Messages += u.Messages
		report.NetworkBytes += u.NetworkBytes
		report.SpilledBytes += u.Spilled
		report.PeakMemory = max(report.PeakMemory, u.Peak)
		report.WorkingMemory = max(report.WorkingMemory, u.Working)
		report.ResidualMemory = max(report.ResidualMemory, u.Residual)
		report.DiskBusySeconds = max(report.DiskBusySeconds, u.DiskBusy)
		report.DiskQueueLength = max(report.DiskQueueLength, u.DiskQueue)
		report.BusiestWorkerBytes = max(report.BusiestWorkerBytes, u.NetworkBytes)
		for name, value := range u.Notes {
			d.report.Figures[name] += value.Value
		}
	}
	report.PredictedMemory = d.predicted(planned)
	measured.Spilled, measured.DiskBusy = report.SpilledBytes, report.DiskBusySeconds
	d.schedule.Observe(measured)
	d.report.Batches = append(d.report.Batches, report)
}

// predicted is the peak expected of the fullest worker, or 0 if none is.
func (d *driver) predicted(batch batching.Batch) (peak int64) {
	for seat, bytes := range batch.Predicted {
		peak = max(peak, d.crew.ready[seat].Fixed+bytes)
	}
	return peak
}

const progressPeriod = 50 * time.Millisecond

func (d *driver) progress(done int, batchEnded bool) {
	if d.Progress == nil || !batchEnded && time.Since(d.progressed) < progressPeriod {
		return
	}
	d.progressed = time.Now()
	r := d.report
	p := Progress{Done: int64(done), Total: int64(d.total), Finished: r.Batches, Workers: r.Workers, Recoveries: len(r.Recoveries)}
	if d.info.WholeGraph {
		p.Total = 0
	}
	d.Progress(p)
}
