package walk

import (
	"slices"

	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr/internal/step"
)

// A run is a number of adjacent walks of one cohort.
type run struct{ cohort, count uint32 }

// A frontier holds the walks that step together.
type frontier struct {
	walks []step.Walk
	runs  []run
}

// resize makes an empty frontier hold at least so many walks.
func (f *frontier) resize(memory *tasks.Memory, size int) (err error) {
	if size > f.room() {
		f.walks, err = buffer.Resize(memory, f.walks, size)
		f.walks = f.walks[:0]
	}
	return err
}

func (f *frontier) room() int { return cap(f.walks) - len(f.walks) }

// admit adds at least one and at most wanted walks of a cohort to the frontier, and
// returns them for the caller to fill in.
func (t *thread) admit(cohort uint32, wanted int) (walks []step.Walk, err error) {
	f := &t.frontier
	if t.sweeper == nil && len(f.runs) > 0 && f.runs[0].cohort != cohort {
		// Passes are cheap here, and a cohort on its own leaves in large records.
		if err := t.drain(); err != nil {
			return nil, err
		}
	}
	for f.room() == 0 {
		if err := t.pass(); err != nil {
			return nil, err
		}
	}
	if len(f.runs) == 0 || f.runs[len(f.runs)-1].cohort != cohort {
		if f.runs, err = buffer.Push(t.env.Memory, f.runs, run{cohort: cohort}); err != nil {
			return nil, err
		}
	}
	count := min(wanted, f.room())
	f.runs[len(f.runs)-1].count += uint32(count)
	f.walks = f.walks[:len(f.walks)+count]
	t.work += int64(count)
	return f.walks[len(f.walks)-count:], nil
}

func (t *thread) drain() error {
	for len(t.frontier.walks) > 0 {
		if err := t.pass(); err != nil {
			return err
		}
	}
	return nil
}

// pass takes the walks that stop or leave out of the frontier, and moves the rest one step.
func (t *thread) pass() error {
	f := &t.frontier
	waiting, going, runs := f.walks, 0, f.runs[:0]
	for _, r := range f.runs {
		if err := t.outputs.turnTo(r.cohort); err != nil {
			return err
		}
		before := going
		for walks := range slices.Chunk(waiting[:r.count], step.Chunk) {
			kept, err := t.compact(f.walks[going:cap(f.walks)], walks, r.cohort)
			if err != nil {
				return err
			}
			going += kept
		}
		if waiting = waiting[r.count:]; going > before {
			runs = append(runs, run{r.cohort, uint32(going - before)})
		}
	}
	f.walks, f.runs = f.walks[:going], runs
	if t.sweeper != nil {
		return t.sweeper.move(f.walks)
	}
	return t.env.Context.Err()
}

// compact takes out those walks that stop or leave, and puts the others in going.
// Over resident edges it moves them too.
func (t *thread) compact(going, walks []step.Walk, cohort uint32) (kept int, err error) {
	// The second round is for walks that jumped to an own seed, so none is away.
	for len(walks) > 0 && err == nil {
		var n step.Counts
		if t.sweeper != nil {
			n = t.rules.Compact(going[kept:], walks, &t.removed)
		} else {
			n = t.mover.Step(going[kept:], walks, &t.removed)
		}
		kept += n.Going
		walks = t.route(t.removed.Away[:n.Away], cohort)
		err = t.outputs.stop(t.removed.Stops[:n.Stops])
	}
	return kept, err
}

// route sends walks at copies to their owners, and walks at dead ends to a
// seed. It returns those whose seed is here.
func (t *thread) route(away []step.Walk, cohort uint32) []step.Walk {
	stuck := t.landed[:0]
	mask, own, addresses, ownerBits, buffers := t.rules.Mask, t.rules.Own, t.addresses, t.ownerBits%32, t.outputs.buffers
	for _, w := range away {
		vertex := w.Place() & mask
		if vertex == mask {
			stuck = append(stuck, w)
			continue
		}
		address := addresses[vertex-own]
		if owner := address & (1<<ownerBits - 1); buffers[owner].add(w ^ step.Walk(vertex^address>>ownerBits)) {
			t.outputs.send(int(owner))
		}
	}
	return t.jump(stuck, cohort)
}

// jump takes walks to a seed of their source, and returns those that stay here.
func (t *thread) jump(walks []step.Walk, cohort uint32) []step.Walk {
	landed, first := walks[:0], int(cohort)*int(t.Cohort)
	for _, w := range walks {
		source := first + int(w.Place()>>t.vertexBits)
		owner, vertex := int(t.origins[source].owner), t.origins[source].vertex
		if vertex == t.rules.Mask {
			owner, vertex = t.partition.Locate(t.Pick(t.batch.Sources[source], t.rules.Draw(w)))
		}
		if w = t.rules.Advance(w, vertex); owner == t.partition.Index {
			landed = append(landed, w)
		} else if t.outputs.buffers[owner].add(w) {
			t.outputs.send(owner)
		}
	}
	return landed
}
