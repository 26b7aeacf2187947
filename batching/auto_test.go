package batching

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestAutoIsNearTheBestFixedBatching(t *testing.T) {
	drifting := func(done, size int) float64 {
		return cached(0.002, 4e-6, 8000)(done, size) * (1.4 + 0.4*math.Sin(float64(done)/40_000))
	}
	hubsFirst := func(done, size int) float64 {
		return 0.003 + 0.003*(math.Sqrt(float64(done+size))-math.Sqrt(float64(done)))
	}
	// Measured: larger batches of walks take more supersteps, and longer ones.
	longTails := func(_, size int) float64 { return 0.0016*math.Pow(float64(size), 0.35) + 4.3e-6*float64(size) }
	busy := sources(600_000, 2048, linear(0.06, 8e-6))
	busy.timeNoise = 0.25
	for name, s := range map[string]system{
		"long tails":         sources(600_000, 2048, longTails),
		"busy machine":       busy,
		"cheap barriers":     sources(200_000, 1, linear(0.001, 5e-6)),
		"dear barriers":      sources(300_000, 1, linear(0.01, 5e-6)),
		"small cache":        sources(400_000, 1, cached(0.001, 5e-6, 2000)),
		"large cache":        sources(400_000, 1, cached(0.005, 5e-6, 30_000)),
		"drifting":           sources(400_000, 1, drifting),
		"hubs first":         sources(400_000, 1, hubsFirst),
		"bit lanes":          sources(8192, 512, linear(0.005, 2e-4)),
		"bit lanes in cache": sources(16384, 512, cached(0.002, 1e-4, 512)),
		"long roads":         sources(1024, 16, linear(0.05, 2e-3)),
	} {
		var ratios []float64
		best := s.bestFixed()
		for seed := range uint64(100) {
			ratios = append(ratios, s.finish(t, seed).seconds/best)
		}
		slices.Sort(ratios)
		t.Logf("%-18s best %.1f s; auto takes %.2fx in the median, %.2fx in nine runs of ten", name, best, ratios[50], ratios[90])
		if ratios[50] > 1.15 || ratios[90] > 1.1+s.timeNoise {
			t.Errorf("%s is too slow", name)
		}
	}
}

func TestAutoSettlesOnTheBestSize(t *testing.T) {
	s := sources(6_000_000, 1, cached(0.005, 5e-6, 4096))
	for seed := range uint64(10) {
		if o := s.finish(t, seed); o.usual() != 4096 || o.seconds > 1.05*s.bestFixed() {
			t.Errorf("seed %d: mostly %d, in %.2f times the best time", seed, o.usual(), o.seconds/s.bestFixed())
		}
	}
}

func TestQueuedWorkRunsInFewBatchesOfBoundedLength(t *testing.T) {
	s := sources(128, 2, linear(0.005, 0.009))
	s.Queued, s.working = true, linear(50*mib, 0)
	if o := s.finish(t, 0); len(o.batches) > 4 {
		t.Errorf("%v then %v", o.sizes(true), o.sizes(false))
	}
	s.Total = 10_000
	for _, size := range s.finish(t, 0).sizes(false) {
		if size < queuedGrains*s.Grain || s.seconds(0, size) > longSeconds {
			t.Errorf("a batch of %d", size)
		}
	}
}

// Fresh pages make a trial of a large batch dear.
func TestAutoDoesNotClimbFarWhereAGrainIsEnough(t *testing.T) {
	s := sources(16384, 512, linear(0.01, 6e-4))
	s.timeNoise = 0.03
	for seed := range uint64(10) {
		o := s.finish(t, seed)
		if sizes := append(o.sizes(true), o.sizes(false)...); slices.Max(sizes) > 8*s.Grain {
			t.Errorf("sizes %v", sizes)
		}
	}
}

// These are the figures of 512 bit lanes on two partitions.
func TestAutoTakesNoMemoryThatGainsNothing(t *testing.T) {
	for name, c := range map[string]struct {
		seconds     func(int, int) float64
		least, most int // the largest batch, in grains
	}{
		"no fixed cost": {linear(0.002, 1e-4), 1, 2},
		"slow barriers": {linear(1, 1e-4), 8, 128},
	} {
		s := sources(65536, 512, c.seconds)
		s.working, s.Budgets = linear(2*mib, 155_000), []int64{10_000 * mib, 10_000 * mib}
		s.timeNoise = 0.05
		for seed := range uint64(20) {
			o := s.finish(t, seed)
			if sizes := append(o.sizes(true), o.sizes(false)...); slices.Max(sizes) < c.least*s.Grain || slices.Max(sizes) > c.most*s.Grain {
				t.Errorf("%s: sizes %v", name, sizes)
			}
		}
	}
}

func TestAutoKeepsBatchesShort(t *testing.T) {
	for fixed, longest := range map[float64]float64{0.001: 2 * longSeconds, 20: mostSeconds} {
		s := sources(500_000, 1, linear(fixed, 0.002))
		for seed := range uint64(10) {
			o := s.finish(t, seed)
			if seconds := s.seconds(0, o.usual()); seconds > 1.2*longest {
				t.Errorf("with %g s of barriers, most batches last %.1f s", fixed, seconds)
			}
		}
	}
}

func TestAutoLeavesTheDiskBoundState(t *testing.T) {
	for _, spillsAbove := range []int{0, 64} {
		p := New(Config{Total: 1 << 16, Grain: 16, Budgets: []int64{1 << 40}, CanSpill: true})
		var o outcome
		for batch := p.Next(); batch.Size > 0; batch = p.Next() {
			m := Measurement{Size: batch.Size, Seconds: 0.005 + 0.001*float64(batch.Size), Workers: []Usage{{Working: mib}}}
			if batch.Size > spillsAbove {
				m.Spilled, m.DiskBusy = mib, m.Seconds
			}
			p.Observe(m)
			o.batches = append(o.batches, batch)
		}
		// A disk that is busy at every size is no reason for the smallest batches.
		if o.usual() != max(spillsAbove, 32) {
			t.Errorf("disk-bound above %d: mostly %d", spillsAbove, o.usual())
		}
	}
}

func TestAutoGrowsWhenMemoryIsFlat(t *testing.T) {
	for _, canSpill := range []bool{false, true} {
		s := sources(1<<20, 64, linear(0.01, 5e-6))
		s.working, s.memoryNoise, s.CanSpill = linear(890*mib, 0), 0, canSpill
		if o := s.finish(t, 0); o.usual() < 8192 {
			t.Errorf("sizes %v", o.sizes(false))
		}
	}
}

func TestAutoStaysWithinATightBudget(t *testing.T) {
	for name, working := range map[string]func(int, int) float64{
		"linear":    linear(100*mib, 0.1*mib),
		"staircase": func(_, size int) float64 { return 130 * mib * math.Ceil(float64(size)/1024) },
		"doubling":  func(_, size int) float64 { return 0.07 * mib * math.Exp2(math.Ceil(math.Log2(float64(size)))) },
	} {
		s := sources(1_000_000, 512, linear(0.2, 5e-6))
		s.working = working
		for seed := range uint64(10) {
			if o := s.finish(t, seed); o.overruns > 5 || o.usual() < 4096 {
				t.Errorf("%s: mostly %d, with %d overruns", name, o.usual(), o.overruns)
			}
		}
	}
}

func TestOverrunHalvesDownToOneUnit(t *testing.T) {
	p := New(Config{Total: 1000, Grain: 48, Budgets: []int64{mib}})
	sizes := []int{p.Next().Size}
	for p.Overran() {
		sizes = append(sizes, p.Next().Size)
	}
	if !slices.Equal(sizes, []int{48, 24, 12, 6, 3, 1}) {
		t.Errorf("tried %v", sizes)
	}
}

func TestAGrainThatNeverFitsIsNotTriedForever(t *testing.T) {
	s := sources(100_000, 512, linear(0.05, 1e-4))
	s.working = linear(10*mib, 10*mib)
	if o := s.finish(t, 0); o.overruns > 4 || o.usual() < 64 {
		t.Errorf("mostly %d, with %d overruns", o.usual(), o.overruns)
	}
}

func TestRecoversAfterAFreakSource(t *testing.T) {
	const freak = 123_456
	for _, strategy := range []Strategy{Auto, Fit} {
		s := sources(2_000_000, 16, linear(0.005, 5e-6))
		s.Strategy, s.memoryNoise, s.working = strategy, 0, linear(2*mib, 0.05*mib)
		calm := s.finish(t, 0)
		s.working = func(done, size int) float64 {
			if done <= freak && freak < done+size {
				return linear(897*mib, 0.05*mib)(done, size)
			}
			return linear(2*mib, 0.05*mib)(done, size)
		}
		if o := s.finish(t, 0); o.refused || o.overruns == 0 || o.overruns > 12 || o.seconds > 1.15*calm.seconds {
			t.Errorf("strategy %d: %.1f s against %.1f s, with %d overruns", strategy, o.seconds, calm.seconds, o.overruns)
		}
	}
}

func TestAutoKeepsToTheGrainAndLeavesNoSliver(t *testing.T) {
	for total := 2000; total < 300_000; total += total/9 + 1 {
		sizes := []int{}
		for _, batch := range sources(total, 48, linear(0.004, 1e-5)).finish(t, 0).batches {
			sizes = append(sizes, batch.Size)
		}
		last := len(sizes) - 1
		if slices.ContainsFunc(sizes[:last], func(size int) bool { return size%48 != 0 }) || 4*sizes[last] < sizes[last-1] {
			t.Errorf("%d units in %v", total, sizes)
		}
	}
}

func TestAnyMeasurementsEndTheJob(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		bytes := rapid.Int64Range(-5, 1<<40)
		config := Config{
			Strategy: Strategy(rapid.IntRange(0, 1).Draw(t, "strategy")), CanSpill: rapid.Bool().Draw(t, "spill"),
			Total: rapid.IntRange(0, 300).Draw(t, "total"), Grain: rapid.IntRange(0, 40).Draw(t, "grain"),
			Budgets: rapid.SliceOfN(bytes, 0, 3).Draw(t, "budgets"), Queued: rapid.Bool().Draw(t, "queued"),
		}
		p := New(config)
		for left := config.Total; left > 0; {
			size, foreseen := p.Next().Size, 0
			for _, batch := range p.Forecast() {
				foreseen += batch.Size
			}
			working, residual, _ := p.Curves()
			if size < 1 || size > left || foreseen != left || !(p.Seconds()+working.At(9)+residual.At(9) >= 0) {
				t.Fatalf("with %d left: size %d, forecast %d in %g s, %v, %v", left, size, foreseen, p.Seconds(), working, residual)
			}
			if rapid.IntRange(0, 5).Draw(t, "fate") == 5 && p.Overran() {
				if next := p.Next().Size; next > size/2 {
					t.Fatalf("%d follows an overrun of %d", next, size)
				}
				continue
			}
			m := Measurement{Size: size, Seconds: float64(rapid.IntRange(0, 1e5).Draw(t, "ms")) / 1000, Spilled: bytes.Draw(t, "spilled")}
			for range config.Budgets {
				m.Workers = append(m.Workers, Usage{bytes.Draw(t, "working"), bytes.Draw(t, "residual")})
			}
			p.Observe(m)
			left -= size
		}
		if p.Next().Size != 0 || !p.Trained() {
			t.Fatal("the job goes on after its end")
		}
	})
}

// BenchmarkRefit is the worst case: a bent curve that moves with every batch.
func BenchmarkRefit(b *testing.B) {
	s := sources(math.MaxInt/2, 1, cached(0.005, 5e-6, 4096))
	s.Budgets, s.memoryNoise = slices.Repeat(s.Budgets, 32), 0.05
	s.working = func(_, size int) float64 { return 1e5 * math.Pow(float64(size), 0.7) }
	s.run(b, New(s.Config), 0, func() bool { return !b.Loop() })
}
