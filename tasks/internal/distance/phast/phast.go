// Package phast is the method "hierarchy": sweeps of distance lanes over a
// contraction hierarchy (PHAST and RPHAST, by Delling, Goldberg, Nowatzyk and
// Werneck).
//
// Result: any query's distances on a whole graph, but no paths. Weights are added
// in another order than from the source on, so fractional sums may round otherwise.
//
// Method: a row holds the distances of 16 or 8 sources. They go up the hierarchy
// from the sources, then through the core in sweeps until nothing falls, and then
// down in one sweep that sets each row once. With targets, that sweep covers only
// the vertices from which a path leads down to one.
//
// Trade-off: a source costs a small part of a search, and no queue. But the
// hierarchy has to be built, and only graphs like roads have a small one.
//
// This file has the search, restrict.go the part that targets need, and
// harvest.go the rows.
package phast

import (
	"fmt"
	"iter"
	"math"
	"math/bits"
	"slices"

	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/arcs"
	"github.com/volley/volley/tasks/internal/distance/hierarchy"
	"github.com/volley/volley/tasks/internal/distance/search"
)

const words = vector.LineWords

// The rows of a kernel are those of the core, then those of the other places that
// the sweep covers, and then those that only the way up passes.
type kernel struct {
	*search.Job
	h      *hierarchy.Hierarchy
	env    tasks.Env
	writer *search.Writer
	batch  tasks.Batch

	sweep      vector.Sweep
	restricted *restriction // nil if every place has the row of its own number
	pending    bitset.Set   // places that a walk up has yet to visit
	before     []uint64     // the core's rows before a sweep
	totals     [vector.LineLanes]search.Totals

	// Arcs on the way up that wait to be relaxed.
	waiting int
	arcs    [arcs.AtOnce]vector.Arc
	heads   [arcs.AtOnce]uint32
	whole   [arcs.AtOnce]uint32
	real    [arcs.AtOnce]float64
}

// New returns a kernel for a whole graph. Its plan must have a grain of
// [hierarchy.Shape.Lanes] at most.
func New(job *search.Job, env tasks.Env, h *hierarchy.Hierarchy) (tasks.Kernel, error) {
	k := &kernel{Job: job, h: h, env: env}
	k.sweep = vector.Sweep{Blank: search.LabelOf(math.Inf(1)), Offsets: h.Down.Offsets, Sources: h.Down.Targets, Whole: h.Down.Whole, Real: h.Down.Real}
	if h.Narrow {
		k.sweep.Blank = uint64(min(math.Floor(job.Limit)+1, hierarchy.NarrowCap)) * (1<<32 + 1)
	}
	arena := &buffer.Arena{Memory: env.Memory}
	k.pending, k.before = buffer.Make[uint64](arena, bitset.Words(int(h.Vertices))), buffer.Make[uint64](arena, int(h.Core)*words)
	if job.HasTargets {
		k.restricted = newRestriction(h, arena)
	}
	err := arena.Err
	if err == nil {
		k.writer, err = search.NewWriter(job, env.Memory)
	}
	switch {
	case err != nil:
	case !job.HasTargets:
		err = k.resize(int(h.Vertices))
	case !job.HasLists():
		err = k.restrict(0, 1)
	}
	return k, err
}

// resize makes room for so many rows, with no flag set.
func (k *kernel) resize(rows int) (err error) {
	if k.sweep.Rows, err = buffer.Resize(k.env.Memory, k.sweep.Rows, rows*words); err == nil {
		k.sweep.Flags, err = buffer.Zeroed(k.env.Memory, k.sweep.Flags, rows)
	}
	return err
}

func (k *kernel) Seed(batch tasks.Batch) error {
	if k.batch = batch; len(batch.Sources) > k.h.Lanes() {
		return fmt.Errorf("a kernel for %d sources at a time was given %d", k.h.Lanes(), len(batch.Sources))
	}
	if k.HasLists() {
		return k.restrict(batch.First, len(batch.Sources))
	}
	return nil
}

func (k *kernel) Step(step *tasks.Step) error {
	if err := k.goUp(); err != nil {
		return err
	}
	if err := k.crossCore(); err != nil {
		return err
	}
	step.Vote.Work = int64(k.swept())
	return k.goDown()
}

// swept returns the number of rows that the sweep covers.
func (k *kernel) swept() int { return len(k.sweep.Offsets) - 1 }

// drain yields the pending places outside the core, from the last to the first,
// and clears all. The loop may add earlier ones.
func (k *kernel) drain() iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for i := len(k.pending) - 1; i >= 0; i-- {
			for k.pending[i] != 0 {
				place := 64*i + bits.Len64(k.pending[i]) - 1
				if k.pending.Remove(place); place >= int(k.h.Core) && !yield(uint32(place)) {
					return
				}
			}
		}
	}
}

// goUp relaxes the arcs that lead up from the sources. No arc leads back to a
// later place, so one pass is enough.
func (k *kernel) goUp() error {
	buffer.Fill(k.sweep.Rows[:len(k.before)], k.sweep.Blank)
	buffer.Fill(k.sweep.Flags[:k.h.Core], 1)
	for lane, source := range k.batch.Sources {
		row, err := k.reach(k.h.Places[source])
		if err != nil {
			return err
		}
		if lanes := vector.Row(k.sweep.Rows, row, words); k.h.Narrow {
			raw.As[uint32](raw.Bytes(lanes))[lane] = 0
		} else {
			lanes[lane] = 0
		}
	}
	up := &k.h.Up
	for place := range k.drain() {
		from := k.rowOf(place)
		for arc, end := up.Span(place); arc < end; arc++ {
			to := k.rowOf(up.Targets[arc])
			if to == noRow || k.sweep.Flags[to] == 0 {
				var err error
				if to, err = k.reach(up.Targets[arc]); err != nil {
					return err
				}
			}
			i := k.waiting
			if k.arcs[i], k.heads[i] = vector.NewArc(from, uint32(i)), to; k.h.Narrow {
				k.whole[i] = up.Whole[arc]
			} else {
				k.real[i] = up.Real[arc]
			}
			if k.waiting++; k.waiting == len(k.arcs) {
				k.relaxWaiting()
			}
		}
	}
	k.relaxWaiting()
	return nil
}

func (k *kernel) rowOf(place uint32) uint32 {
	if k.restricted == nil {
		return place
	}
	return k.restricted.rows[place]
}

// reach returns the row of a place on the way up, which starts blank.
func (k *kernel) reach(place uint32) (row uint32, err error) {
	if row = k.rowOf(place); row == noRow {
		if row, err = k.addRow(place); err != nil {
			return 0, err
		}
	}
	if k.sweep.Flags[row] == 0 {
		blank := k.sweep.Blank
		*(*[words]uint64)(vector.Row(k.sweep.Rows, row, words)) = [words]uint64{blank, blank, blank, blank, blank, blank, blank, blank}
		k.sweep.Flags[row] = 1
		k.pending.Add(int(place))
	}
	return row, nil
}

func (k *kernel) relaxWaiting() {
	flow := vector.Flow{From: k.sweep.Rows, To: k.sweep.Rows, Words: words, Arcs: k.arcs[:k.waiting], Targets: k.heads[:], Flags: k.sweep.Flags}
	if k.waiting = 0; k.h.Narrow {
		flow.Whole = k.whole[:]
		vector.Relax[uint32](&flow)
	} else {
		flow.Real = k.real[:]
		vector.Relax[uint64](&flow)
	}
}

// crossCore is Bellman-Ford. With many sources nearly every row falls in every
// sweep, so it does not keep track of which did.
func (k *kernel) crossCore() error {
	for core := k.sweep.Rows[:len(k.before)]; ; {
		copy(k.before, core)
		k.sweep.Pull(0, int(k.h.Core))
		if err := k.env.Context.Err(); err != nil || slices.Equal(core, k.before) {
			return err
		}
	}
}

// goDown sums up each part of a whole sweep while it is in cache, if totals are wanted.
func (k *kernel) goDown() error {
	clear(k.totals[:])
	for first := 0; first < k.swept(); first += vector.TalliedRows {
		end := min(first+vector.TalliedRows, k.swept())
		if k.sweep.Pull(max(first, int(k.h.Core)), end); k.tallies() && !k.HasTargets {
			k.tally(k.sweep.Rows[first*words:], everyRow[:end-first])
		}
	}
	if clear(k.sweep.Flags); k.restricted != nil {
		k.keepRows(k.swept())
	}
	return k.env.Context.Err()
}
