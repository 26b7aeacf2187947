package locality

const tallyBits = 12

// A tally adds up one node's arcs by the label at their other end. It stays in
// cache, at the price of ignoring a hub's labels beyond the first two thousand.
type tally struct {
	slots [1 << tallyBits]rating
	used  [1 << (tallyBits - 1)]uint16
	count int
}

type rating struct {
	label  uint32
	weight int32
}

// add takes a positive weight.
func (t *tally) add(label uint32, weight int32) {
	for i := label * 0x9e3779b1 >> (32 - tallyBits); ; i = (i + 1) % (1 << tallyBits) {
		slot := &t.slots[i]
		if slot.weight == 0 {
			if t.count < len(t.used) {
				*slot, t.used[t.count] = rating{label, weight}, uint16(i)
				t.count++
			}
			return
		}
		if slot.label == label {
			slot.weight += weight
			return
		}
	}
}

// addArcs adds the arcs of v that lead to other labels than its own, and returns
// the weight of the rest.
func (t *tally) addArcs(l *level, labels []uint32, v uint32) (inside int32) {
	own := labels[v]
	for arc, end := l.Span(v); arc < end; arc++ {
		if target := l.Targets[arc]; labels[target] != own {
			t.add(labels[target], l.weight(arc))
		} else if target != v {
			inside += l.weight(arc)
		}
	}
	return inside
}

// choose empties the tally. It returns the heaviest label that has room for a
// load, and the heaviest of all; each is absent if there is none. The salt breaks ties.
func (t *tally) choose(room []int32, load int32, salt uint32) (best, favourite rating) {
	best.label, favourite.label = absent, absent
	var bestKey uint64
	for _, i := range t.used[:t.count] {
		r := t.slots[i%(1<<tallyBits)]
		t.slots[i%(1<<tallyBits)].weight = 0
		if r.weight > favourite.weight {
			favourite = r
		}
		if key := uint64(r.weight)<<32 | uint64((r.label^salt)*0x85ebca6b); key > bestKey && room[r.label] >= load {
			best, bestKey = r, key
		}
	}
	t.count = 0
	return best, favourite
}
