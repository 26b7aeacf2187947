// Package step advances many random walks by one step, in loops that do not
// branch on the data, so that the walks' cache misses overlap.
//
// The generator is counter-based: all that is random about a step is a hash of
// the walk's counter. A walk thus takes the same path whichever worker moves it,
// and whatever others move with it.
package step

import (
	"math"
	"math/bits"
)

// A Walk holds its counter in the high half and its place in the low half. The
// low bits of a place are a local vertex id; the rest is for the caller.
type Walk uint64

// Tick is what each step adds to a walk.
const Tick Walk = 1 << 32

// stride separates the first counters of consecutive walks. As a fraction of
// 2^32 it has only small partial quotients (Borosh and Niederreiter), so the
// first W walks lie at least 2^30/W counters apart, whatever W is. Walks shorter
// than that share no counter.
const stride = 1812433253

// Start fills walks with those of a source from number first on.
func Start(walks []Walk, sourceKey, first, place uint32) {
	w := Walk(sourceKey+first*stride)<<32 | Walk(place)
	for i := range walks {
		walks[i] = w
		w += stride * Tick
	}
}

// Place returns the low half of a walk.
func (w Walk) Place() uint32 { return uint32(w) }

// Rules are what the steps of one job have in common. Assembly reads the fields.
type Rules struct {
	outerKey, innerKey uint32
	// A walk stops if its hash is at most this.
	lastStop uint32
	// Mask selects the vertex of a place. It is also the id of no vertex, at
	// which a walk is put when it finds a dead end.
	Mask uint32
	// Own is the least local id that belongs to another worker.
	Own uint32
}

// NewRules returns the rules for places with vertexBits bits of vertex.
func NewRules(seed uint64, restart float64, vertexBits, own int) Rules {
	key := scramble(seed)
	return Rules{
		outerKey: uint32(key), innerKey: uint32(key >> 32),
		lastStop: uint32(math.Round(restart*(1<<32)) - 1),
		Mask:     1<<vertexBits - 1, Own: uint32(own),
	}
}

// SourceKey returns the counter from which the walks of a vertex are spaced.
func (r *Rules) SourceKey(vertex uint32) uint32 {
	return uint32(scramble(uint64(r.innerKey)<<32 | uint64(vertex)))
}

// scramble is one round of SplitMix64.
func scramble(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// The multipliers of a hash come from Chris Wellons's public-domain hash prospector.
const (
	firstMultiplier  = 0x21f0aaad
	secondMultiplier = 0x735a2d97
	goldenRatio      = 0x9e3779b1
)

// hash is a keyed permutation of the counters, so every walk stops in the end.
func (r *Rules) hash(w Walk) uint32 {
	x := uint32(w>>32) ^ r.outerKey
	x = (x ^ x>>16) * firstMultiplier
	x = ((x ^ x>>15) + r.innerKey) * secondMultiplier
	return x ^ x>>15
}

// Draw returns the uniform number that decides where a walk goes next. The
// hashes that do not stop fill a range, which the golden ratio spreads evenly.
func (r *Rules) Draw(w Walk) uint32 { return r.hash(w) * goldenRatio }

// Choose picks one of so many arcs for a walk, and tosses a coin for an [Alias].
func (r *Rules) Choose(w Walk, degree uint32) (arc, coin uint32) {
	return bits.Mul32(r.Draw(w), degree)
}

// Advance returns a walk after a step to a vertex.
func (r *Rules) Advance(w Walk, vertex uint32) Walk {
	return (w+Tick)&^Walk(r.Mask) | Walk(vertex)
}
