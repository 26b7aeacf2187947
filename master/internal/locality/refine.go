package locality

import (
	"slices"

	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/memory"
)

const mostRounds = 6

// A refiner moves nodes between parts, the one that gains most first.
//
// A node's key is only a bound on its gain, which a neighbour's move updates in
// constant time. The gain itself is worked out when the node's turn comes.
type refiner struct {
	g     *level
	parts []uint32
	room  []int32

	queue queue
	tally tally
	moved []bool
	moves []move
}

type move struct{ node, from uint32 }

func newRefiner(nodes int, account *memory.Account) (*refiner, error) {
	arena := &buffer.Arena{Memory: account}
	r := &refiner{queue: newQueue(nodes, arena), moved: buffer.Make[bool](arena, nodes), moves: buffer.Make[move](arena, nodes)}
	return r, arena.Err
}

// start takes over limits, and turns them into the room that is left.
func (r *refiner) start(g *level, parts []uint32, limits []int32) {
	r.g, r.parts, r.room = g, parts, limits
	for v, part := range parts {
		r.room[part] -= g.loads[v]
	}
}

func (r *refiner) cut() (weight int64) {
	for v, part := range r.parts {
		for arc, end := r.g.Span(uint32(v)); arc < end; arc++ {
			if r.parts[r.g.Targets[arc]] != part {
				weight += int64(r.g.weight(arc))
			}
		}
	}
	return weight
}

// rate returns what [tally.choose] does, with gains for weights.
func (r *refiner) rate(v uint32) (best, favourite rating) {
	inside := r.tally.addArcs(r.g, r.parts, v)
	best, favourite = r.tally.choose(r.room, r.g.loads[v], v)
	best.weight -= inside
	favourite.weight -= inside
	return best, favourite
}

// reset gives every node its key, and queues those that are wanted.
func (r *refiner) reset(wanted func(v uint32, onBorder bool) bool) {
	r.queue.clear()
	clear(r.moved[:len(r.parts)])
	r.moves = r.moves[:0]
	for v := range uint32(len(r.parts)) {
		_, favourite := r.rate(v)
		if r.queue.keys[v] = favourite.weight; wanted(v, favourite.label != absent) {
			r.queue.set(v, favourite.weight)
		}
	}
}

// next returns the queue's best move, if there is one. When shedding, only nodes
// of overfull parts move, and also to a part where they have no neighbour.
func (r *refiner) next(shedding bool) (v uint32, to rating, ok bool) {
	for len(r.queue.nodes) > 0 {
		if v = r.queue.pop(); shedding && r.room[r.parts[v]] >= 0 {
			continue
		}
		if to, _ = r.rate(v); to.label == absent && shedding {
			if spare := roomiest(r.room); r.room[spare] >= r.g.loads[v] {
				to.label = spare
			}
		}
		switch {
		case to.label == absent:
		case to.weight < r.queue.keys[v]:
			r.queue.set(v, to.weight)
		default:
			return v, to, true
		}
	}
	return 0, to, false
}

func (r *refiner) put(v, part uint32) {
	r.room[r.parts[v]] += r.g.loads[v]
	r.room[part] -= r.g.loads[v]
	r.parts[v] = part
}

func (r *refiner) move(v, to uint32) {
	from := r.parts[v]
	r.put(v, to)
	r.moved[v], r.moves = true, append(r.moves, move{v, from})
	for arc, end := r.g.Span(v); arc < end; arc++ {
		u, change := r.g.Targets[arc], r.g.weight(arc)
		switch {
		case r.moved[u]:
			continue
		case r.parts[u] == from:
			change *= 2
		case r.parts[u] == to && len(r.room) == 2:
			change *= -2
		case r.parts[u] == to:
			change *= -1
		}
		r.queue.set(u, r.queue.keys[u]+change)
	}
}

// shed moves queued nodes out of overfull parts.
func (r *refiner) shed() {
	for v, to, ok := r.next(true); ok; v, to, ok = r.next(true) {
		r.move(v, to.label)
	}
}

// grow puts all nodes in part 0, and then moves those around a seed to part 1
// until part 0 is within its limit.
func (r *refiner) grow(g *level, parts []uint32, limits []int32, seed uint32) {
	clear(parts)
	r.start(g, parts, limits)
	r.reset(func(uint32, bool) bool { return false })
	for i := 0; i < len(parts) && r.room[0] < 0; i++ {
		if v := (seed + uint32(i)) % uint32(len(parts)); !r.moved[v] {
			r.queue.set(v, r.queue.keys[v])
			r.shed()
		}
	}
}

// improve brings the parts within their limits if it can, and then lowers the cut.
func (r *refiner) improve(g *level, parts []uint32, limits []int32) {
	if r.start(g, parts, limits); slices.Min(r.room) < 0 {
		r.reset(func(v uint32, _ bool) bool { return r.room[parts[v]] < 0 })
		r.shed()
	}
	enough := r.cut() / 1000
	for range mostRounds {
		if r.round() <= enough {
			return
		}
	}
}

// round moves each node at most once, also at a loss, and takes back the moves
// after the best cut that it met. It returns the gain.
func (r *refiner) round() (best int64) {
	r.reset(func(_ uint32, onBorder bool) bool { return onBorder })
	patience, kept := 16+len(r.parts)/64, 0
	for gain := int64(0); len(r.moves) < kept+patience; {
		v, to, ok := r.next(false)
		if !ok {
			break
		}
		r.move(v, to.label)
		if gain += int64(to.weight); gain >= best {
			best, kept = gain, len(r.moves)
		}
	}
	for _, m := range r.moves[kept:] {
		r.put(m.node, m.from)
	}
	return best
}
