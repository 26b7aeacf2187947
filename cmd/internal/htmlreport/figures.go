package htmlreport

import (
	"fmt"
	"slices"

	"github.com/volley/volley/internal/chart"
	"github.com/volley/volley/master"
)

// mostMarks bounds the bars or points of a series, and so the size of the page.
const mostMarks = 120

// A batchSeries picks one value from each batch.
type batchSeries struct {
	name  string
	style chart.Style
	value func(master.BatchReport) float64
}

// byBatch draws values against the batch's number. Of too many batches, each
// mark shows the greatest value among its neighbours, so that no peak is lost.
func byBatch(r *master.Report, title string, unit chart.Unit, caption string, all ...batchSeries) figure {
	f := figure{chart.Chart{Title: title, X: chart.Axis{Label: "batch", Unit: chart.Count}, Y: chart.Axis{Unit: unit}}, caption}
	group := (len(r.Batches) + mostMarks - 1) / mostMarks
	if group > 1 {
		f.Caption += fmt.Sprintf(" Each mark is the greatest of %d batches.", group)
	}
	for _, s := range all {
		series := chart.Series{Name: s.name, Style: s.style}
		for first := 0; first < len(r.Batches); first += group {
			greatest := 0.0
			for _, b := range r.Batches[first:min(first+group, len(r.Batches))] {
				greatest = max(greatest, s.value(b))
			}
			if greatest > 0 {
				series.Points = append(series.Points, chart.Point{X: float64(first + 1), Y: greatest})
			}
		}
		f.Series = append(f.Series, series)
	}
	return f
}

// byKind makes bars of a value, those of training batches in their own colour.
func byKind(value func(master.BatchReport) float64) []batchSeries {
	only := func(training bool) func(master.BatchReport) float64 {
		return func(b master.BatchReport) float64 {
			if b.Training != training {
				return 0
			}
			return value(b)
		}
	}
	return []batchSeries{{"batch", chart.Bars, only(false)}, {"training batch", chart.Bars, only(true)}}
}

func batchFigures(r *master.Report) []figure {
	if len(r.Batches) < 2 {
		return nil
	}
	sizes := byBatch(r, "Batch sizes", chart.Count, "Larger batches share each superstep among more work, and need more memory.",
		byKind(func(b master.BatchReport) float64 { return float64(b.Size) })...)
	sizes.Y.Label = r.Split
	times := byBatch(r, "Time per batch", chart.Seconds, "Attempts that had to be repeated are not counted here.",
		byKind(func(b master.BatchReport) float64 { return b.Seconds })...)
	reruns := chart.Rule{Name: "run again", Vertical: true}
	for _, recovery := range r.Recoveries[:min(len(r.Recoveries), mostMarks)] {
		reruns.At = append(reruns.At, float64(recovery.Batch+1))
	}
	times.Rules = []chart.Rule{reruns}
	return []figure{sizes, times}
}

func trafficFigures(r *master.Report) []figure {
	if len(r.Batches) < 2 {
		return nil
	}
	figures := []figure{byBatch(r, "Bytes moved", chart.Bytes, "Messages for a worker's own vertices never reach the network.",
		batchSeries{"between workers", chart.Bars, func(b master.BatchReport) float64 { return float64(b.NetworkBytes) }},
		batchSeries{"spilled to disk", chart.Bars, func(b master.BatchReport) float64 { return float64(b.SpilledBytes) }})}
	if t := sum(r.Batches); t.diskBusy > 0 && (t.spilled > 0 || r.EdgesStreamed) {
		figures = append(figures, byBatch(r, "Disk time", chart.Seconds,
			"Where the two are close, the disk set the pace. Other programs' use of the disk counts too.",
			batchSeries{"whole batch", chart.Bars, func(b master.BatchReport) float64 { return b.Seconds }},
			batchSeries{"disk busy", chart.Bars, func(b master.BatchReport) float64 { return b.DiskBusySeconds }}))
	}
	return figures
}

// stepFigures lays the recorded supersteps of all batches end to end.
func stepFigures(r *master.Report) []figure {
	var steps []master.StepReport
	switches := chart.Rule{Name: "mode switch", Vertical: true}
	for _, b := range r.Batches {
		for i, step := range b.Steps {
			if i > 0 && step.Async != b.Steps[i-1].Async {
				switches.At = append(switches.At, float64(len(steps))+0.5)
			}
			steps = append(steps, step)
		}
	}
	if len(steps) < 2 {
		return nil
	}
	axis := chart.Axis{Label: "superstep, batch after batch", Unit: chart.Count}
	if all := sum(r.Batches).supersteps; all > len(steps) {
		axis.Label += fmt.Sprintf(" (%s of %s were recorded)", count(len(steps)), count(all))
	}
	draw := func(title string, unit chart.Unit, caption string, value func(master.StepReport) float64) figure {
		return figure{chart.Chart{Title: title, X: axis, Y: chart.Axis{Unit: unit}, Series: byMode(steps, value),
			Rules: []chart.Rule{switches}, Wide: len(steps) > mostMarks}, caption}
	}
	return []figure{
		draw("Messages per superstep", chart.Count, "Tall peaks set the memory that a batch needs.",
			func(s master.StepReport) float64 { return float64(s.Messages) }),
		draw("Time per superstep", chart.Seconds, "A superstep lasts until its slowest worker reaches the barrier.",
			func(s master.StepReport) float64 { return s.Seconds }),
	}
}

func byMode(steps []master.StepReport, value func(master.StepReport) float64) []chart.Series {
	sync, async := chart.Series{Style: chart.Bars}, chart.Series{Name: "stretch without barriers", Style: chart.Bars}
	if slices.ContainsFunc(steps, func(s master.StepReport) bool { return s.Async }) {
		sync.Name = "superstep"
	}
	for i, step := range steps {
		series := &sync
		if step.Async {
			series = &async
		}
		series.Points = append(series.Points, chart.Point{X: float64(i + 1), Y: value(step)})
	}
	return []chart.Series{sync, async}
}
