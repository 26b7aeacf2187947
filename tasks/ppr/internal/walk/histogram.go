package walk

import (
	"math/bits"

	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/rank"
)

// A bin is a slot of the table; it is free while its count is zero.
type bin struct{ vertex, count uint32 }

// A histogram counts the stops of one cohort at a time. It sorts them by source,
// and counts one source after another in a hash table. The stops of a cohort of
// one, which may be any number, are counted as they come.
type histogram struct {
	*partitionContext
	// Member m of the cohort has filled[m] stops, from sorted[m*Walks] on.
	sorted, filled []uint32

	table []bin
	used  []uint32 // the slots that are not free
	// A vertex's first slot is vertex*multiplier >> shift.
	multiplier, shift uint32
	list              *rank.List
}

func newHistogram(c *partitionContext, memory *tasks.Memory, list *rank.List) (h *histogram, err error) {
	h = &histogram{partitionContext: c, list: list}
	// A collision costs a mispredicted branch, so the table is at most a quarter
	// full, unless it can have a slot for each vertex instead.
	width := bits.Len64(uint64(4*c.Walks - 1))
	slots := c.partition.Own
	if h.multiplier = 1; int64(slots) > 1<<width {
		slots, h.multiplier, h.shift = 1<<width, 0x9e3779b1, uint32(32-width)
	}
	if h.table, err = tasks.Alloc[bin](memory, slots); err != nil {
		return nil, err
	}
	if h.used, err = tasks.Alloc[uint32](memory, min(slots, int(c.Walks))+1); err != nil {
		return nil, err
	}
	h.used = h.used[:0]
	if h.filled, err = tasks.Alloc[uint32](memory, int(c.Cohort)); err != nil || c.Cohort == 1 {
		return h, err
	}
	h.sorted, err = tasks.Alloc[uint32](memory, int(c.Cohort*c.Walks))
	return h, err
}

// add takes places of the cohort. No source may have more stops than walks.
func (h *histogram) add(stops []uint32) error {
	if h.Cohort == 1 {
		if int64(h.filled[0])+int64(len(stops)) > h.Walks {
			return errStops
		}
		h.filled[0] += uint32(len(stops))
		h.count(stops)
		return nil
	}
	sorted, filled, walks, shift := h.sorted, h.filled, uint32(h.Walks), h.vertexBits%32
	for _, place := range stops {
		member := place >> shift
		if int(member) >= len(filled) || filled[member] == walks {
			return errStops
		}
		at := filled[member]
		filled[member], sorted[member*walks+at] = at+1, place
	}
	return nil
}

func (h *histogram) count(stops []uint32) {
	table, used, distinct := h.table, h.used[:cap(h.used)], len(h.used)
	mask, multiplier, shift := h.rules.Mask, h.multiplier, h.shift%32
	for _, place := range stops {
		vertex := place & mask
		slot := vertex * multiplier >> shift
		// One test for both "taken" and "by another vertex": each alone is a coin toss.
		c := &table[slot]
		for uint64(c.count)*uint64(c.vertex^vertex) != 0 {
			slot = (slot + 1) & uint32(len(table)-1)
			c = &table[slot]
		}
		count := c.count
		*c, used[distinct] = bin{vertex, count + 1}, slot
		distinct += int((uint64(count) - 1) >> 63)
	}
	h.used = used[:distinct]
}

// emit gives the rows of a member of the cohort, and forgets its stops.
func (h *histogram) emit(member int, rows tasks.Rows, source int) error {
	if h.Cohort > 1 {
		h.count(h.sorted[member*int(h.Walks):][:h.filled[member]])
	}
	if err := h.list.Start(source, len(h.used)); err != nil {
		return err
	}
	table, list := h.table, h.list
	for _, slot := range h.used {
		c := table[slot]
		table[slot] = bin{}
		if list.Admits(c.vertex, float64(c.count)) {
			list.Add(c.vertex, float64(c.count))
		}
	}
	h.used, h.filled[member] = h.used[:0], 0
	return list.Emit(rows, float64(h.Walks))
}
