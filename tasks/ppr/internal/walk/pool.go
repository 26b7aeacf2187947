package walk

import (
	"slices"

	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr/internal/spec"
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
func (k *kernel) admit(cohort uint32, wanted int) (walks []step.Walk, err error) {
	p := &k.pool
	if k.sweeper == nil && len(p.runs) > 0 && p.runs[0].cohort != cohort {
		// Passes are cheap here, and a cohort on its own leaves in large records.
		if err := k.drain(); err != nil {
			return nil, err
		}
	}
	for p.room() == 0 {
		if err := k.pass(); err != nil {
			return nil, err
		}
	}
	if len(p.runs) == 0 || p.runs[len(p.runs)-1].cohort != cohort {
		if p.runs, err = tasks.Grow(k.env.Memory, p.runs, 1); err != nil {
			return nil, err
		}
		p.runs = append(p.runs, run{cohort: cohort})
	}
	count := min(wanted, p.room())
	p.runs[len(p.runs)-1].count += uint32(count)
	p.walks = p.walks[:len(p.walks)+count]
	k.work += int64(count)
	return p.walks[len(p.walks)-count:], nil
}

func (k *kernel) drain() error {
	for len(k.pool.walks) > 0 {
		if err := k.pass(); err != nil {
			return err
		}
	}
	return nil
}

// pass takes the walks that stop or leave out of the pool, and moves the rest one step.
func (k *kernel) pass() error {
	p := &k.pool
	waiting, going, runs := p.walks, 0, p.runs[:0]
	for _, r := range p.runs {
		if err := k.exits.turnTo(r.cohort); err != nil {
			return err
		}
		before := going
		for walks := range slices.Chunk(waiting[:r.count], step.Chunk) {
			kept, err := k.sift(p.walks[going:cap(p.walks)], walks, r.cohort)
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
	if k.sweeper != nil {
		return k.sweeper.move(p.walks)
	}
	return k.env.Context.Err()
}

// sift sees off those walks that stop or leave, and puts the others in going.
// Over resident edges it moves them too.
func (k *kernel) sift(going, walks []step.Walk, cohort uint32) (kept int, err error) {
	// The second round is for walks that jumped to an own seed, so it has no strays.
	for len(walks) > 0 && err == nil {
		var n step.Counts
		if k.sweeper != nil {
			n = k.rules.Sift(going[kept:], walks, &k.sieve)
		} else {
			n = k.mover.Step(going[kept:], walks, &k.sieve)
		}
		kept += n.Going
		walks = k.route(k.sieve.Strays[:n.Strays], cohort)
		err = k.exits.stop(k.sieve.Stops[:n.Stops])
	}
	return kept, err
}

// route sends walks at copies to their owners, and walks at dead ends to a
// seed. It returns those whose seed is here.
func (k *kernel) route(strays []step.Walk, cohort uint32) []step.Walk {
	stuck := k.landed[:0]
	mask, own, addresses, ownerBits, boxes := k.rules.Mask, k.rules.Own, k.addresses, k.ownerBits%32, k.exits.boxes
	for _, w := range strays {
		vertex := w.Place() & mask
		if vertex == mask {
			stuck = append(stuck, w)
			continue
		}
		address := addresses[vertex-own]
		if owner := address & (1<<ownerBits - 1); boxes[owner].add(w ^ step.Walk(vertex^address>>ownerBits)) {
			k.exits.ship(int(owner))
		}
	}
	return k.jump(stuck, cohort)
}

// jump takes walks to a seed of their source, and returns those that stay here.
func (k *kernel) jump(walks []step.Walk, cohort uint32) []step.Walk {
	var single [1]spec.Seed
	landed, members := walks[:0], k.members(cohort)
	for _, w := range walks {
		seeds := k.Of(members[w.Place()>>k.vertexBits], &single)
		owner, vertex := k.partition.Locate(spec.Pick(seeds, k.rules.Draw(w)))
		if w = k.rules.Advance(w, vertex); owner == k.partition.Index {
			landed = append(landed, w)
		} else if k.exits.boxes[owner].add(w) {
			k.exits.ship(owner)
		}
	}
	return landed
}
