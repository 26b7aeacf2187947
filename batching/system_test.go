package batching

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

const mib = 1 << 20

// A system is a simulated job on simulated workers.
type system struct {
	Config
	// seconds and working describe a batch that starts at a position.
	seconds, working func(done, size int) float64
	residualPerUnit  float64
	// timeNoise and memoryNoise are relative standard deviations.
	timeNoise, memoryNoise float64
}

// An outcome is a job as it went.
type outcome struct {
	batches  []Batch
	peaks    []float64 // of the first worker
	seconds  float64   // without noise
	overruns int
	spilled  int64
	refused  bool
}

func (o outcome) sizes(training bool) (sizes []int) {
	for _, b := range o.batches {
		if b.Training == training {
			sizes = append(sizes, b.Size)
		}
	}
	return sizes
}

// usual returns the size in which most of the work was done.
func (o outcome) usual() (size int) {
	work := map[int]int{}
	for _, b := range o.batches {
		if work[b.Size] += b.Size; work[b.Size] > work[size] {
			size = b.Size
		}
	}
	return size
}

func linear(fixed, perUnit float64) func(int, int) float64 {
	return func(_, size int) float64 { return fixed + perUnit*float64(size) }
}

// run drives a planner until the job ends or stop says so.
func (s system) run(t testing.TB, p *Planner, seed uint64, stop func() bool) (o outcome) {
	t.Helper()
	random := rand.New(rand.NewPCG(seed, 7))
	poorest := float64(slices.Min(s.Budgets))
	for held := slices.Max(p.held); p.done < s.Total && !stop(); {
		batch := p.Next()
		if batch.Size < 1 || p.done+batch.Size > s.Total {
			t.Fatalf("a batch of %d with %d of %d done", batch.Size, p.done, s.Total)
		}
		m, seconds := Measurement{Size: batch.Size}, s.seconds(p.done, batch.Size)
		working := s.working(p.done, batch.Size) * (1 + s.memoryNoise*random.NormFloat64())
		excess := held + working - poorest
		if excess > 0 && !s.CanSpill {
			o.overruns++
			o.seconds += seconds / 2
			if o.refused = !p.Overran(); o.refused {
				break
			}
			continue
		}
		o.batches, o.peaks = append(o.batches, batch), append(o.peaks, min(held+working, poorest))
		if excess > 0 {
			m.Spilled, m.DiskBusy = int64(excess), excess/(200*mib)
			seconds = max(seconds, m.DiskBusy)
			working, held = poorest-held, max(0, held-excess)
		}
		held = min(poorest, held+s.residualPerUnit*float64(batch.Size))
		m.Workers = slices.Repeat([]Usage{{int64(working), int64(held)}}, len(s.Budgets))
		m.Seconds = seconds * math.Exp(s.timeNoise*random.NormFloat64())
		p.Observe(m)
		o.seconds, o.spilled = o.seconds+seconds, o.spilled+m.Spilled
	}
	return o
}

func never() bool { return false }

func (s system) finish(t testing.TB, seed uint64) outcome {
	t.Helper()
	return s.run(t, New(s.Config), seed, never)
}

// bestFixed returns the noiseless time of the best equal batches that fit.
func (s system) bestFixed() float64 {
	best := math.Inf(1)
	for size := max(1, s.Grain); size < 2*s.Total && s.working(0, size) <= float64(slices.Min(s.Budgets)); size *= 2 {
		seconds := 0.0
		for done := 0; done < s.Total; done += size {
			seconds += s.seconds(done, min(size, s.Total-done))
		}
		best = min(best, seconds)
	}
	return best
}

// walks resembles the paper's job: every vertex walks, and the ends are kept.
func walks(strategy Strategy) system {
	return system{
		Config:  Config{Strategy: strategy, Total: 1024, Budgets: []int64{450 * mib, 450 * mib}},
		seconds: linear(0.005, 0.004), working: linear(3*mib, 1*mib), residualPerUnit: 0.25 * mib,
	}
}

// cached has a fixed cost per batch, and units that cost up to twice as much
// once a batch outgrows the cache.
func cached(fixed, perUnit, cache float64) func(int, int) float64 {
	return func(_, size int) float64 {
		return fixed + perUnit*float64(size)*(2-min(1, cache/float64(size)))
	}
}

func sources(total, grain int, seconds func(int, int) float64) system {
	return system{
		Config:  Config{Total: total, Grain: grain, Budgets: []int64{900 * mib, 900 * mib}},
		seconds: seconds, working: linear(2*mib, 1000), timeNoise: 0.1, memoryNoise: 0.01,
	}
}
