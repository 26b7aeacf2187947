package master

import (
	"github.com/volley/volley/batching"
	"github.com/volley/volley/configs"
)

// forecastBatches ends a dry run's training.
func (d *driver) forecastBatches(planner *batching.Planner) {
	f := d.report.Forecast
	f.Seconds = d.seconds() + planner.Seconds()
	batches := planner.Forecast()
	if d.batchesGiven() {
		batches = d.predictGiven(planner)
	}
	for _, batch := range batches {
		if last := len(f.Batches) - 1; last < 0 || f.Batches[last].Size != batch.Size {
			f.Batches = append(f.Batches, PlannedBatch{Size: batch.Size})
		}
		planned := &f.Batches[len(f.Batches)-1]
		planned.Count++
		planned.PredictedMemory = max(planned.PredictedMemory, d.predicted(batch))
		f.PeakMemory = max(f.PeakMemory, planned.PredictedMemory)
	}
	for _, batch := range d.report.Batches {
		f.PeakMemory = max(f.PeakMemory, batch.PeakMemory)
	}
	if !d.remote() {
		// The workers fill this process together, beside what is not theirs.
		var budgets int64
		for _, ready := range d.crew.ready {
			budgets += ready.Fixed + ready.Budget
		}
		f.PeakMemory = d.process.Cap - budgets + f.PeakMemory*int64(d.crew.seats)
	}
	if d.split == configs.ByWalks && d.done < d.total {
		d.guessRankedOutput()
	}
}

func (d *driver) predictGiven(planner *batching.Planner) (batches []batching.Batch) {
	working, residual, ok := planner.Curves()
	start := 0
	for _, end := range d.batchEnds() {
		batch := batching.Batch{Size: end - start}
		if ok {
			batch.Predicted = []int64{int64(working.At(batch.Size) + residual.At(start))}
		}
		batches, start = append(batches, batch), end
	}
	return batches
}

// guessRankedOutput gives an upper bound, as slices yield no row before the last.
func (d *driver) guessRankedOutput() {
	const scoreAndCommas = 15
	perSource := min(d.total, d.report.Vertices)
	if top := d.crew.plan.Result.Top; top > 0 {
		perSource = min(perSource, top)
	}
	f := d.report.Forecast
	f.Rows = int64(len(d.sources)) * int64(perSource)
	f.OutputBytes = f.Rows * int64(2*len(d.graph.IDs.Append(nil, uint32(d.report.Vertices/2)))+scoreAndCommas)
}

// forecastOutput scales the CSV that training wrote up to the whole job.
func (j *job) forecastOutput() {
	if f := j.report.Forecast; f.Rows == 0 && j.done > 0 {
		scale := float64(j.total) / float64(j.done)
		f.Rows, f.OutputBytes = int64(scale*float64(j.results.position.Total)), int64(scale*float64(f.OutputBytes))
	}
}
