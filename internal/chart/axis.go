package chart

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

// Unit says how an axis chooses and writes its ticks.
type Unit uint8

// The units.
const (
	Plain   Unit = iota // 0.25, 1.5k
	Count               // as Plain, with ticks at whole numbers only
	Bytes               // 512 KiB
	Seconds             // 20 ms
)

// An Axis is linear unless Log is set. A linear Y axis always includes zero.
type Axis struct {
	Label string
	Unit  Unit
	Log   bool
	// Categories, if given, name the places 0, 1, 2 and so on.
	Categories []string
}

// mostSteps bounds the gaps between an axis's ticks.
const mostSteps = 6

type span struct{ low, high float64 }

func (a Axis) shows(value float64) bool {
	return !math.IsNaN(value) && !math.IsInf(value, 0) && (value > 0 || !a.Log)
}

// snug returns a span a little wider than the values.
func (a Axis) snug(values []float64) span {
	const slack = 0.03
	if len(a.Categories) > 0 {
		return span{-0.5, float64(len(a.Categories)) - 0.5}
	}
	s := a.bounds(values)
	if a.Log {
		factor := math.Pow(s.high/s.low, slack)
		return span{s.low / factor, s.high * factor}
	}
	return span{s.low - slack*(s.high-s.low), s.high + slack*(s.high-s.low)}
}

// rounded returns a span that starts at a tick, and has room above the values.
func (a Axis) rounded(values []float64) span {
	const headroom = 0.07
	if a.Log {
		s := a.bounds(values)
		// The least value must not lie on the floor, where a bar has no height.
		low := math.Pow(a.base(s), math.Floor(a.log(s.low*0.9, s)))
		return span{low, s.high * math.Pow(s.high/low, headroom)}
	}
	if !slices.ContainsFunc(values, func(v float64) bool { return a.shows(v) && v != 0 }) {
		return span{0, 1}
	}
	s := a.bounds(append(values, 0))
	step := a.step(s)
	return span{math.Floor(s.low/step) * step, s.high + headroom*(s.high-s.low)}
}

// bounds returns a span of some width that holds all the values that show.
func (a Axis) bounds(values []float64) span {
	s := span{math.Inf(1), math.Inf(-1)}
	for _, value := range values {
		if a.shows(value) {
			s = span{min(s.low, value), max(s.high, value)}
		}
	}
	switch {
	case s.low > s.high:
		return span{1, 10}
	case s.high-s.low > 1e-9*math.Abs(s.high):
		return s
	case a.Log:
		return span{s.low / 2, s.high * 2}
	}
	reach := max(1, math.Abs(s.high)/2)
	return span{s.low - reach, s.high + reach}
}

func (a Axis) apply(axis *plot.Axis, s span) {
	axis.Min, axis.Max, axis.Padding = s.low, s.high, 0
	axis.Label.Text, axis.Label.Padding = oneLine(a.Label), margin/2
	style := textStyle(textSize)
	axis.Label.TextStyle.Font, axis.Label.TextStyle.Color = style.Font, style.Color
	axis.Tick.Label.Font, axis.Tick.Label.Color = style.Font, style.Color
	axis.Tick.Length, axis.Tick.Marker = 4, plot.ConstantTicks(a.ticks(s))
	if a.Log {
		axis.Scale = plot.LogScale{}
	}
}

func (a Axis) ticks(s span) (ticks []plot.Tick) {
	if len(a.Categories) > 0 {
		for i, name := range a.Categories {
			ticks = append(ticks, plot.Tick{Value: float64(i), Label: oneLine(name)})
		}
		return ticks
	}
	values := a.linearTicks(s)
	if a.Log {
		if powers := a.logTicks(s); len(powers) >= 2 {
			values = powers
		}
	}
	for _, value := range values {
		if a.Unit == Plain || a.Unit == Seconds || value == math.Trunc(value) {
			ticks = append(ticks, plot.Tick{Value: value, Label: a.Unit.format(value)})
		}
	}
	return ticks
}

func (a Axis) linearTicks(s span) (values []float64) {
	step := a.step(s)
	for i := math.Ceil(s.low / step); i*step <= s.high; i++ {
		values = append(values, i*step)
	}
	return values
}

// step returns a round distance between ticks.
func (a Axis) step(s span) float64 {
	least := (s.high - s.low) / mostSteps
	if a.Unit == Count || a.Unit == Bytes {
		least = max(least, 1)
	}
	if a.Unit == Bytes {
		return math.Exp2(math.Ceil(math.Log2(least)))
	}
	power := math.Pow(10, math.Floor(math.Log10(least)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*power >= least {
			return factor * power
		}
	}
	return 10 * power
}

// base is 2 for bytes, and for small counts, which experiments tend to double.
func (a Axis) base(s span) float64 {
	if a.Unit == Bytes || a.Unit == Count && s.high < 1000 {
		return 2
	}
	return 10
}

func (a Axis) log(value float64, s span) float64 { return math.Log(value) / math.Log(a.base(s)) }

func (a Axis) logTicks(s span) (values []float64) {
	first, last := math.Floor(a.log(s.low, s)), a.log(s.high, s)
	stride, factors := math.Ceil((last-first)/(mostSteps+1)), []float64{1}
	if a.base(s) == 10 && s.high/s.low < 300 {
		factors = []float64{1, 2, 5}
	}
	for exponent := math.Floor(first/stride) * stride; exponent <= last; exponent += stride {
		for _, factor := range factors {
			if value := factor * math.Pow(a.base(s), exponent); s.low <= value && value <= s.high {
				values = append(values, value)
			}
		}
	}
	return values
}

// format writes a tick, which is round enough for a few digits to be exact.
func (u Unit) format(value float64) string {
	ratio, suffixes := 1000.0, []string{"", "k", "M", "G", "T"}
	switch {
	case value == 0:
		return "0"
	case u == Bytes:
		ratio, suffixes = 1024, []string{" B", " KiB", " MiB", " GiB", " TiB"}
	case u == Seconds:
		value, suffixes = value*1e6, []string{" µs", " ms", " s"}
	}
	for len(suffixes) > 1 && math.Abs(value) >= ratio*(1-1e-9) {
		value, suffixes = value/ratio, suffixes[1:]
	}
	return strings.Replace(strconv.FormatFloat(value, 'g', 6, 64), "e-0", "e-", 1) + suffixes[0]
}
