// Package recovery lets a job outlive its faults. A [Policy] decides what to do
// about each, and a [Checkpointer] keeps the finished work that the job goes on from.
package recovery

import (
	"errors"
	"fmt"

	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/master/internal/cluster"
	"github.com/volley/volley/master/internal/results"
	"github.com/volley/volley/tasks"
)

const (
	// A job that meets this many faults in a row is not going to finish.
	maxFaults = 12
	maxTier   = 8
	// A worker is set aside when it fails in the same way so many times in a row.
	maxRepeats = 2
)

// A Remedy is what to do about a failure.
type Remedy int

// The remedies. The first three keep the worker group, and the others form a
// new one, which starts from the last finished batch.
const (
	NextTier  Remedy = iota // run the batch again, with [Policy.Tier] one higher
	Shrink                  // run a smaller batch, if the schedule has one
	Rerun                   // run the batch again
	BackOff                 // let the other master have the workers first
	Regroup                 // go on with whoever answers
	Replace                 // the same, but with a worker in [Policy.SetAside]
	Economize               // find a layout that needs less memory
)

// A Policy decides on remedies. It has no clock and does no I/O.
type Policy struct {
	// Remote says that workers can be lost, and others found.
	Remote bool

	tier int
	// These count since work was last made safe.
	faults  int
	repeats map[symptom]int

	setAside map[string]*cluster.WorkerError
}

// A symptom is one way in which one worker fails.
type symptom struct{ process, problem string }

// symptomOf is zero for a failure that is no worker's own.
func symptomOf(failure error) (symptom, *cluster.WorkerError) {
	worker, ok := errors.AsType[*cluster.WorkerError](failure)
	switch {
	case !ok || !worker.Suspect || worker.Process == "":
		return symptom{}, nil
	case worker.Unfit: // its messages differ in ports and names of files
		return symptom{process: worker.Process}, worker
	}
	return symptom{worker.Process, worker.Message}, worker
}

// SetAside is for [cluster.Search].
func (p *Policy) SetAside() map[string]*cluster.WorkerError { return p.setAside }

// Tier is [tasks.Env.Tier].
func (p *Policy) Tier() int { return p.tier }

// Progressed takes in that some work is safe.
func (p *Policy) Progressed() {
	p.faults = 0
	clear(p.repeats)
}

// AfterBatch decides on a failed batch. It returns an error if the same group
// would do no better; that error is then for [Policy.AfterGroup].
func (p *Policy) AfterBatch(failure error) (Remedy, error) {
	switch seen, _ := symptomOf(failure); {
	case isFinal(failure), p.repeats[seen]+1 == maxRepeats:
	case errors.Is(failure, tasks.ErrNextTier) && p.tier < maxTier:
		p.tier++
		return NextTier, nil
	case errors.Is(failure, memory.ErrLimit):
		return Shrink, nil
	case errors.Is(failure, link.ErrBroken):
		return Rerun, p.count(failure)
	}
	return 0, failure
}

// AfterGroup decides on a group that cannot go on. It returns an error if the
// job cannot either.
func (p *Policy) AfterGroup(failure error) (Remedy, error) {
	switch {
	case isFinal(failure):
	case errors.Is(failure, cluster.ErrBusy):
		return BackOff, nil
	case (errors.Is(failure, link.ErrBroken) || isUnfit(failure)) && p.Remote:
		err := p.count(failure)
		if seen, _ := symptomOf(failure); p.repeats[seen] == maxRepeats {
			return Replace, err
		}
		return Regroup, err
	case errors.Is(failure, memory.ErrLimit):
		return Economize, nil
	}
	return 0, failure
}

func isFinal(failure error) bool {
	_, written := errors.AsType[*results.WriteError](failure)
	return written
}

func isUnfit(failure error) bool {
	worker, ok := errors.AsType[*cluster.WorkerError](failure)
	return ok && worker.Unfit
}

func (p *Policy) count(failure error) error {
	if seen, worker := symptomOf(failure); worker != nil {
		if p.repeats == nil {
			p.repeats, p.setAside = map[symptom]int{}, map[string]*cluster.WorkerError{}
		}
		switch p.repeats[seen]++; {
		case p.repeats[seen] == maxRepeats:
			p.setAside[worker.Process] = worker
		case p.repeats[seen] > maxRepeats && worker.Unfit:
			return fmt.Errorf("%s; no other worker came within --wait", failure.Error())
		}
	}
	if p.faults++; p.faults >= maxFaults {
		// Not wrapped: nobody is to try again.
		return fmt.Errorf("giving up after %d faults in a row, the last being: %s", p.faults, failure.Error())
	}
	return nil
}
