package push

import (
	"cmp"
	"slices"
	"sort"
)

// settle pushes over resident edges, one source after another, until nothing is
// due here or so many arcs are done. Only then does mass leave for other
// workers, which combines the most into each message.
func (k *kernel) settle(arcs int64, heaviestFirst bool) error {
	for len(k.active) > 0 && k.arcs < arcs {
		source := k.active[0]
		l := &k.ledgers[source]
		for len(l.queue) > 0 && k.arcs < arcs {
			if err := k.playRound(source, heaviestFirst); err != nil {
				return err
			}
		}
		k.active = k.active[1:]
		k.rest(source)
	}
	return nil
}

func (k *kernel) playRound(source uint32, heaviestFirst bool) error {
	l := &k.ledgers[source]
	if err := l.beginRound(k.env.Memory, k.own); err != nil {
		return err
	}
	if heaviestFirst {
		slices.SortFunc(l.round(), func(a, b uint32) int { return cmp.Compare(l.entries[b].waiting, l.entries[a].waiting) })
	}
	if err := k.pushNext(source, k.partition.Edges.Resident(), len(l.round())); err != nil {
		return err
	}
	return k.endRound(source)
}

// sweep plays one round of every active source over streamed edges, and reads
// each block that any of them needs once.
func (k *kernel) sweep() error {
	sources := k.active
	for _, source := range sources {
		l := &k.ledgers[source]
		if err := l.beginRound(k.env.Memory, k.own); err != nil {
			return err
		}
		slices.SortFunc(l.round(), func(a, b uint32) int { return cmp.Compare(l.entries[a].vertex, l.entries[b].vertex) })
	}
	for block := range k.partition.Edges.Blocks() {
		if err := k.sweepBlock(block, sources); err != nil {
			return err
		}
	}
	k.active = nil
	for _, source := range sources {
		if err := k.endRound(source); err != nil {
			return err
		}
		k.rest(source)
	}
	return nil
}

func (k *kernel) sweepBlock(i int, sources []uint32) error {
	_, end := k.partition.Edges.Range(i)
	for _, source := range sources {
		l := &k.ledgers[source]
		round := l.round()
		count := sort.Search(len(round), func(j int) bool { return l.entries[round[j]].vertex >= end })
		if count == 0 {
			continue
		}
		block, err := k.reader.Read(i)
		if err != nil {
			return err
		}
		if err := k.pushNext(source, block, count); err != nil {
			return err
		}
	}
	return nil
}

// rest ends a source's turn. Its copies send what they hold, and it goes to the
// back of the line if it has more to do.
func (k *kernel) rest(source uint32) {
	l := &k.ledgers[source]
	for indices := range slices.Chunk(l.leaving, lookahead) {
		k.sendHome(source, indices)
	}
	k.post.flush()
	l.leaving, l.listed = l.leaving[:0], false
	k.activate(source)
}

// sendHome sends the mass of some copies to their owners.
func (k *kernel) sendHome(source uint32, indices []uint32) {
	entries, p := k.ledgers[source].entries, k.partition
	var copies [lookahead]uint32
	prefetch(entries, indices)
	for i, index := range indices {
		copies[i] = entries[index].vertex - k.own
	}
	prefetch(p.CopyOwner, copies[:len(indices)])
	prefetch(p.CopyRemote, copies[:len(indices)])
	for i, index := range indices {
		e := &entries[index]
		if e.waiting > 0 {
			k.post.send(int(p.CopyOwner[copies[i]]), source, p.CopyRemote[copies[i]], e.waiting)
		}
		e.waiting, e.bar = 0, barNone
	}
}
