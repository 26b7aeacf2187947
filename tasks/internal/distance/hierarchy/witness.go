package hierarchy

import "github.com/volley/volley/internal/kit/buffer"

// A search gives up after so many arcs at first, and after more as the graph
// shrinks. A graph that does not shrink then wastes little.
const leastEffort, mostEffort = 200, 3000

// A witness is one thread's search for paths that make a shortcut needless. A
// search that gives up costs a shortcut too many, and never a wrong distance.
//
// The vertices of a round are contracted at once, so two could each take the
// other for its witness. A path through a chosen vertex with a smaller number
// therefore counts only if it is strictly shorter.
type witness struct {
	*builder
	labels  []label
	stamp   uint32
	queue   []queued
	scanned int // arcs, in this round

	arena buffer.Arena
	found []shortcut
	_     [64]byte // keeps threads off each other's cache lines
}

type label struct {
	distance float64
	stamp    uint32 // of the search that set it
	// losesTies says that the path must be shorter than the one that it replaces.
	losesTies bool
	// open marks a neighbour to which the path through the vertex is still the best.
	open bool
}

type queued struct {
	distance float64
	vertex   uint32
}

// bypass finds the shortcuts that a vertex needs, if it is chosen. On a symmetric
// graph, one stands for both directions.
func (w *witness) bypass(v uint32) {
	if !w.chosen[v] {
		return
	}
	exits := w.out.of(v)
	for _, entry := range w.in.of(v) {
		if w.symmetric() {
			exits = exits[1:]
		}
		if len(exits) == 0 {
			return
		}
		w.search(v, entry, exits)
		for _, exit := range exits {
			if w.labels[exit.other].open {
				w.found = buffer.Append(&w.arena, w.found, shortcut{entry.other, exit.other, entry.weight + exit.weight})
			}
		}
	}
}

// search is Dijkstra's from the start of an arc into v, around v.
func (w *witness) search(v uint32, entry arc, exits []arc) {
	if w.stamp++; w.stamp == 0 {
		clear(w.labels)
		w.stamp++
	}
	labels, stamp, effort := w.labels, w.stamp, w.effort
	for _, exit := range exits {
		labels[exit.other] = label{entry.weight + exit.weight, stamp, true, true}
	}
	labels[v], labels[entry.other] = label{distance: -1, stamp: stamp}, label{stamp: stamp}
	// Searches are so small that a sorted list beats a heap.
	queue, bound, scanned := w.queue[:0], w.bound(exits), len(exits)
	queue = append(queue, queued{0, entry.other})
	for head := 0; head < len(queue) && queue[head].distance <= bound && scanned < effort; head++ {
		at := queue[head]
		arcs := w.out.of(at.vertex)
		if labels[at.vertex].distance < at.distance || len(arcs) > effort {
			continue
		}
		losesTies := labels[at.vertex].losesTies || at.vertex < v && w.chosen[at.vertex]
		scanned += len(arcs)
		for _, a := range arcs {
			distance, l := at.distance+a.weight, &labels[a.other]
			if distance > bound {
				continue
			}
			known := l.stamp == stamp
			if known && (distance > l.distance || distance == l.distance && (losesTies || !l.losesTies)) {
				continue
			}
			closes := known && l.open
			if *l = (label{distance, stamp, losesTies, false}); closes {
				bound = w.bound(exits)
			}
			i := len(queue)
			for queue = append(queue, queued{}); i > head+1 && queue[i-1].distance > distance; i-- {
				queue[i] = queue[i-1]
			}
			queue[i] = queued{distance, a.other}
		}
	}
	w.queue, w.scanned = queue, w.scanned+scanned
}

// bound returns the length beyond which no path is a witness; -1 if none is wanted.
func (w *witness) bound(exits []arc) float64 {
	bound := -1.0
	for _, exit := range exits {
		if l := &w.labels[exit.other]; l.open && l.distance > bound {
			bound = l.distance
		}
	}
	return bound
}
