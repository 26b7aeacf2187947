package phast

import (
	"math"
	"slices"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/hierarchy"
)

const noRow = math.MaxUint32

// A restriction gives rows to only some places, and has the arcs down to them.
type restriction struct {
	arena   *buffer.Arena
	rows    []uint32 // by place
	places  []uint32 // by row
	down    csr.Block
	targets []uint32 // their rows, if all sources share them
}

// newRestriction returns one to the core alone.
func newRestriction(h *hierarchy.Hierarchy, arena *buffer.Arena) *restriction {
	r := &restriction{arena: arena, rows: buffer.Make[uint32](arena, int(h.Vertices)), places: buffer.Make[uint32](arena, int(h.Core))}
	if arena.Err == nil {
		buffer.Fill(r.rows, noRow)
		for place := range h.Core {
			r.rows[place], r.places[place] = place, place
		}
	}
	return r
}

// restrict makes the sweep cover the targets of so many sources from a position on.
func (k *kernel) restrict(position, sources int) error {
	r, down, core := k.restricted, &k.h.Down, int(k.h.Core)
	k.keepRows(core)
	for i := range sources {
		for _, target := range k.Targets(position + i) {
			k.pending.Add(int(k.h.Places[target]))
		}
	}
	arcs := int(down.Offsets[core])
	for place := range k.drain() {
		start, end := down.Span(place)
		for _, above := range down.Targets[start:end] {
			k.pending.Add(int(above))
		}
		r.places, arcs = buffer.Append(r.arena, r.places, place), arcs+int(end-start)
	}
	slices.Reverse(r.places[core:])
	for row, place := range r.places {
		r.rows[place] = uint32(row)
	}
	if err := r.copyArcs(k.h, arcs); err != nil {
		return err
	}
	k.sweep.Offsets, k.sweep.Sources, k.sweep.Whole, k.sweep.Real = r.down.Offsets, r.down.Targets, r.down.Whole, r.down.Real
	if k.tallies() {
		for _, target := range k.Targets(position) {
			r.targets = buffer.Append(r.arena, r.targets, r.rows[k.h.Places[target]])
		}
		slices.Sort(r.targets)
	}
	if r.arena.Err != nil {
		return r.arena.Err
	}
	return k.resize(len(r.places))
}

func resized[T any](arena *buffer.Arena, items []T, count int) []T {
	if arena.Err == nil {
		items, arena.Err = buffer.Resize(arena.Memory, items, count)
	}
	return items
}

func (r *restriction) copyArcs(h *hierarchy.Hierarchy, arcs int) error {
	to := &r.down
	if to.Offsets, to.Targets = resized(r.arena, to.Offsets, len(r.places)+1), resized(r.arena, to.Targets, arcs); h.Narrow {
		to.Whole = resized(r.arena, to.Whole, arcs)
	} else {
		to.Real = resized(r.arena, to.Real, arcs)
	}
	if r.arena.Err != nil {
		return r.arena.Err
	}
	at := uint32(0)
	for row, place := range r.places {
		to.Offsets[row] = at
		for arc, end := h.Down.Span(place); arc < end; arc, at = arc+1, at+1 {
			if to.Targets[at] = r.rows[h.Down.Targets[arc]]; h.Narrow {
				to.Whole[at] = h.Down.Whole[arc]
			} else {
				to.Real[at] = h.Down.Real[arc]
			}
		}
	}
	to.Offsets[len(r.places)] = at
	return nil
}

// addRow gives a row to a place that the sweep does not cover.
func (k *kernel) addRow(place uint32) (row uint32, err error) {
	r, s := k.restricted, &k.sweep
	row = uint32(len(r.places))
	if s.Rows, err = tasks.Grow(k.env.Memory, s.Rows, words); err != nil {
		return 0, err
	}
	s.Rows, s.Flags = s.Rows[:len(s.Rows)+words], buffer.Append(r.arena, s.Flags, 0)
	r.places, r.rows[place] = buffer.Append(r.arena, r.places, place), row
	return row, r.arena.Err
}

// keepRows takes back all rows but the first so many.
func (k *kernel) keepRows(count int) {
	r, s := k.restricted, &k.sweep
	for _, place := range r.places[count:] {
		r.rows[place] = noRow
	}
	r.places, s.Rows, s.Flags = r.places[:count], s.Rows[:min(count*words, len(s.Rows))], s.Flags[:min(count, len(s.Flags))]
}
