package master

import (
	"github.com/volley/volley/batching"
	"github.com/volley/volley/tasks"
)

// forecast ends a dry run's training.
func (e *execution) forecast(planner *batching.Planner) {
	s, report := e.state, e.recorder.report
	f := report.Forecast
	f.Seconds = e.recorder.elapsed().Seconds() + planner.Seconds()
	for _, batch := range s.work.Forecast(planner) {
		if last := len(f.Batches) - 1; last < 0 || f.Batches[last].Size != batch.Size {
			f.Batches = append(f.Batches, PlannedBatch{Size: batch.Size})
		}
		planned := &f.Batches[len(f.Batches)-1]
		planned.Count++
		planned.PredictedMemory = max(planned.PredictedMemory, predictedPeak(batch, e.ready))
		f.PeakMemory = max(f.PeakMemory, planned.PredictedMemory)
	}
	for _, batch := range report.Batches {
		f.PeakMemory = max(f.PeakMemory, batch.PeakMemory)
	}
	if !e.policy.Remote {
		// The workers fill this process together, beside what is not theirs.
		var budgets int64
		for _, ready := range e.ready {
			budgets += ready.Fixed + ready.Budget
		}
		f.PeakMemory = report.MemoryCap - (budgets-f.PeakMemory*int64(len(e.ready)))*int64(e.fleet.Layout.Teams())
	}
	if s.work.BySlices() && !s.finished() {
		f.boundRankedOutput(s)
	}
}

// boundRankedOutput gives an upper bound, as slices yield no row before the last.
func (f *Forecast) boundRankedOutput(s *jobState) {
	const scoreAndCommas = 15
	ids := s.graph.IDs
	perSource := min(s.work.Total, ids.Len())
	if top := s.plan.Result.Top; top > 0 {
		perSource = min(perSource, top)
	}
	f.Rows = int64(len(s.sources)) * int64(perSource)
	f.OutputBytes = f.Rows * int64(2*len(ids.Append(nil, uint32(ids.Len()/2)))+scoreAndCommas)
}

// scaleOutput scales the rows that training wrote up to the whole job.
func (f *Forecast) scaleOutput(result tasks.Result, rows int64, done, total int) {
	if f.Rows > 0 || done == 0 {
		return
	}
	scale := float64(total) / float64(done)
	if result.Shape == tasks.Summed { // more sources change the sums, and add no rows
		scale = 1
	}
	if result.Reduce != nil {
		result = result.Reduce.Result
	}
	if f.Rows = int64(scale * float64(rows)); result.Best > 0 && f.Rows > int64(result.Best) {
		f.Rows, scale = int64(result.Best), float64(result.Best)/float64(rows)
	}
	f.OutputBytes = int64(scale * float64(f.OutputBytes))
}
