package bsp

import (
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/tasks"
)

// A detector is the termination detector. It holds each worker's latest barrier
// report, and serves supersteps and asynchronous runs alike.
//
// The batch is quiet when every report says idle and, for every pair of
// workers, the sender counts as many frames as the receiver. Reports of
// different moments are safe to combine: a worker that voted idle wakes only
// for a frame beyond those that it counted; the first such frame would have to
// be beyond its sender's count too, so its sender would have woken earlier
// still. Comparing sums instead of pairs would let two such errors cancel.
type detector struct {
	reports  []wire.BarrierReport
	reported []bool // since the round began
	missing  int
}

func newDetector(workers int) *detector {
	d := &detector{reports: make([]wire.BarrierReport, workers), reported: make([]bool, workers)}
	for w := range d.reports {
		d.reports[w] = wire.BarrierReport{Sent: make([]int64, workers), Consumed: make([]int64, workers)}
		d.reports[w].Vote.Value.Aggregates = tasks.NoAggregates()
	}
	d.beginRound()
	return d
}

// beginRound is for any order that makes all workers step.
func (d *detector) beginRound() {
	clear(d.reported)
	d.missing = len(d.reported)
}

// take keeps a report, unless it is malformed.
func (d *detector) take(worker int, report wire.BarrierReport) (ok bool) {
	if len(report.Sent) != len(d.reports) || len(report.Consumed) != len(d.reports) {
		return false
	}
	d.reports[worker] = report
	if !d.reported[worker] {
		d.reported[worker], d.missing = true, d.missing-1
	}
	return true
}

func (d *detector) complete() bool { return d.missing == 0 }

func (d *detector) quiet() bool {
	for w := range d.reports {
		if d.reports[w].Vote.Value.Active != 0 {
			return false
		}
	}
	return d.complete() && d.unmatched() == 0
}

// heardSince reports whether every worker that has work has finished a step
// since a count. Until then its time would be counted, and its work not.
func (d *detector) heardSince(c count) bool {
	for w := range d.reports {
		if report := &d.reports[w]; report.Vote.Value.Active > 0 && report.Busy > 0 && report.Busy == c.busy[w] {
			return false
		}
	}
	return true
}

// unmatched counts the frames on which senders and receivers disagree. At a
// barrier these are the frames under way.
func (d *detector) unmatched() (frames int64) {
	for from := range d.reports {
		for to, sent := range d.reports[from].Sent {
			difference := sent - d.reports[to].Consumed[from]
			frames += max(difference, -difference)
		}
	}
	return frames
}

// expected returns the frames that each worker has sent to this one.
func (d *detector) expected(to int) []int64 {
	counts := make([]int64, len(d.reports))
	for from := range counts {
		counts[from] = d.reports[from].Sent[to]
	}
	return counts
}

// A count sums the reports. Frames, messages and work run from the batch's start.
type count struct {
	tasks.Vote
	frames, messages, work int64
	busy                   []float64
	canSave                bool
}

func (d *detector) count() count {
	c := count{Vote: tasks.Vote{Aggregates: tasks.NoAggregates()}, canSave: true}
	for w := range d.reports {
		report := &d.reports[w]
		vote := &report.Vote.Value
		c.Active, c.Progress, c.NextPhase = c.Active+vote.Active, c.Progress+vote.Progress, c.NextPhase || vote.NextPhase
		c.Combine(vote.Aggregates)
		c.messages, c.work, c.canSave = c.messages+report.Messages, c.work+report.Work, c.canSave && report.CanSave
		c.busy = append(c.busy, report.Busy)
		for _, frames := range report.Sent {
			c.frames += frames
		}
	}
	return c
}
