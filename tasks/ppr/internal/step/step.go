package step

import "github.com/volley/volley/internal/vector"

// Chunk is the most walks that one call takes.
const Chunk = 1024

// Greatest returns the greatest place and the greatest vertex among walks.
func (r *Rules) Greatest(walks []Walk) (place, vertex uint32) {
	for _, w := range walks {
		place, vertex = max(place, w.Place()), max(vertex, w.Place()&r.Mask)
	}
	return place, vertex
}

// A Compaction receives the walks that are taken out of an array, as they do not
// go on from where they are.
type Compaction struct {
	// Stops holds the places of walks that ended.
	Stops [Chunk]uint32
	// Away holds the walks that are at no own vertex, untested.
	Away [Chunk]Walk
}

// Counts says how many walks [Rules.Compact] put where.
type Counts struct{ Going, Stops, Away int }

// Compact tests at most [Chunk] walks for their stop. Those that go on are put in
// going, which must be as long, and may overlap walks if it starts no later.
func (r *Rules) Compact(going, walks []Walk, removed *Compaction) Counts {
	return r.compact(going, walks, removed, Counts{})
}

// compact goes on from the given counts.
func (r *Rules) compact(going, walks []Walk, removed *Compaction, n Counts) Counts {
	rules := *r
	for _, w := range walks {
		going[n.Going], removed.Stops[n.Stops], removed.Away[n.Away] = w, w.Place(), w
		here := vector.Bit(w.Place()&rules.Mask < rules.Own)
		stop := vector.Bit(rules.hash(w) <= rules.lastStop) & here
		n.Going, n.Stops, n.Away = n.Going+here-stop, n.Stops+stop, n.Away+1-here
	}
	return n
}

// A pick is a walk's choice of arc.
type pick struct{ arc, coin uint32 }

// noArc is picked at a vertex that has none.
const noArc = ^uint32(0)

// Edges are the arcs of a worker's own vertices, in memory.
type Edges struct {
	Offsets []uint32
	// An arc leads to its entry of Aliases, if there are any, else of Targets.
	Targets []uint32
	Aliases []Alias
}

// A Mover moves walks over edges in memory.
type Mover struct {
	Rules
	Edges

	picks   [Chunk]pick
	scratch assemblyScratch
}

// Step is [Rules.Compact], and then takes the walks that go on along a random arc.
func (m *Mover) Step(going, walks []Walk, removed *Compaction) Counts {
	_, _ = going[:len(walks)], removed.Stops[:len(walks)] // the assembly checks no index
	return m.finish(going, walks, removed, m.stepAssembly(going, walks, removed))
}

// finish steps the walks after those that are counted as done.
func (m *Mover) finish(going, walks []Walk, removed *Compaction, done Counts) Counts {
	n := m.compact(going, walks[done.Going+done.Stops+done.Away:], removed, done)
	m.move(going[done.Going:n.Going])
	return n
}

func (m *Mover) move(walks []Walk) {
	rules, picks := m.Rules, m.picks[:len(walks)]
	for i, w := range walks {
		v := int(w.Place() & rules.Mask)
		end, start := m.Offsets[v+1], m.Offsets[v]
		arc, coin := rules.Choose(w, end-start)
		picks[i] = pick{(start + arc) | uint32(-vector.Bit(start == end)), coin}
	}
	// The loop that misses the cache is kept bare, so that more misses overlap.
	if targets := m.Targets; len(m.Aliases) == 0 {
		for i := range picks {
			if p := &picks[i]; p.arc != noArc {
				p.arc = targets[p.arc]
			}
		}
	} else {
		for i := range picks {
			if p := &picks[i]; p.arc != noArc {
				p.arc = m.Aliases[p.arc].Target(p.coin)
			}
		}
	}
	for i, p := range picks {
		walks[i] = rules.Advance(walks[i], p.arc&rules.Mask)
	}
}
