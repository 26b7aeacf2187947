package hybrid

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

// A world is a simulated job. Its load depends on how much of a batch is done.
type world struct {
	batches int
	work    float64                     // in a batch, in sync's units
	load    func(share float64) float64 // active work, by the share done
	// A superstep takes barrier plus syncUnit for each unit. Without barriers a
	// unit takes asyncUnit, and no more than the load is done in a latency.
	barrier, syncUnit, asyncUnit, latency float64
	convergence                           float64
}

type chooser interface {
	StartBatch() bool
	Observe(Epoch) (bool, string)
}

type fixed bool

func (f fixed) StartBatch() bool           { return bool(f) }
func (fixed) Observe(Epoch) (bool, string) { return false, "" }

func (w world) run(c chooser, seed uint64) (seconds float64, reasons []string) {
	random := rand.New(rand.NewPCG(seed, 1))
	for range w.batches {
		async := c.StartBatch()
		for done := 0.0; done < w.work; {
			load, noise := w.load(done/w.work), math.Exp(0.15*random.NormFloat64())
			e := Epoch{Async: async, Work: int64(load), Busy: load * w.syncUnit * noise}
			e.Seconds = e.Busy + w.barrier*noise
			if async {
				e.Seconds, e.Busy = 0.003, 0.003*min(1, w.asyncUnit*load/w.latency)
				e.Work = int64(e.Seconds / max(w.asyncUnit, w.latency/load) / noise)
				done += float64(e.Work) / w.convergence
			} else {
				done += load
			}
			if done < w.work {
				e.Active = int64(w.load(done / w.work))
			}
			seconds += e.Seconds
			if change, reason := c.Observe(e); change {
				async, reasons = !async, append(reasons, reason)
				seconds += 2 * w.barrier
			}
		}
	}
	return seconds, reasons
}

func steady(load float64) func(float64) float64 { return func(float64) float64 { return load } }

func TestHybridKeepsUpWithTheBetterMode(t *testing.T) {
	decay := func(share float64) float64 { return 10 + 0.15*3e6*(1-share) }
	// Most of the work is in a wide middle, and most of the steps are around it.
	bulge := func(share float64) float64 {
		if share < 0.01 || share > 0.99 {
			return 500
		}
		return 5e5
	}
	for name, c := range map[string]struct {
		world
		most float64
	}{
		"roads, near":           {world{1, 2e7, steady(2000), 1e-4, 5e-8, 6e-8, 5e-5, 1}, 1.15},
		"roads, far":            {world{1, 2e7, steady(2000), 4e-3, 5e-8, 6e-8, 1e-3, 1}, 1.15},
		"roads, wasteful async": {world{1, 2e7, steady(2000), 1e-4, 5e-8, 6e-8, 5e-5, 3}, 1.15},
		"walks, near":           {world{40, 3e6, decay, 1e-4, 1e-8, 1.4e-8, 5e-5, 1}, 1.15},
		"walks, far":            {world{40, 3e6, decay, 2e-3, 1e-8, 1.1e-8, 5e-4, 1}, 1.15},
		"evenly matched":        {world{10, 1e7, steady(1e5), 1e-4, 1e-8, 1.1e-8, 5e-5, 1}, 1.08},
		"dreadful async":        {world{10, 1e7, steady(1e5), 1e-4, 1e-8, 1e-6, 5e-5, 1}, 1.08},
		"each has its phase":    {world{3, 5e7, bulge, 1e-3, 1e-8, 3e-8, 2e-4, 1}, 0.7},
	} {
		worst, switches := 0.0, 0
		for seed := range uint64(20) {
			inSync, _ := c.run(fixed(false), seed)
			inAsync, _ := c.run(fixed(true), seed)
			hybrid, reasons := c.run(NewSwitcher(Config{Convergence: c.convergence}), seed)
			worst, switches = max(worst, hybrid/min(inSync, inAsync)), max(switches, len(reasons))
		}
		t.Logf("%-22s at worst %.2fx the better mode and %d switches", name, worst, switches)
		if worst > c.most || switches > 30+2*c.batches {
			t.Errorf("%s is too slow, or thrashes", name)
		}
	}
}

func TestEquationsOneToThree(t *testing.T) {
	var inSync, inAsync pace
	for _, busy := range []float64{3, 6} {
		for range 30 {
			inSync.add(Epoch{Seconds: busy + 2, Busy: busy, Work: 100}, 100, alpha)
			inAsync.add(Epoch{Async: true, Seconds: busy, Busy: busy, Work: 100}, 100, alpha)
		}
	}
	inSync.add(Epoch{Seconds: 5, Busy: 3, Work: 100}, 100, alpha)
	inAsync.add(Epoch{Async: true, Seconds: 3, Busy: 3, Work: 100}, 100, alpha)
	const unit = 2.0/3*0.03 + 1.0/3*0.06
	if got := inSync.throughput(50); math.Abs(got-1/(unit+2.0/50)) > 1e-9 {
		t.Errorf("sync: %g", got)
	}
	if got := inAsync.throughput(50); math.Abs(got-1/unit) > 1e-9 {
		t.Errorf("async: %g", got)
	}
}

// firstSwitch feeds epochs that each do 1e6 a second, while activity changes by
// a factor each time, and returns the reason for the first switch.
func firstSwitch(s *Switcher, async bool, factor float64) string {
	active := 1e6
	for range 12 {
		seconds := active / 1e6
		e := Epoch{Async: async, Seconds: seconds, Busy: seconds, Work: int64(active), Active: int64(active * factor)}
		if change, reason := s.Observe(e); change {
			return reason
		}
		active *= factor
	}
	return ""
}

func TestRulesForLeavingSync(t *testing.T) {
	for name, c := range map[string]struct {
		Config
		factor float64
		want   string
	}{
		"under the watermark": {Config{AsyncThroughput: 1.09e6}, 1, ""},
		"over the watermark":  {Config{AsyncThroughput: 1.3e6}, 1, "async promises 1.30 times the throughput of sync with 1000000 active and steady"},
		"converges slower":    {Config{AsyncThroughput: 1.3e6, Convergence: 1.25}, 1, ""},
		"converges faster":    {Config{AsyncThroughput: 0.7e6, Convergence: 0.5}, 1, "1.40 times"},
		"activity falls":      {Config{AsyncThroughput: 1.3e6}, 0.9, "falling"},
		"activity rises":      {Config{AsyncThroughput: 1.3e6}, 1.1, ""},
		"a decisive lead":     {Config{AsyncThroughput: 3e6}, 1.1, "rising"},
		"no profile":          {Config{}, 1, "sampling the throughput of async"},
	} {
		s := NewSwitcher(c.Config)
		if s.StartBatch() {
			t.Errorf("%s: began in async", name)
		}
		if got := firstSwitch(s, false, c.factor); !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%s: %q", name, got)
		}
	}
}

func TestAsyncIsLeftOnlyWhileActivityDoesNotFall(t *testing.T) {
	for factor, want := range map[float64]bool{1.1: true, 0.9: false} {
		s := NewSwitcher(Config{AsyncThroughput: 1e6})
		s.StartBatch()
		s.Observe(Epoch{Seconds: 1, Busy: 1, Work: 1.4e6, Active: 1e6})
		s.StartBatch()
		if got := firstSwitch(s, true, factor); strings.HasPrefix(got, "sync promises 1.40") != want {
			t.Errorf("activity times %g: %q", factor, got)
		}
	}
}

func TestAStallMeansAsyncForGood(t *testing.T) {
	for _, stalls := range []bool{false, true} {
		s := NewSwitcher(Config{Stalls: stalls, AsyncThroughput: 1})
		s.StartBatch()
		for step, progress := range []float64{0, 1, 1, 1, 2, 1, 2, 1} {
			change, reason := s.Observe(Epoch{Seconds: 1, Busy: 1, Work: 100, Active: 100, Progress: progress})
			if change != (stalls && step == 7) || change != strings.Contains(reason, "no progress") {
				t.Fatalf("stalls %t, step %d: %t, %q", stalls, step, change, reason)
			}
		}
		if s.StartBatch() != stalls {
			t.Errorf("stalls %t: the next batch begins in the other mode", stalls)
		}
		for i := 0; stalls && i < 100; i++ {
			if change, reason := s.Observe(Epoch{Async: true, Seconds: 1, Work: 1, Active: 100}); change {
				t.Fatalf("left async: %s", reason)
			}
		}
	}
}

func TestLaterBatchesBeginInTheBetterMode(t *testing.T) {
	s := NewSwitcher(Config{})
	_, reasons := world{50, 1e5, steady(2000), 4e-3, 5e-8, 6e-8, 1e-3, 1}.run(s, 0)
	if !s.StartBatch() || len(reasons) > 15 {
		t.Errorf("%d switches in 50 batches: %q", len(reasons), reasons)
	}
}

func TestEmptyEpochsChangeNothing(t *testing.T) {
	for _, e := range []Epoch{{}, {Active: 5}, {Async: true, Active: 5}, {Seconds: 1, Busy: 2, Work: 1}, {Work: math.MaxInt64, Active: math.MaxInt64}} {
		s := NewSwitcher(Config{})
		s.StartBatch()
		for range 10 {
			if change, reason := s.Observe(e); change {
				t.Fatalf("%+v: %s", e, reason)
			}
		}
	}
}

// rounds simulates a gather-apply-scatter job on a slow link: 14 rounds over all
// vertices and then ever fewer, each of two supersteps, of which only the second
// counts work. A worker's step without barriers is a whole round of its own.
func rounds(c chooser, unit, convergence, messages float64) (seconds float64) {
	const barrier, latency = 0.0032, 0.001
	load := func(round float64) float64 { return 22500 * math.Pow(0.88, max(round-14, 0)) }
	async := c.StartBatch()
	for round := 0.0; round < 60; {
		n := load(round)
		epochs := []Epoch{{Seconds: barrier + 0.9*n*unit, Busy: 0.9 * n * unit}, {Seconds: barrier + 0.1*n*unit, Busy: 0.1 * n * unit, Work: int64(n), Messages: int64(messages * n)}}
		steps := convergence
		if async {
			steps = math.Ceil(0.003 / max(n*unit, latency))
			epochs = []Epoch{{Async: true, Seconds: steps * max(n*unit, latency), Busy: steps * n * unit, Work: int64(steps * n)}}
		}
		round += steps / convergence
		for _, e := range epochs {
			e.Active, seconds = int64(n), seconds+e.Seconds
			if change, _ := c.Observe(e); change {
				async, seconds = !async, seconds+barrier
			}
		}
	}
	return seconds
}

func TestHybridKeepsUpWithRoundsOfTwoSupersteps(t *testing.T) {
	for name, c := range map[string]struct{ unit, convergence, messages float64 }{
		"beliefs on a mesh":       {5e-7, 1.2, 0.45},
		"ranks on a social graph": {3e-7, 5.8, 1},
	} {
		better := min(rounds(fixed(false), c.unit, c.convergence, c.messages), rounds(fixed(true), c.unit, c.convergence, c.messages))
		if got := rounds(NewSwitcher(Config{Iterates: true}), c.unit, c.convergence, c.messages); got > 1.1*better {
			t.Errorf("%s: %.2f times the better mode", name, got/better)
		}
	}
}

func TestAnIterationThatAsyncWouldRepeatIsNotEvenSampled(t *testing.T) {
	if got, want := rounds(NewSwitcher(Config{Iterates: true}), 3e-8, 5.8, 1), rounds(fixed(false), 3e-8, 5.8, 1); got != want {
		t.Errorf("%v s, and %v s in sync mode", got, want)
	}
}
