package bsp

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/volley/volley/internal/wire"
)

// A world is workers that pass work to each other without barriers. Any link
// may stall for any time, so reports reach the master in every order.
type world struct {
	random  *rand.Rand
	fuel    int // how many more frames may be sent
	workers []wire.BarrierReport
	frames  [][]int                // under way, by sender and receiver
	reports [][]wire.BarrierReport // under way, by sender
	voted   []bool                 // the worker's state is that of its last report
}

func newWorld(seed uint64) *world {
	random := rand.New(rand.NewPCG(seed, 0))
	n := 1 + random.IntN(4)
	w := &world{random: random, fuel: random.IntN(30), workers: newDetector(n).reports, reports: make([][]wire.BarrierReport, n), voted: make([]bool, n)}
	for i := range n {
		w.frames = append(w.frames, make([]int, n))
		w.workers[i].Vote.Value.Active = int64(random.IntN(3))
	}
	return w
}

func (w *world) working() bool {
	return slices.ContainsFunc(w.workers, func(b wire.BarrierReport) bool { return b.Vote.Value.Active > 0 }) ||
		slices.ContainsFunc(w.frames, func(row []int) bool { return slices.Max(row) > 0 })
}

func (w *world) silent() bool {
	return !slices.Contains(w.voted, false) && !slices.ContainsFunc(w.reports, func(b []wire.BarrierReport) bool { return len(b) > 0 })
}

func (w *world) advance(d *detector) {
	i, other := w.random.IntN(len(w.workers)), w.random.IntN(len(w.workers))
	worker := &w.workers[i]
	active := &worker.Vote.Value.Active
	switch action := w.random.IntN(4); {
	case action == 0 && w.frames[other][i] > 0:
		w.frames[other][i]--
		worker.Consumed[other]++
		*active, w.voted[i] = *active+1+int64(w.random.IntN(2)), false
	case action == 1 && *active > 0:
		*active, w.voted[i] = *active-1, false
		if w.fuel > 0 {
			w.fuel--
			w.frames[i][other]++
			worker.Sent[other]++
		}
	case action == 2 && !w.voted[i]:
		w.voted[i] = true
		w.reports[i] = append(w.reports[i], wire.BarrierReport{Vote: worker.Vote, Sent: slices.Clone(worker.Sent), Consumed: slices.Clone(worker.Consumed)})
	case action == 3 && len(w.reports[i]) > 0 && w.random.IntN(1+3*i) == 0:
		d.take(i, w.reports[i][0])
		w.reports[i] = w.reports[i][1:]
	}
}

func TestTerminationIsNeverEarlyAndNeverStuck(t *testing.T) {
	for seed := range uint64(3000) {
		w := newWorld(seed)
		detector := newDetector(len(w.workers))
		for !detector.quiet() {
			if !w.working() && w.silent() {
				t.Fatalf("seed %d: all is over and all reports are in, yet the batch goes on", seed)
			}
			w.advance(detector)
		}
		if w.working() {
			t.Fatalf("seed %d: the batch ended with work left", seed)
		}
	}
}

func TestEqualSumsAreNotQuiet(t *testing.T) {
	// Worker 0 voted before it woke and sent to 2; worker 1's frame to 0 is uncounted.
	detector := newDetector(3)
	detector.take(0, wire.BarrierReport{Sent: []int64{0, 0, 0}, Consumed: []int64{0, 0, 0}})
	detector.take(1, wire.BarrierReport{Sent: []int64{1, 0, 0}, Consumed: []int64{0, 0, 0}})
	detector.take(2, wire.BarrierReport{Sent: []int64{0, 0, 0}, Consumed: []int64{1, 0, 0}})
	if detector.quiet() {
		t.Error("one frame sent and another received were taken to cancel")
	}
	if detector.take(0, wire.BarrierReport{Sent: []int64{0}}) {
		t.Error("a report of the wrong size was taken")
	}
}
