package master

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/volley/volley/internal/wire"
)

// A world is workers that pass work to each other without barriers. Any link
// may stall for any time, so ballots reach the master in every order.
type world struct {
	random  *rand.Rand
	fuel    int // how many more frames may be sent
	workers []wire.Ballot
	frames  [][]int         // under way, by sender and receiver
	ballots [][]wire.Ballot // under way, by sender
	voted   []bool          // the worker's state is that of its last ballot
}

func newWorld(seed uint64) *world {
	random := rand.New(rand.NewPCG(seed, 0))
	n := 1 + random.IntN(4)
	w := &world{random: random, fuel: random.IntN(30), workers: newTally(n).ballots, ballots: make([][]wire.Ballot, n), voted: make([]bool, n)}
	for i := range n {
		w.frames = append(w.frames, make([]int, n))
		w.workers[i].Vote.Value.Active = int64(random.IntN(3))
	}
	return w
}

func (w *world) working() bool {
	return slices.ContainsFunc(w.workers, func(b wire.Ballot) bool { return b.Vote.Value.Active > 0 }) ||
		slices.ContainsFunc(w.frames, func(row []int) bool { return slices.Max(row) > 0 })
}

func (w *world) silent() bool {
	return !slices.Contains(w.voted, false) && !slices.ContainsFunc(w.ballots, func(b []wire.Ballot) bool { return len(b) > 0 })
}

func (w *world) advance(t *tally) {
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
		w.ballots[i] = append(w.ballots[i], wire.Ballot{Vote: worker.Vote, Sent: slices.Clone(worker.Sent), Consumed: slices.Clone(worker.Consumed)})
	case action == 3 && len(w.ballots[i]) > 0 && w.random.IntN(1+3*i) == 0:
		t.cast(i, w.ballots[i][0])
		w.ballots[i] = w.ballots[i][1:]
	}
}

func TestTerminationIsNeverEarlyAndNeverStuck(t *testing.T) {
	for seed := range uint64(3000) {
		w := newWorld(seed)
		tally := newTally(len(w.workers))
		for !tally.quiet() {
			if !w.working() && w.silent() {
				t.Fatalf("seed %d: all is over and all ballots are in, yet the batch goes on", seed)
			}
			w.advance(tally)
		}
		if w.working() {
			t.Fatalf("seed %d: the batch ended with work left", seed)
		}
	}
}

func TestEqualSumsAreNotQuiet(t *testing.T) {
	// Worker 0 voted before it woke and sent to 2; worker 1's frame to 0 is uncounted.
	tally := newTally(3)
	tally.cast(0, wire.Ballot{Sent: []int64{0, 0, 0}, Consumed: []int64{0, 0, 0}})
	tally.cast(1, wire.Ballot{Sent: []int64{1, 0, 0}, Consumed: []int64{0, 0, 0}})
	tally.cast(2, wire.Ballot{Sent: []int64{0, 0, 0}, Consumed: []int64{1, 0, 0}})
	if tally.quiet() {
		t.Error("one frame sent and another received were taken to cancel")
	}
	if tally.cast(0, wire.Ballot{Sent: []int64{0}}) {
		t.Error("a ballot of the wrong size was taken")
	}
}
