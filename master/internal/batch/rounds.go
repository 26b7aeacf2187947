package batch

import (
	"context"
	"slices"

	"github.com/volley/volley/internal/wire"
)

// runRounds computes a batch of so many units of work. One round does, unless
// results wait in the workers and a group is lost: that takes with it even the
// shares that it had finished, and the other teams make those up in further rounds.
func (d *dispatcher) runRounds(units int) error {
	for todo := []wire.Batch{d.batch}; len(todo) > 0; {
		now := len(todo)
		if !d.replicated() {
			now = 1 // a second range would give a team a second share, and end the kernel that has its sums
		}
		if err := d.runRound(todo[:now], units); err != nil {
			return err
		}
		if d.runner.summed() {
			d.awaitSums()
		}
		if todo = append(todo[now:], d.dismissLost()...); d.failure != nil {
			return d.failure
		}
		if d.runner.summed() {
			if err := d.collectSums(len(todo) > 0); err != nil {
				return err
			}
		}
	}
	return nil
}

// dismissLost goes on without the teams that have failed, and returns the
// sources whose results they held.
func (d *dispatcher) dismissLost() (missed []wire.Batch) {
	for _, team := range d.teams {
		if cause := context.Cause(team.Context()); cause != nil {
			d.fail(team, cause)
		}
		if team.lost {
			missed = append(missed, team.held...)
		}
	}
	d.teams = slices.DeleteFunc(d.teams, func(team *teamRun) bool { return team.lost })
	d.done -= countSources(missed)
	return joinRanges(missed)
}

// joinRanges sorts ranges of sources, and makes one of those that touch.
func joinRanges(ranges []wire.Batch) (joined []wire.Batch) {
	slices.SortFunc(ranges, func(a, b wire.Batch) int { return a.First - b.First })
	for _, next := range ranges {
		if last := len(joined) - 1; last >= 0 && joined[last].First+joined[last].Count == next.First {
			joined[last].Count += next.Count
		} else {
			joined = append(joined, next)
		}
	}
	return joined
}

func countSources(ranges []wire.Batch) (count int) {
	for _, r := range ranges {
		count += r.Count
	}
	return count
}
