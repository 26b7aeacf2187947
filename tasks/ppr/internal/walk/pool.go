package walk

import (
	"slices"

	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr/internal/step"
)

// A run is a number of adjacent walks of one cohort. In a frame it precedes them.
type run struct{ cohort, count uint32 }

// A pool holds the walks that step together.
type pool struct {
	walks []step.Walk
	runs  []run
}

// resize makes an empty pool hold at least so many walks.
func (p *pool) resize(memory *tasks.Memory, size int) (err error) {
	if size > p.room() {
		tasks.Free(memory, p.walks)
		p.walks, err = tasks.Alloc[step.Walk](memory, size)
		p.walks = p.walks[:0]
	}
	return err
}

func (p *pool) room() int { return cap(p.walks) - len(p.walks) }

// admit adds at least one and at most wanted walks of a cohort to the pool, and
// returns them for the caller to fill in.
func (wk *walker) admit(cohort uint32, wanted int) (walks []step.Walk, err error) {
	p := &wk.pool
	if wk.sweeper == nil && len(p.runs) > 0 && p.runs[0].cohort != cohort {
		// Passes are cheap here, and a cohort on its own leaves in large records.
		if err := wk.drain(); err != nil {
			return nil, err
		}
	}
	for p.room() == 0 {
		if err := wk.pass(); err != nil {
			return nil, err
		}
	}
	if len(p.runs) == 0 || p.runs[len(p.runs)-1].cohort != cohort {
		if p.runs, err = tasks.Grow(wk.env.Memory, p.runs, 1); err != nil {
			return nil, err
		}
		p.runs = append(p.runs, run{cohort: cohort})
	}
	count := min(wanted, p.room())
	p.runs[len(p.runs)-1].count += uint32(count)
	p.walks = p.walks[:len(p.walks)+count]
	wk.work += int64(count)
	return p.walks[len(p.walks)-count:], nil
}

func (wk *walker) drain() error {
	for len(wk.pool.walks) > 0 {
		if err := wk.pass(); err != nil {
			return err
		}
	}
	return nil
}

// pass takes the walks that stop or leave out of the pool, and moves the rest one step.
func (wk *walker) pass() error {
	p := &wk.pool
	waiting, going, runs := p.walks, 0, p.runs[:0]
	for _, r := range p.runs {
		if err := wk.exits.turnTo(r.cohort); err != nil {
			return err
		}
		before := going
		for walks := range slices.Chunk(waiting[:r.count], step.Chunk) {
			kept, err := wk.sift(p.walks[going:cap(p.walks)], walks, r.cohort)
			if err != nil {
				return err
			}
			going += kept
		}
		if waiting = waiting[r.count:]; going > before {
			runs = append(runs, run{r.cohort, uint32(going - before)})
		}
	}
	p.walks, p.runs = p.walks[:going], runs
	if wk.sweeper != nil {
		return wk.sweeper.move(p.walks)
	}
	return wk.env.Context.Err()
}

// sift sees off those walks that stop or leave, and puts the others in going.
// Over resident edges it moves them too.
func (wk *walker) sift(going, walks []step.Walk, cohort uint32) (kept int, err error) {
	// The second round is for walks that jumped to an own seed, so it has no strays.
	for len(walks) > 0 && err == nil {
		var n step.Counts
		if wk.sweeper != nil {
			n = wk.rules.Sift(going[kept:], walks, &wk.sieve)
		} else {
			n = wk.mover.Step(going[kept:], walks, &wk.sieve)
		}
		kept += n.Going
		walks = wk.route(wk.sieve.Strays[:n.Strays], cohort)
		err = wk.exits.stop(wk.sieve.Stops[:n.Stops])
	}
	return kept, err
}

// route sends walks at copies to their owners, and walks at dead ends to a
// seed. It returns those whose seed is here.
func (wk *walker) route(strays []step.Walk, cohort uint32) []step.Walk {
	stuck := wk.landed[:0]
	mask, own, addresses, ownerBits, boxes := wk.rules.Mask, wk.rules.Own, wk.addresses, wk.ownerBits%32, wk.exits.boxes
	for _, w := range strays {
		vertex := w.Place() & mask
		if vertex == mask {
			stuck = append(stuck, w)
			continue
		}
		address := addresses[vertex-own]
		if owner := address & (1<<ownerBits - 1); boxes[owner].add(w ^ step.Walk(vertex^address>>ownerBits)) {
			wk.exits.ship(int(owner))
		}
	}
	return wk.jump(stuck, cohort)
}

// jump takes walks to a seed of their source, and returns those that stay here.
func (wk *walker) jump(walks []step.Walk, cohort uint32) []step.Walk {
	landed, first := walks[:0], int(cohort)*int(wk.Cohort)
	for _, w := range walks {
		source := first + int(w.Place()>>wk.vertexBits)
		owner, vertex := int(wk.homes[source].owner), wk.homes[source].vertex
		if vertex == wk.rules.Mask {
			owner, vertex = wk.partition.Locate(wk.Pick(wk.batch.Sources[source], wk.rules.Draw(w)))
		}
		if w = wk.rules.Advance(w, vertex); owner == wk.partition.Index {
			landed = append(landed, w)
		} else if wk.exits.boxes[owner].add(w) {
			wk.exits.ship(owner)
		}
	}
	return landed
}
