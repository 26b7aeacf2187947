package step

// Sift tests at most [Chunk] walks for their stop. Those that go on are put in
// going, which may overlap walks if it starts no later, and is at least as long.
func (r *Rules) Sift(going, walks []Walk, sieve *Sieve) Counts {
	return r.siftGo(going, walks, sieve, Counts{})
}

// Move takes at most [Chunk] walks, all at own vertices, along a random arc.
func (r *Rules) Move(walks []Walk, offsets, targets []uint32, picks *Picks) {
	r.moveGo(walks, offsets, targets, picks)
}

// MoveWeighted is [Rules.Move] in proportion to weight.
func (r *Rules) MoveWeighted(walks []Walk, offsets []uint32, table []Alias, picks *Picks) {
	r.moveWeightedGo(walks, offsets, table, picks)
}

// Start fills walks with those of a source from number first on.
func Start(walks []Walk, sourceKey, first, place uint32) {
	for i := range walks {
		walks[i] = NewWalk(sourceKey, first+uint32(i), place)
	}
}

// Greatest returns the greatest place and the greatest vertex among walks.
func (r *Rules) Greatest(walks []Walk) (place, vertex uint32) {
	for _, w := range walks {
		place, vertex = max(place, w.Place()), max(vertex, w.Place()&r.Mask)
	}
	return place, vertex
}
