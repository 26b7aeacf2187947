package batching

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func Example() {
	planner := New(Config{Strategy: Fit, Total: 1024, Budgets: []int64{400_000}})
	var sizes []int
	var kept int64
	for batch := planner.Next(); batch.Size > 0; batch = planner.Next() {
		// Here a unit takes 1000 bytes while it runs, and leaves 250 behind.
		kept += 250 * int64(batch.Size)
		planner.Observe(Measurement{Size: batch.Size, Workers: []Usage{{Working: 1000 * int64(batch.Size), Residual: kept}}})
		sizes = append(sizes, batch.Size)
	}
	fmt.Println(sizes)
	// Output: [2 4 8 16 32 64 338 273 207 80]
}

func TestFitGivesFallingSizesThatFillTheBudget(t *testing.T) {
	for _, exponent := range []float64{0.8, 1, 1.2} {
		for seed := range uint64(20) {
			s := walks(Fit)
			s.Grain, s.memoryNoise = 100, 0.003
			s.working = func(_, size int) float64 { return 3*mib + 300*mib*math.Pow(float64(size)/300, exponent) }
			o := s.finish(t, seed)
			planned := o.sizes(false)
			if !slices.Equal(o.sizes(true), []int{2, 4, 8, 16, 32, 64}) || len(planned) < 2 || o.overruns > 0 ||
				!slices.IsSortedFunc(planned, func(a, b int) int { return b - a }) || slices.Max(o.peaks) < 0.85*450*mib {
				t.Fatalf("exponent %g: %v then %v, %d overruns, peak %.0f MiB", exponent, o.sizes(true), planned, o.overruns, slices.Max(o.peaks)/mib)
			}
			for i, batch := range o.batches {
				if !batch.Training && math.Abs(float64(batch.Predicted[0])/o.peaks[i]-1) > 0.15 {
					t.Fatalf("exponent %g: predicted %d, used %.0f", exponent, batch.Predicted[0], o.peaks[i])
				}
			}
		}
	}
}

func TestFitSolvesEquationFive(t *testing.T) {
	s := walks(Fit)
	o, done := s.finish(t, 0), 0
	for _, batch := range o.batches[:len(o.batches)-1] {
		exact := (450*mib - s.residualPerUnit*float64(done) - 3*mib) / mib
		if size := float64(batch.Size); !batch.Training && (size > exact || size < 0.9*exact) {
			t.Errorf("a batch of %d where %.1f fit", batch.Size, exact)
		}
		done += batch.Size
	}
}

func TestFitDoesNotTrustACurveFarBeyondItsData(t *testing.T) {
	s := sources(600_000, 1, linear(0.001, 1e-6))
	s.Strategy, s.memoryNoise = Fit, 0
	// Buffers come in steps, so small batches all look alike.
	s.working = func(_, size int) float64 { return 4 * mib * math.Ceil(float64(size)/1000) }
	if o := s.finish(t, 0); o.overruns > 0 || slices.Max(o.peaks) < 0.8*900*mib {
		t.Errorf("%v then %v, with %d overruns", o.sizes(true), o.sizes(false), o.overruns)
	}
}

func TestNoisyCurvesExtrapolate(t *testing.T) {
	for _, truth := range []Curve{{1e6, 1, 0}, {1e6, 1, 3e7}, {1e6, 0.8, 1e6}, {1e6, 1.3, 1e6}} {
		var misses []float64
		for seed := range uint64(100) {
			random := rand.New(rand.NewPCG(seed, 1))
			var s series
			for size := 2; size <= 512; size *= 2 {
				s.add(size, truth.At(size)*(1+0.03*random.NormFloat64()))
			}
			misses = append(misses, math.Abs(s.fit().At(5000)/truth.At(5000)-1))
		}
		slices.Sort(misses)
		if misses[50] > 0.1 || misses[99] > 0.75 {
			t.Errorf("%+v: missed by %.2f in the median and %.2f at worst", truth, misses[50], misses[99])
		}
	}
}

// These are measured: 898 walks from each vertex of a social graph then took 229.8 MiB.
func TestRoundedBuffersDoNotBendTheCurve(t *testing.T) {
	var s series
	for i, used := range []float64{3.2, 3.8, 4.8, 7.8, 11.8, 18.8} {
		s.add(2<<i, used*mib)
	}
	if got := s.fit().At(898) / mib; math.Abs(got/229.8-1) > 0.1 {
		t.Errorf("predicted %.1f MiB", got)
	}
}

func TestAwkwardSeriesGiveSaneCurves(t *testing.T) {
	for name, value := range map[string]func(size float64) float64{
		"zero":    func(float64) float64 { return 0 },
		"flat":    func(float64) float64 { return 5e6 },
		"falling": func(size float64) float64 { return 1e6 / size },
		"late":    func(size float64) float64 { return max(0, size-40) },
		"early":   func(size float64) float64 { return max(0, 40-size) },
		"steep":   math.Exp2,
	} {
		var s series
		for size := 1; size <= 64; size *= 2 {
			s.add(size, value(float64(size)))
			if c := s.fit(); !(c.A >= 0 && c.C >= 0 && c.B >= leastExponent && c.B <= mostExponent) || math.IsInf(c.At(1e6), 0) {
				t.Errorf("%s up to %d: %+v", name, size, c)
			}
		}
	}
}

func TestPlansForTheWorkerFullestForItsBudget(t *testing.T) {
	p := New(Config{Strategy: Fit, Total: 1 << 20, Budgets: []int64{1e7, 1e6, 4e6}})
	var done int64
	for !p.Trained() {
		size := p.Next().Size
		w := int64(size)
		done += w
		p.Observe(Measurement{Size: size, Workers: []Usage{{3000 * w, 30 * done}, {500 * w, 10 * done}, {1000 * w, 0}}})
	}
	batch := p.Next()
	if batch.Size < 1750 || batch.Size > 1980 || math.Abs(float64(batch.Predicted[2])/1000/float64(batch.Size)-1) > 0.01 {
		t.Errorf("planned %+v where the second worker has room for 1979", batch)
	}
	working, residual, ok := p.Curves()
	if !ok || math.Abs(working.At(1000)-5e5) > 1 || math.Abs(residual.At(1000)-1e4) > 1 {
		t.Errorf("curves %+v and %+v", working, residual)
	}
}

func TestResidualThatFillsTheBudget(t *testing.T) {
	for _, strategy := range []Strategy{Fit, Auto} {
		s := walks(strategy)
		s.Total, s.seconds = 10_000, linear(0.1, 0.004)
		if o := s.finish(t, 0); !o.refused || o.overruns > 5 {
			t.Errorf("strategy %d without spilling: refused %t after %d overruns", strategy, o.refused, o.overruns)
		}
		s.CanSpill = true
		if o := s.finish(t, 0); o.usual() < 60 || len(o.batches) > 150 || o.spilled > 10_000*0.3*mib {
			t.Errorf("strategy %d spilled %d MiB in %v", strategy, o.spilled/mib, o.sizes(false))
		}
	}
}

func TestForecastComesEarlyAndComesTrue(t *testing.T) {
	for name, s := range map[string]system{
		"fit":       walks(Fit),
		"auto":      sources(5_000_000, 1, linear(0.002, 5e-6)),
		"slow auto": sources(100_000, 512, linear(0, 0.003)),
	} {
		s.timeNoise = 0
		p := New(s.Config)
		if _, _, ok := p.Curves(); ok || p.Trained() || p.Next().Predicted != nil {
			t.Errorf("%s: knows something before any batch", name)
		}
		training := s.run(t, p, 0, p.Trained)
		forecast, seconds := p.Forecast(), p.Seconds()
		_, _, fitted := p.Curves()
		units := p.done
		for _, batch := range forecast {
			units += batch.Size
		}
		rest := s.run(t, p, 0, never)
		if !fitted || units != s.Total || training.seconds > rest.seconds/5 || math.Abs(seconds/rest.seconds-1) > 0.15 {
			t.Errorf("%s: after %.2f s, forecast %d units and %.2f s; took %.2f s", name, training.seconds, units, seconds, rest.seconds)
		}
		if s.Strategy != Fit {
			continue
		}
		for i, batch := range forecast[:2] {
			if math.Abs(float64(batch.Size)/float64(rest.batches[i].Size)-1) > 0.05 || math.Abs(float64(batch.Predicted[0])/rest.peaks[i]-1) > 0.05 {
				t.Errorf("forecast %+v, ran %+v", batch, rest.batches[i])
			}
		}
	}
}
