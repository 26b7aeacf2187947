package master

import (
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/tasks"
)

// A tally holds each worker's latest ballot. It serves the barrier and
// barrier-free termination alike, and has no clock and no I/O.
//
// The batch is quiet when every ballot says idle and, for every pair of
// workers, the sender counts as many frames as the receiver. Ballots of
// different moments are safe to combine: a worker that voted idle wakes only
// for a frame beyond those that it counted; the first such frame would have to
// be beyond its sender's count too, so its sender would have woken earlier
// still. Comparing sums instead of pairs would let two such errors cancel.
type tally struct {
	ballots []wire.Ballot
	voted   []bool // since the round began
	missing int
}

func newTally(workers int) *tally {
	t := &tally{ballots: make([]wire.Ballot, workers), voted: make([]bool, workers)}
	for w := range t.ballots {
		t.ballots[w] = wire.Ballot{Sent: make([]int64, workers), Consumed: make([]int64, workers)}
		t.ballots[w].Vote.Value.Aggregates = tasks.NoAggregates()
	}
	t.beginRound()
	return t
}

// beginRound is for any order that makes all workers step.
func (t *tally) beginRound() {
	clear(t.voted)
	t.missing = len(t.voted)
}

// cast takes a ballot, unless it is malformed.
func (t *tally) cast(worker int, ballot wire.Ballot) (ok bool) {
	if len(ballot.Sent) != len(t.ballots) || len(ballot.Consumed) != len(t.ballots) {
		return false
	}
	t.ballots[worker] = ballot
	if !t.voted[worker] {
		t.voted[worker], t.missing = true, t.missing-1
	}
	return true
}

func (t *tally) complete() bool { return t.missing == 0 }

func (t *tally) quiet() bool {
	for w := range t.ballots {
		if t.ballots[w].Vote.Value.Active != 0 {
			return false
		}
	}
	return t.complete() && t.unmatched() == 0
}

// unmatched counts the frames on which senders and receivers disagree. At a
// barrier these are the frames under way.
func (t *tally) unmatched() (frames int64) {
	for from := range t.ballots {
		for to, sent := range t.ballots[from].Sent {
			difference := sent - t.ballots[to].Consumed[from]
			frames += max(difference, -difference)
		}
	}
	return frames
}

// expected returns the frames that each worker has sent to this one.
func (t *tally) expected(to int) []int64 {
	counts := make([]int64, len(t.ballots))
	for from := range counts {
		counts[from] = t.ballots[from].Sent[to]
	}
	return counts
}

// A count sums the ballots. Frames, messages and work run from the batch's start.
type count struct {
	tasks.Vote
	frames, messages, work int64
	busy                   []float64
	canSave                bool
}

func (t *tally) count() count {
	c := count{Vote: tasks.Vote{Aggregates: tasks.NoAggregates()}, canSave: true}
	for w := range t.ballots {
		ballot := &t.ballots[w]
		vote := &ballot.Vote.Value
		c.Active, c.Progress, c.NextPhase = c.Active+vote.Active, c.Progress+vote.Progress, c.NextPhase || vote.NextPhase
		c.Combine(vote.Aggregates)
		c.messages, c.work, c.canSave = c.messages+ballot.Messages, c.work+ballot.Work, c.canSave && ballot.CanSave
		c.busy = append(c.busy, ballot.Busy)
		for _, frames := range ballot.Sent {
			c.frames += frames
		}
	}
	return c
}
