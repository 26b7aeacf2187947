package walk

import (
	"math/bits"

	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr/internal/rank"
)

// A counter is a slot of the table; it is free while its count is zero.
type counter struct{ vertex, count uint32 }

// A tally counts the stops of one cohort at a time. It sorts them by source,
// and counts one source after another in a hash table. The stops of a cohort of
// one, which may be any number, are counted as they come.
type tally struct {
	*course
	// Member m of the cohort has filled[m] stops, from sorted[m*Walks] on.
	sorted, filled []uint32

	table []counter
	used  []uint32 // the slots that are not free
	// A vertex's first slot is vertex*multiplier >> shift.
	multiplier, shift uint32
	list              *rank.List
}

func newTally(c *course, memory *tasks.Memory) (t *tally, err error) {
	t = &tally{course: c, list: rank.New(memory, c.partition, int(c.Top))}
	// A collision costs a mispredicted branch, so the table is at most a quarter
	// full, unless it can have a slot for each vertex instead.
	width := bits.Len64(uint64(4*c.Walks - 1))
	slots := c.partition.Own
	if t.multiplier = 1; int64(slots) > 1<<width {
		slots, t.multiplier, t.shift = 1<<width, 0x9e3779b1, uint32(32-width)
	}
	if t.table, err = tasks.Alloc[counter](memory, slots); err != nil {
		return nil, err
	}
	if t.used, err = tasks.Alloc[uint32](memory, min(slots, int(c.Walks))+1); err != nil {
		return nil, err
	}
	t.used = t.used[:0]
	if t.filled, err = tasks.Alloc[uint32](memory, int(c.Cohort)); err != nil || c.Cohort == 1 {
		return t, err
	}
	t.sorted, err = tasks.Alloc[uint32](memory, int(c.Cohort*c.Walks))
	return t, err
}

// add takes places of the cohort. No source may have more stops than walks.
func (t *tally) add(stops []uint32) error {
	if t.Cohort == 1 {
		if int64(t.filled[0])+int64(len(stops)) > t.Walks {
			return errStops
		}
		t.filled[0] += uint32(len(stops))
		t.count(stops)
		return nil
	}
	sorted, filled, walks, shift := t.sorted, t.filled, uint32(t.Walks), t.vertexBits%32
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

func (t *tally) count(stops []uint32) {
	table, used, distinct := t.table, t.used[:cap(t.used)], len(t.used)
	mask, multiplier, shift := t.rules.Mask, t.multiplier, t.shift%32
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
		*c, used[distinct] = counter{vertex, count + 1}, slot
		distinct += int((uint64(count) - 1) >> 63)
	}
	t.used = used[:distinct]
}

// emit gives the rows of a member of the cohort, and forgets its stops.
func (t *tally) emit(member int, rows tasks.Rows, source int) error {
	if t.Cohort > 1 {
		t.count(t.sorted[member*int(t.Walks):][:t.filled[member]])
	}
	if err := t.list.Start(len(t.used)); err != nil {
		return err
	}
	table, list := t.table, t.list
	for _, slot := range t.used {
		c := table[slot]
		table[slot] = counter{}
		if list.Admits(c.vertex, float64(c.count)) {
			list.Add(c.vertex, float64(c.count))
		}
	}
	t.used, t.filled[member] = t.used[:0], 0
	return list.Emit(rows, source, float64(t.Walks))
}
