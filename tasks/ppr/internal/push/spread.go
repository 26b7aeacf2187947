package push

import (
	"math"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/tasks/ppr/internal/spec"
)

const (
	// So many gifts are deposited, or sent, together.
	mostGifts = 1024
	// So many vertices have their arcs looked up together.
	lookahead = 128
)

// gifts is mass of one source on its way to vertices. Handling many at a time
// lets their cache misses overlap.
type gifts struct {
	count    int
	masses   [mostGifts]float64
	vertices [mostGifts]uint32
}

// add reports whether that filled the list.
func (g *gifts) add(vertex uint32, mass float64) (full bool) {
	g.vertices[g.count], g.masses[g.count] = vertex, mass
	g.count++
	return g.count == mostGifts
}

// addEach adds the same mass for as many vertices as fit, and returns the rest.
func (g *gifts) addEach(vertices []uint32, mass float64) (rest []uint32) {
	n := min(len(vertices), mostGifts-g.count)
	to, masses := g.vertices[g.count:][:n], g.masses[g.count:][:n]
	for i, vertex := range vertices[:n] {
		to[i], masses[i] = vertex, mass
	}
	g.count += n
	return vertices[n:]
}

// give sets aside mass for a local id. Call deposit before giving for another source.
func (k *kernel) give(source, local uint32, mass float64) error {
	if k.gifts.add(local, mass) {
		return k.deposit(source)
	}
	return nil
}

func (k *kernel) deposit(source uint32) error {
	l, g := &k.ledgers[source], &k.gifts
	if g.count == 0 {
		return nil
	}
	if err := k.reserve(l, g.count); err != nil {
		return err
	}
	l.find(g.vertices[:g.count], k.own)
	prefetch(l.entries, g.vertices[:g.count])
	l.credit(g.vertices[:g.count], g.masses[:], k.Epsilon)
	g.count = 0
	k.activate(source)
	return k.env.Context.Err()
}

func (k *kernel) reserve(l *ledger, extra int) error {
	// A source on its own can afford a slot for every vertex from the start.
	return l.reserve(k.env.Memory, extra, k.partition.Size(), len(k.batch.Sources) == 1)
}

// pushNext serves the next so many entries of a source's round, which must all
// be vertices of block.
func (k *kernel) pushNext(source uint32, block *graph.Block, count int) error {
	l := &k.ledgers[source]
	for ; count > 0; count -= lookahead {
		n := min(count, lookahead)
		k.ahead.load(l, block, n)
		for i := range n {
			// The queue may move as it grows, so it is looked up each time.
			e := &l.entries[l.queue[l.next+i]]
			if err := k.push(source, e, block, k.ahead.starts[i], k.ahead.ends[i]); err != nil {
				return err
			}
		}
		l.next += n
	}
	return k.deposit(source)
}

// spans says where the arcs of the next entries of a round are.
type spans struct{ rows, starts, ends [lookahead]uint32 }

// load fills the first n spans, in stages that each prefetch for the next.
func (s *spans) load(l *ledger, block *graph.Block, n int) {
	for i, index := range l.round()[:n] {
		s.rows[i] = l.entries[index].vertex - block.First
	}
	prefetch(block.Offsets, s.rows[:n])
	for i, row := range s.rows[:n] {
		s.starts[i], s.ends[i] = block.Offsets[row], block.Offsets[row+1]
	}
	prefetch(block.Targets, s.starts[:n])
	prefetch(block.Targets, s.ends[:n])
	prefetch(l.entries, l.round()[n:min(2*n, len(l.round()))])
}

// push passes on the mass of an entry whose local arcs are from start up to end.
func (k *kernel) push(source uint32, e *entry, block *graph.Block, start, end uint32) error {
	if e.vertex >= k.own {
		mass := e.passed
		e.passed = 0
		return k.spread(source, mass, weightOf(block, start, end), block, start, end)
	}
	mirrors, parts := k.hubs.mirrorsOf(e.vertex)
	degree := float64(end - start)
	for _, part := range parts {
		degree += float64(part.degree)
	}
	degree = max(degree, 1)
	if e.bar = math.Float32bits(float32(degree)); e.waiting < k.Epsilon*degree {
		return nil
	}
	mass, total := (1-k.Restart)*e.waiting, weightOf(block, start, end)
	e.passed, e.waiting = e.passed+e.waiting, 0
	k.pushes++
	for _, part := range parts {
		total += part.weight
	}
	if total == 0 {
		k.ledgers[source].returned += mass
		return nil
	}
	for i, part := range parts {
		if share := mass * (part.weight / total); share > 0 {
			k.post.send(int(mirrors[i]), source, part.mirror, share)
		}
	}
	return k.spread(source, mass, total, block, start, end)
}

// spread gives each arc its weight's part of mass. It may move the source's entries.
func (k *kernel) spread(source uint32, mass, total float64, block *graph.Block, start, end uint32) (err error) {
	k.arcs += 1 + int64(end-start)
	if block.Whole == nil && block.Real == nil {
		for targets := block.Targets[start:end]; len(targets) > 0 && err == nil; {
			if targets = k.gifts.addEach(targets, mass/total); k.gifts.count == mostGifts {
				err = k.deposit(source)
			}
		}
		return err
	}
	for arc := start; arc < end && err == nil; arc++ {
		if weight := block.Weight(arc); weight > 0 {
			err = k.give(source, block.Targets[arc], mass*(weight/total))
		}
	}
	return err
}

// endRound returns to a source's seeds what came to dead ends.
func (k *kernel) endRound(source uint32) (err error) {
	l := &k.ledgers[source]
	l.endRound()
	if l.returned == 0 {
		return nil
	}
	var single [1]spec.Seed
	for _, seed := range k.Of(k.batch.Sources[source], &single) {
		if owner, local := k.partition.Locate(seed.Vertex); owner == k.partition.Index {
			err = k.give(source, local, l.returned*seed.Share)
		} else {
			k.post.send(owner, source, local, l.returned*seed.Share)
		}
		if err != nil {
			return err
		}
	}
	l.returned = 0
	return k.deposit(source)
}
