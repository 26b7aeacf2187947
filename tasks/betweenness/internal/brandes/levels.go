package brandes

import (
	"iter"
	"math/bits"
	"sort"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
)

// An Entry names a local id, and a lane for each of some sources of the group.
type Entry = vector.Entry

// Lanes yields the rank and the number of each lane of a set.
func Lanes(set uint32) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		for rank := 0; set != 0 && yield(rank, bits.TrailingZeros32(set)); rank++ {
			set &= set - 1
		}
	}
}

// A LaneSet holds lanes of local ids. Its cost is that of the ids in it.
type LaneSet struct {
	// Lanes has an element for each local id.
	Lanes  []uint32
	locals []uint32 // those that have any lane
	sorter bitset.Sorter
}

// NewLaneSet returns an empty set for a site's local ids.
func NewLaneSet(site *Site) (*LaneSet, error) {
	size, arena := site.Part.Size(), buffer.Arena{Memory: site.Memory}
	s := &LaneSet{Lanes: buffer.Make[uint32](&arena, size), locals: buffer.Make[uint32](&arena, size+1)}
	if arena.Err != nil {
		return nil, arena.Err
	}
	var err error
	s.locals = s.locals[:0]
	s.sorter, err = bitset.NewSorter(site.Memory, size)
	return s, err
}

// Add adds some lanes of a local id, at least one.
func (s *LaneSet) Add(local, lanes uint32) {
	count := len(s.locals)
	s.locals[:count+1][count] = local
	s.locals = s.locals[:count+vector.Bit(s.Lanes[local] == 0)]
	s.Lanes[local] |= lanes
}

// AddFar adds the far ends of links.
func (s *LaneSet) AddFar(links *vector.Links) {
	lanes, locals, count := s.Lanes, s.locals[:cap(s.locals)], len(s.locals)
	for i, far := range links.Far[:links.Len] {
		locals[count] = far
		count += vector.Bit(lanes[far] == 0)
		lanes[far] |= links.Lanes[i]
	}
	s.locals = locals[:count]
}

// Locals returns the local ids that have any lane.
func (s *LaneSet) Locals() []uint32 { return s.locals }

// Clear empties the set.
func (s *LaneSet) Clear() {
	for _, local := range s.locals {
		s.Lanes[local] = 0
	}
	s.locals = s.locals[:0]
}

// TakeCopies removes the local ids from own on, and calls use for each.
func (s *LaneSet) TakeCopies(own int, use func(Entry)) {
	if own == len(s.Lanes) {
		return
	}
	kept := s.locals[:0]
	for _, local := range s.locals {
		if int(local) < own {
			kept = append(kept, local)
		} else {
			use(Entry{Row: local, Lanes: s.Lanes[local]})
			s.Lanes[local] = 0
		}
	}
	s.locals = kept
}

// Stack adds a level to levels that holds the set, in the order of the ids.
func (s *LaneSet) Stack(levels *Levels[Entry]) ([]Entry, error) {
	if err := levels.Begin(len(s.locals)); err != nil {
		return nil, err
	}
	s.sorter.Sort(s.locals)
	for _, local := range s.locals {
		levels.items = append(levels.items, Entry{Row: local, Lanes: s.Lanes[local]})
	}
	return levels.items[len(levels.items)-len(s.locals):], nil
}

// Levels is a stack of lists: one for each round on the way out, to be taken
// in reverse on the way back.
type Levels[T any] struct {
	Memory *tasks.Memory
	items  []T
	starts []int
}

// Begin starts a level, with room for so many items.
func (l *Levels[T]) Begin(room int) (err error) {
	if l.starts, err = buffer.Push(l.Memory, l.starts, len(l.items)); err == nil {
		l.items, err = tasks.Grow(l.Memory, l.items, room)
	}
	return err
}

// Push adds an item to the top level.
func (l *Levels[T]) Push(item T) (err error) {
	l.items, err = buffer.Push(l.Memory, l.items, item)
	return err
}

// Pop removes the top level. Its items are valid until another level begins.
func (l *Levels[T]) Pop() []T {
	last := len(l.starts) - 1
	top := l.items[l.starts[last]:]
	l.items, l.starts = l.items[:l.starts[last]], l.starts[:last]
	return top
}

// Depth returns the number of levels.
func (l *Levels[T]) Depth() int { return len(l.starts) }

// A Scanner finds the arcs of entries. It reads a block from disk only if an
// entry is in it, and once for all of them.
type Scanner struct {
	site   *Site
	reader *csr.Reader
}

// NewScanner returns a scanner of a site's edges.
func NewScanner(site *Site) (Scanner, error) {
	reader, err := site.Part.Edges.NewReader(site.Memory)
	return Scanner{site, reader}, err
}

// Scan calls use with the entries, which are in order, of one block at a time,
// and with the sums of its arcs if those are wanted.
func (s Scanner) Scan(entries []Entry, use func(block *graph.Block, entries []Entry, arcSums []float64)) error {
	for len(entries) > 0 {
		index := s.site.Part.Edges.BlockOf(entries[0].Row)
		block, err := s.reader.Read(index)
		if err != nil {
			return err
		}
		count := sort.Search(len(entries), func(i int) bool { return entries[i].Row >= block.End() })
		use(block, entries[:count], s.site.Sums.Arcs(index))
		entries = entries[count:]
		if err := s.site.Context.Err(); err != nil {
			return err
		}
	}
	return nil
}
