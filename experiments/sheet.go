package experiments

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/volley/volley/internal/chart"
)

// A sheet is the runs of one panel.
type sheet struct {
	title, xLabel string
	measures      []measure
	samples       []sample
	// estimates are rows that nobody measured. They are never charted.
	estimates []sample
	note      string
	timeline  bool
	logScale  bool
}

// A cell is the repeats of one setting.
type cell []sample

// cells groups samples by setting, in the order first run.
func cells(samples []sample) (groups []cell) {
	for _, s := range samples {
		i := slices.IndexFunc(groups, func(c cell) bool { return c[0].series == s.series && c[0].x == s.x })
		if i < 0 {
			i, groups = len(groups), append(groups, nil)
		}
		groups[i] = append(groups[i], s)
	}
	return groups
}

// absent is the reason that a setting has no figures. One overload among the
// repeats is enough: the others' times would flatter it.
func (c cell) absent() string {
	for _, s := range c {
		if s.absent != "" {
			return s.absent
		}
	}
	return ""
}

// spread returns the least, the median and the greatest value of a measure.
func (c cell) spread(measure int) (low, median, high float64) {
	if c.absent() != "" {
		return math.NaN(), math.NaN(), math.NaN()
	}
	values := make([]float64, len(c))
	for i, s := range c {
		values[i] = s.values[measure]
	}
	slices.Sort(values)
	n := len(values)
	return values[0], (values[(n-1)/2] + values[n/2]) / 2, values[n-1]
}

// addEstimate scales each series' last setting to a graph of so many arcs.
func (s *sheet) addEstimate(name string, arcs float64) {
	lastX := s.samples[len(s.samples)-1].x
	for _, c := range cells(s.samples) {
		if c[0].x != lastX || c.absent() != "" {
			continue
		}
		estimate := sample{series: fmt.Sprintf("%s on %s (estimate)", c[0].series, name), x: lastX}
		for i, m := range s.measures {
			_, value, _ := c.spread(i)
			if value *= arcs / float64(c[0].report.Arcs); !m.linear {
				value = math.NaN()
			}
			estimate.values = append(estimate.values, value)
		}
		s.estimates = append(s.estimates, estimate)
	}
	s.note = fmt.Sprintf("An estimate is not a measurement: it is the series' last row times the ratio of %s's %.3g arcs to this graph's. "+
		"It assumes the same mean degree, and counts the fixed buffers as if they grew too.", name, arcs)
}

func (s *sheet) chart() chart.Chart {
	if s.timeline {
		return s.timelineChart()
	}
	m := s.measures[0]
	c := chart.Chart{Title: s.title, X: chart.Axis{Label: s.xLabel}, Y: chart.Axis{Label: m.name, Unit: m.unit, Log: s.logScale}}
	c.Wide = s.logScale
	style := chart.LinePoints
	if _, err := strconv.ParseFloat(s.samples[0].x, 64); err != nil {
		style = chart.Bars
	}
	for _, group := range cells(s.samples) {
		first := group[0]
		if !slices.Contains(c.X.Categories, first.x) {
			c.X.Categories = append(c.X.Categories, first.x)
		}
		i := slices.IndexFunc(c.Series, func(series chart.Series) bool { return series.Name == first.series })
		if i < 0 {
			i, c.Series = len(c.Series), append(c.Series, chart.Series{Name: first.series, Style: style})
		}
		point := chart.Point{X: float64(slices.Index(c.X.Categories, first.x)), Note: group.absent()}
		point.Note, _, _ = strings.Cut(point.Note, ":")
		point.Low, point.Y, point.High = group.spread(0)
		c.Series[i].Points = append(c.Series[i].Points, point)
	}
	return c
}

// timelineChart shows each setting's first run. Its slope is throughput.
func (s *sheet) timelineChart() chart.Chart {
	c := chart.Chart{Title: s.title, X: chart.Axis{Label: "time", Unit: chart.Seconds}, Y: chart.Axis{Label: "work done"}}
	for _, group := range cells(s.samples) {
		series := chart.Series{Name: group[0].x, Style: chart.Line, Points: []chart.Point{{}}}
		if report := group[0].report; report != nil {
			var at chart.Point
			for _, b := range report.Batches {
				for _, step := range b.Steps {
					at.X, at.Y = at.X+step.Seconds, at.Y+float64(step.Work)
					series.Points = append(series.Points, at)
				}
			}
		}
		c.Series = append(c.Series, series)
	}
	return c
}
