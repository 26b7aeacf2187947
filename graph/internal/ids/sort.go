package ids

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strconv"

	"github.com/volley/volley/internal/memory"
)

// An entry stands for an id during sorting. It carries eight bytes of the sort
// key, so that comparing two entries does not chase them through memory.
type entry struct {
	order     uint64
	key, text uint32
}

const signBit = 1 << 63

// A speller gives the text of entries, each valid until the next is asked for.
type speller struct {
	names  *dictionary
	digits [10]byte
}

func (s *speller) id(e entry) []byte {
	if e.key < named {
		return strconv.AppendUint(s.digits[:0], uint64(e.key), 10)
	}
	return s.names.shards[e.key%shards].id(e.text)
}

// sortInto fills the table and completes the numbering when the dictionary is in use.
func (c *Collector) sortInto(t *Table, n *Numbering, keep *memory.Account) error {
	entries, err := memory.AllocDirty[entry](c.names.account, memory.Graph, t.Count)
	if err != nil {
		return err
	}
	entries = entries[:0]
	for key := range n.seen.All() {
		entries = append(entries, entry{key: uint32(key)})
	}
	entries = c.names.appendEntries(entries)

	s := &speller{names: &c.names}
	canonical, numeric, size := true, true, 0
	for i, e := range entries {
		id := s.id(e)
		number, ok := Canonical(id)
		entries[i].order = uint64(number) ^ signBit
		canonical, numeric, size = canonical && ok, numeric && (ok || isInteger(id)), size+len(id)
	}
	switch {
	case canonical:
		slices.SortFunc(entries, byOrder)
		err = t.fillIntegers(entries, keep)
	case numeric:
		other := &speller{names: &c.names}
		slices.SortFunc(entries, func(a, b entry) int { return compareIntegers(s.id(a), other.id(b)) })
		t.Numeric, err = true, t.fillText(entries, s, size, keep)
	default:
		s.sortBytewise(entries, 0)
		err = t.fillText(entries, s, size, keep)
	}
	if err != nil {
		return err
	}
	if n.vertexOf, err = memory.AllocDirty[uint32](c.account, memory.Graph, t.Count); err != nil {
		return err
	}
	for vertex, e := range entries {
		n.vertexOf[n.rank(e.key)] = uint32(vertex)
	}
	return nil
}

func byOrder(a, b entry) int { return cmp.Compare(a.order, b.order) }

// sortBytewise sorts ids that share their first depth bytes, eight bytes at a time.
func (s *speller) sortBytewise(entries []entry, depth int) {
	longest := 0
	for i, e := range entries {
		id := s.id(e)
		var next [8]byte
		copy(next[:], id[min(depth, len(id)):])
		entries[i].order, longest = binary.BigEndian.Uint64(next[:]), max(longest, len(id))
	}
	slices.SortFunc(entries, byOrder)
	for len(entries) > 0 && longest > depth+8 {
		tied := 1
		for tied < len(entries) && entries[tied].order == entries[0].order {
			tied++
		}
		if tied > 1 {
			s.sortBytewise(entries[:tied], depth+8)
		}
		entries = entries[tied:]
	}
}

func (t *Table) fillIntegers(sorted []entry, keep *memory.Account) (err error) {
	if first := sorted[0].order; sorted[t.Count-1].order-first == uint64(t.Count-1) {
		t.First = int64(first ^ signBit)
		return nil
	}
	if t.Integers, err = memory.AllocDirty[int64](keep, memory.Graph, t.Count); err != nil {
		return err
	}
	for vertex, e := range sorted {
		t.Integers[vertex] = int64(e.order ^ signBit)
	}
	return nil
}

func (t *Table) fillText(sorted []entry, s *speller, size int, keep *memory.Account) (err error) {
	if t.Starts, err = memory.Alloc[uint64](keep, memory.Graph, t.Count+1); err != nil {
		return err
	}
	if t.Text, err = memory.AllocDirty[byte](keep, memory.Graph, size); err != nil {
		return err
	}
	at := 0
	for vertex, e := range sorted {
		at += copy(t.Text[at:], s.id(e))
		t.Starts[vertex+1] = uint64(at)
	}
	return nil
}
