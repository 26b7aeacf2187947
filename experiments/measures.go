package experiments

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/volley/volley/internal/chart"
	"github.com/volley/volley/master"
)

// A measure is one number of a run.
type measure struct {
	name string
	unit chart.Unit
	// linear says that it grows in proportion to the graph, for estimates.
	linear bool
	read   func(outcome) float64
}

// An outcome is a run. It has no report if it overloaded.
type outcome struct {
	*master.Report
	price    float64 // of a worker for an hour
	linkRate int64   // bits a second; 0 if not limited
}

type batch = master.BatchReport

func (o outcome) sum(of func(batch) float64) (total float64) {
	for _, b := range o.Batches {
		total += of(b)
	}
	return total
}

func (o outcome) most(of func(batch) float64) (most float64) {
	for _, b := range o.Batches {
		most = max(most, of(b))
	}
	return most
}

func (o outcome) supersteps() float64 {
	return o.sum(func(b batch) float64 { return float64(b.Supersteps) })
}

func (o outcome) messages() float64 {
	return o.sum(func(b batch) float64 { return float64(b.Messages) })
}

func (o outcome) holdSeconds() (seconds float64) {
	for _, change := range o.ModeSwitches {
		seconds = max(seconds, change.HoldSeconds)
	}
	return seconds
}

// linkSeconds is how long the busiest link of each batch needs for what it sends.
func (o outcome) linkSeconds() float64 {
	if o.linkRate == 0 {
		return math.NaN()
	}
	return o.sum(func(b batch) float64 { return 8 * float64(b.BusiestWorkerBytes) }) / float64(o.linkRate)
}

func figure(name string) measure {
	return measure{unit: chart.Plain, read: func(o outcome) float64 { return o.Figures[name] }}
}

var measures = map[string]measure{
	"time":      {unit: chart.Seconds, read: func(o outcome) float64 { return o.Seconds.Compute }},
	"load time": {unit: chart.Seconds, read: func(o outcome) float64 { return o.Seconds.Load }},
	"link time": {unit: chart.Seconds, linear: true, read: outcome.linkSeconds},
	"cost": {unit: chart.Plain, read: func(o outcome) float64 {
		return o.Seconds.Total / 3600 * float64(o.Workers) * o.price
	}},
	"memory per worker": {unit: chart.Bytes, linear: true, read: func(o outcome) float64 {
		return o.most(func(b batch) float64 { return float64(b.PeakMemory) })
	}},
	"residual per worker": {unit: chart.Bytes, linear: true, read: func(o outcome) float64 {
		return o.most(func(b batch) float64 { return float64(b.ResidualMemory) })
	}},
	"traffic per worker": {unit: chart.Bytes, linear: true, read: func(o outcome) float64 {
		return o.sum(func(b batch) float64 { return float64(b.NetworkBytes) }) / float64(o.Workers)
	}},
	"spilled": {unit: chart.Bytes, read: func(o outcome) float64 {
		return o.sum(func(b batch) float64 { return float64(b.SpilledBytes) })
	}},
	"disk busy": {unit: chart.Seconds, read: func(o outcome) float64 {
		return o.sum(func(b batch) float64 { return b.DiskBusySeconds })
	}},
	"disk queue": {unit: chart.Plain, read: func(o outcome) float64 {
		return o.most(func(b batch) float64 { return b.DiskQueueLength })
	}},
	"batches":                {unit: chart.Count, read: func(o outcome) float64 { return float64(len(o.Batches)) }},
	"barriers":               {unit: chart.Count, read: outcome.supersteps},
	"messages":               {unit: chart.Plain, linear: true, read: outcome.messages},
	"messages per superstep": {unit: chart.Plain, read: func(o outcome) float64 { return o.messages() / max(o.supersteps(), 1) }},
	"replication":            {unit: chart.Plain, read: func(o outcome) float64 { return o.ReplicationFactor }},
	"switches":               {unit: chart.Count, read: func(o outcome) float64 { return float64(len(o.ModeSwitches)) }},
	"longest switch":         {unit: chart.Seconds, read: outcome.holdSeconds},
	"updates":                figure("updates"),
	"arcs read":              figure("arcs_read"),
	"aborts":                 figure("aborts"),
	"still active":           figure("still_active"),
}

func findMeasures(names []string) ([]measure, error) {
	found := make([]measure, len(names))
	for i, name := range names {
		var ok bool
		if found[i], ok = measures[name]; !ok {
			return nil, fmt.Errorf("there is no measure %q; there are %q", name, slices.Sorted(maps.Keys(measures)))
		}
		found[i].name = name
	}
	return found, nil
}

// A sample is one run's line of a sheet.
type sample struct {
	series, x string
	// values has one element per measure, which is NaN where there is none.
	values []float64
	// absent says why there are no values: "overload", for one.
	absent string
	report *master.Report
}

func newSample(series, x string, o outcome, wanted []measure) sample {
	s := sample{series: series, x: x, report: o.Report, values: slices.Repeat([]float64{math.NaN()}, len(wanted))}
	if o.Report == nil {
		s.absent = "overload"
		return s
	}
	for i, m := range wanted {
		s.values[i] = m.read(o)
	}
	return s
}
