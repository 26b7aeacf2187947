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
	lookahead = 64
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
	var spans [lookahead]struct{ index, start, end uint32 }
	for ; count > 0; count -= lookahead {
		ahead := spans[:min(count, lookahead)]
		for i, index := range l.round()[:len(ahead)] {
			ahead[i].index = index
			ahead[i].start, ahead[i].end = block.Span(l.entries[index].vertex)
		}
		l.next += len(ahead)
		for _, span := range ahead {
			if err := k.push(source, &l.entries[span.index], block, span.start, span.end); err != nil {
				return err
			}
		}
	}
	return k.deposit(source)
}

// push passes on the mass of an entry whose local arcs are from start up to end.
func (k *kernel) push(source uint32, e *entry, block *graph.Block, start, end uint32) error {
	if e.vertex >= k.own {
		mass := e.passed
		e.passed = 0
		return k.spread(source, mass, weightOf(block, start, end), block, start, end)
	}
	mirrors := k.partition.Mirrors(e.vertex)
	parts := k.hubs.partsOf(e.vertex, len(mirrors))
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
			k.post.send(int(mirrors[i]), source, part.vertex, share)
		}
	}
	return k.spread(source, mass, total, block, start, end)
}

// spread gives each arc its weight's part of mass. It may move the source's entries.
func (k *kernel) spread(source uint32, mass, total float64, block *graph.Block, start, end uint32) (err error) {
	k.arcs += 1 + int64(end-start)
	if block.Whole == nil && block.Real == nil {
		share := mass / total
		for arc := start; arc < end && err == nil; arc++ {
			err = k.give(source, block.Targets[arc], share)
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
			k.post.send(owner, source, seed.Vertex, l.returned*seed.Share)
		}
		if err != nil {
			return err
		}
	}
	l.returned = 0
	return k.deposit(source)
}
