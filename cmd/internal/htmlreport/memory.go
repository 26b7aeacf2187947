package htmlreport

import (
	"fmt"
	"math"

	"github.com/volley/volley/internal/chart"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/master"
)

func memoryFigures(r *master.Report) []figure {
	if r.Curves == nil {
		return []figure{peakFigure(r)}
	}
	working := fitFigure(r, "Working memory by batch size", r.Split+" in the batch",
		"The planner sizes batches from this curve, so that they stay under the line.")
	residual := fitFigure(r, "Residual memory by work done", r.Split+" finished",
		"Results that wait for later batches leave those batches less room.")
	done, stride := 0, 1+len(r.Batches)/mostMarks
	for i, b := range r.Batches {
		done += b.Size
		// Of many batches, the first are all kept: their sizes differ the most.
		if i < mostMarks/4 || i%stride == 0 || i == len(r.Batches)-1 {
			addMeasurement(&working, b.Training, b.Size, b.WorkingMemory)
			addMeasurement(&residual, b.Training, done, b.ResidualMemory)
		}
	}
	largest := 1
	for _, b := range r.Batches {
		largest = max(largest, b.Size)
	}
	if r.Forecast != nil {
		for _, b := range r.Forecast.Batches {
			largest, done = max(largest, b.Size), done+b.Size*b.Count
		}
	}
	addCurve(&working, r.Curves.Working, largest)
	addCurve(&residual, r.Curves.Residual, done)
	return []figure{working, residual, peakFigure(r)}
}

// fitFigure starts a figure of measured points under a curve. Training doubles
// its sizes, so the axes are logarithmic.
func fitFigure(r *master.Report, title, workload, caption string) figure {
	return figure{chart.Chart{
		Title:  title,
		X:      chart.Axis{Label: workload, Unit: chart.Count, Log: true},
		Y:      chart.Axis{Unit: chart.Bytes, Log: true},
		Series: []chart.Series{{Name: "batch", Style: chart.Points}, {Name: "training batch", Style: chart.Points}},
		Rules:  []chart.Rule{{Name: "budget less the graph", At: []float64{float64(r.WorkerBudget - r.GraphMemory)}}},
	}, caption}
}

func addMeasurement(f *figure, training bool, workload int, bytes int64) {
	series := &f.Series[0]
	if training {
		series = &f.Series[1]
	}
	series.Points = append(series.Points, chart.Point{X: float64(workload), Y: float64(bytes)})
}

// addCurve draws a curve from the least measured workload up to greatest.
func addCurve(f *figure, c master.Curve, greatest int) {
	const segments = 48
	least := float64(greatest)
	for _, s := range f.Series {
		for _, p := range s.Points {
			least = min(least, max(p.X, 1))
		}
	}
	curve := chart.Series{Name: "fit", Style: chart.Line}
	for i := range segments + 1 {
		w := least * math.Pow(float64(greatest)/least, float64(i)/segments)
		curve.Points = append(curve.Points, chart.Point{X: w, Y: c.A*math.Pow(w, c.B) + c.C})
	}
	f.Series = append(f.Series, curve)
	f.Caption += fmt.Sprintf(" The fit for a workload W is %.7g × W^%.2f + %.0f bytes.", c.A, c.B, c.C)
}

func peakFigure(r *master.Report) figure {
	counted := "Counted bytes, the graph included."
	if r.SharedGraphMemory > 0 {
		counted = "Counted bytes, without the " + memory.Format(r.SharedGraphMemory) + " of edges that the workers share."
	}
	f := byBatch(r, "Peak memory of the fullest worker", chart.Bytes,
		counted+" The cap is on the resident memory of the master's whole process.",
		batchSeries{"measured", chart.Bars, func(b master.BatchReport) float64 { return float64(b.PeakMemory) }},
		batchSeries{"predicted", chart.Points, func(b master.BatchReport) float64 { return float64(b.PredictedMemory) }})
	f.Rules = []chart.Rule{
		{Name: "worker's budget", At: []float64{float64(r.WorkerBudget)}},
		{Name: "--memory cap", At: []float64{float64(r.MemoryCap)}},
	}
	// Far below their limits, the bars would be too flat to read on a linear axis.
	var peak int64
	for _, b := range r.Batches {
		peak = max(peak, b.PeakMemory)
	}
	f.Y.Log = max(r.MemoryCap, r.WorkerBudget) > 10*peak
	return f
}
