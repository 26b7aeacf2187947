package hierarchy

import (
	"cmp"
	"math"
	"slices"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/kit/radix"
	"github.com/volley/volley/internal/memory"
)

// In a list of incoming arcs, the other end is where an arc comes from.
type arc struct {
	other  uint32
	weight float64
}

type shortcut struct {
	from, to uint32
	weight   float64
}

type span struct{ start, end uint32 }

// lists holds the arcs of each vertex by rising other end, with no loop and no
// two to one vertex. There may be gaps between lists, so that threads can write
// them without knowing each other's lengths.
type lists struct {
	spans []span
	arcs  []arc
}

var errTooManyArcs = &memory.LimitError{Ceiling: "a contraction hierarchy holds fewer than 2^32 arcs"}

func (l *lists) of(v uint32) []arc { return l.arcs[l.spans[v].start:l.spans[v].end] }

// resize makes room for lists of any content.
func (l *lists) resize(account *memory.Account, vertices, arcs int) (err error) {
	if arcs > math.MaxUint32 {
		return errTooManyArcs
	}
	if l.spans, err = buffer.Resize(account, l.spans, vertices); err == nil {
		l.arcs, err = buffer.Resize(account, l.arcs, arcs)
	}
	return err
}

func (l *lists) free(account *memory.Account) {
	memory.Free(account, l.spans)
	memory.Free(account, l.arcs)
	*l = lists{}
}

func (l *lists) count() (arcs int) {
	for _, s := range l.spans {
		arcs += int(s.end - s.start)
	}
	return arcs
}

// read takes the arcs of a graph. Of parallel arcs, the lightest comes first.
func (l *lists) read(account *memory.Account, b *csr.Block) error {
	if err := l.resize(account, int(b.End()), len(b.Targets)); err != nil {
		return err
	}
	at := uint32(0)
	for v := range b.End() {
		start := at
		for i, end := b.Span(v); i < end; i++ {
			if to := b.Targets[i]; to != v && (at == start || l.arcs[at-1].other != to) {
				l.arcs[at] = arc{to, b.Weight(i)}
				at++
			}
		}
		l.spans[v] = span{start, at}
	}
	return nil
}

// A side is the arcs that leave each remaining vertex, or those that enter it.
type side struct {
	lists
	next lists // where the lists of the next round are made
	// added has the round's shortcuts by vertex: those of v end at addedEnds[v].
	added     []arc
	addedEnds []uint32
}

// group sorts the shortcuts that threads found by their starts, their ends or both.
func (s *side) group(account *memory.Account, threads []*witness, byStart, byEnd bool) (err error) {
	each := func(use func(v uint32, a arc)) {
		for _, w := range threads {
			for _, c := range w.found {
				if byStart {
					use(c.from, arc{c.to, c.weight})
				}
				if byEnd {
					use(c.to, arc{c.from, c.weight})
				}
			}
		}
	}
	if s.addedEnds, err = buffer.Zeroed(account, s.addedEnds, len(s.spans)); err != nil {
		return err
	}
	count := 0
	each(func(v uint32, _ arc) { s.addedEnds[v]++; count++ })
	if count > math.MaxUint32 {
		return errTooManyArcs
	}
	if s.added, err = buffer.Resize(account, s.added, count); err != nil {
		return err
	}
	radix.Starts(s.addedEnds)
	each(func(v uint32, a arc) { s.added[s.addedEnds[v]] = a; s.addedEnds[v]++ })
	return nil
}

func (s *side) addedTo(v uint32) []arc {
	if v == 0 {
		return s.added[:s.addedEnds[0]]
	}
	return s.added[s.addedEnds[v-1]:s.addedEnds[v]]
}

// reserve gives each of the vertices that stay room for its next list.
func (s *side) reserve(account *memory.Account, renamed []uint32, staying int) error {
	room := len(s.added)
	for v, name := range renamed {
		if name != gone {
			room += len(s.of(uint32(v)))
		}
	}
	if err := s.next.resize(account, staying, room); err != nil {
		return err
	}
	at := uint32(0)
	for v, name := range renamed {
		if name != gone {
			s.next.spans[name].start = at
			at += uint32(len(s.of(uint32(v))) + len(s.addedTo(uint32(v))))
		}
	}
	return nil
}

// merge writes the next list of a vertex that stays. It does not depend on the
// order in which shortcuts were found.
func (s *side) merge(v uint32, renamed []uint32) {
	old, added, to := s.of(v), s.addedTo(v), &s.next.spans[renamed[v]]
	if len(added) > 1 {
		slices.SortFunc(added, func(a, b arc) int { return cmp.Compare(a.other, b.other) })
	}
	list := s.next.arcs[to.start:to.start]
	for len(old)+len(added) > 0 {
		var a arc
		if len(added) == 0 || len(old) > 0 && old[0].other <= added[0].other {
			a, old = old[0], old[1:]
		} else {
			a, added = added[0], added[1:]
		}
		if a.other = renamed[a.other]; a.other == gone {
			continue
		}
		if len(list) == 0 || list[len(list)-1].other != a.other {
			list = append(list, a)
		} else if last := &list[len(list)-1]; a.weight < last.weight {
			*last = a
		}
	}
	to.end = to.start + uint32(len(list))
}
