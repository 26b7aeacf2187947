package step

import "github.com/volley/volley/internal/vector"

// Chunk is the most walks that one call takes.
const Chunk = 1024

// A Sieve receives the walks that do not go on from where they are.
type Sieve struct {
	// Stops holds the places of walks that ended.
	Stops [Chunk]uint32
	// Strays holds the walks that are at no own vertex, untested.
	Strays [Chunk]Walk
}

// Counts says how many walks [Rules.Sift] put where.
type Counts struct{ Going, Stops, Strays int }

// siftGo is the portable twin of [Rules.Sift]. It goes on from the given counts.
func (r *Rules) siftGo(going, walks []Walk, sieve *Sieve, n Counts) Counts {
	rules := *r
	for _, w := range walks {
		going[n.Going], sieve.Stops[n.Stops], sieve.Strays[n.Strays] = w, w.Place(), w
		here := vector.Bit(w.Place()&rules.Mask < rules.Own)
		stop := vector.Bit(rules.roll(w) <= rules.lastStop) & here
		n.Going, n.Stops, n.Strays = n.Going+here-stop, n.Stops+stop, n.Strays+1-here
	}
	return n
}

// A Pick is the arc that a walk has chosen.
type Pick struct{ arc, coin uint32 }

// noArc is picked at a vertex that has none.
const noArc = ^uint32(0)

// Picks is scratch space for a move.
type Picks [Chunk]Pick

func (r *Rules) pickGo(picks []Pick, walks []Walk, offsets []uint32) {
	rules := *r
	picks = picks[:len(walks)]
	for i, w := range walks {
		v := int(w.Place() & rules.Mask)
		end, start := offsets[v+1], offsets[v]
		arc, coin := rules.Choose(w, end-start)
		picks[i] = Pick{(start + arc) | uint32(-vector.Bit(start == end)), coin}
	}
}

// moveGo is the portable twin of [Rules.Move].
func (r *Rules) moveGo(walks []Walk, offsets, targets []uint32, picks *Picks) {
	r.pickGo(picks[:], walks, offsets)
	rules := *r
	for i, pick := range picks[:len(walks)] {
		vertex := rules.Mask
		if pick.arc != noArc {
			vertex = targets[pick.arc]
		}
		walks[i] = rules.Advance(walks[i], vertex)
	}
}

// moveWeightedGo is the portable twin of [Rules.MoveWeighted].
func (r *Rules) moveWeightedGo(walks []Walk, offsets []uint32, table []Alias, picks *Picks) {
	r.pickGo(picks[:], walks, offsets)
	rules := *r
	for i, pick := range picks[:len(walks)] {
		vertex := rules.Mask
		if pick.arc != noArc {
			vertex = table[pick.arc].Target(pick.coin)
		}
		walks[i] = rules.Advance(walks[i], vertex)
	}
}
