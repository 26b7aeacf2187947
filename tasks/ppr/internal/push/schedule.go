package push

import (
	"slices"
	"sort"

	"github.com/volley/volley/internal/vector"
)

// settle pushes over resident edges, one source after another, until nothing is
// due here or so many arcs are done. Only then does mass leave for other
// workers, which combines the most into each message.
func (k *Kernel) settle(arcs int64, heaviestFirst bool) error {
	for len(k.active) > 0 && k.arcs < arcs {
		source := k.active[0]
		r := &k.residuals[source]
		for len(r.queue) > 0 && k.arcs < arcs {
			if err := k.runRound(source, heaviestFirst); err != nil {
				return err
			}
		}
		k.active = k.active[1:]
		k.endTurn(source)
	}
	return nil
}

func (k *Kernel) runRound(source uint32, heaviestFirst bool) error {
	r := &k.residuals[source]
	if err := r.beginRound(k.env.Memory, k.own); err != nil {
		return err
	}
	var err error
	if heaviestFirst {
		err = k.sortByMass(r)
	} else if k.ordered {
		err = k.sortByVertex(r)
	}
	if err != nil {
		return err
	}
	if err := k.pushNext(source, k.partition.Edges.Resident(), len(r.round())); err != nil {
		return err
	}
	return k.endRound(source)
}

// sweep runs one round of every active source over streamed edges, and reads
// each block that any of them needs once.
func (k *Kernel) sweep() error {
	sources := k.active
	for _, source := range sources {
		r := &k.residuals[source]
		if err := r.beginRound(k.env.Memory, k.own); err != nil {
			return err
		}
		if err := k.sortByVertex(r); err != nil {
			return err
		}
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
		k.endTurn(source)
	}
	return nil
}

func (k *Kernel) sweepBlock(i int, sources []uint32) error {
	_, end := k.partition.Edges.Range(i)
	for _, source := range sources {
		r := &k.residuals[source]
		round := r.round()
		count := sort.Search(len(round), func(j int) bool { return r.entries[round[j]].Vertex >= end })
		if count == 0 {
			continue
		}
		block, err := k.reader.Read(i)
		if err != nil {
			return err
		}
		k.pending = &k.buffers[int(source)%len(k.buffers)]
		if err := k.pushNext(source, block, count); err != nil {
			return err
		}
	}
	return nil
}

// endTurn ends a source's turn. Its copies send what they hold, and it goes to the
// back of the line if it has more to do.
func (k *Kernel) endTurn(source uint32) {
	r := &k.residuals[source]
	for indices := range slices.Chunk(r.leaving, lookahead) {
		k.sendToOwners(source, indices)
	}
	k.sender.flush()
	r.leaving, r.listed = r.leaving[:0], false
	k.activate(source)
}

// sendToOwners sends the mass of some copies to their owners.
func (k *Kernel) sendToOwners(source uint32, indices []uint32) {
	entries, p := k.residuals[source].entries, k.partition
	var copies [lookahead]uint32
	vector.Prefetch(entries, indices)
	for i, index := range indices {
		copies[i] = entries[index].Vertex - k.own
	}
	vector.Prefetch(p.CopyOwner, copies[:len(indices)])
	vector.Prefetch(p.CopyRemote, copies[:len(indices)])
	for i, index := range indices {
		e := &entries[index]
		if e.Residual > 0 {
			k.sender.send(int(p.CopyOwner[copies[i]]), source, p.CopyRemote[copies[i]], e.Residual)
		}
		e.Residual, e.threshold = 0, thresholdNone
	}
}
