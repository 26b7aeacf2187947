package gas

import (
	"math"

	"github.com/volley/volley/vertex/internal/flat"
)

// A paused job is its values, its messages and who is pending. Partial sums and
// mirrors follow from those, so a resumed job may be partitioned in any way.

// The flags beside a saved vertex's number.
const (
	savedPending = 1 << (32 + iota)
	savedDeferred
)

// savedRows returns where a state is kept. A row is: a worker's round, then its
// sums; a vertex and its flags, then its value; an edge's two ends, then its
// weight and both messages.
func (k *kernel) savedRows() (workers, vertices, edges flat.SavedRows) {
	store := k.env.Residual
	return flat.SavedRows{Store: store, Key: 0, Stride: len(Totals{})},
		flat.SavedRows{Store: store, Key: 1, Stride: k.ValueWords},
		flat.SavedRows{Store: store, Key: 2, Stride: 1 + 2*k.MessageWords}
}

func (k *kernel) Save() error {
	if k.stage == registering && !k.resumed {
		return nil
	}
	workers, vertices, edges := k.savedRows()
	err := workers.Write(k.saveWorker)
	if err == nil {
		err = vertices.Write(k.saveVertices)
	}
	if err == nil && k.MessageWords > 0 {
		err = edges.Write(k.saveEdges)
	}
	return err
}

func (k *kernel) saveWorker(put func(uint64, []uint64)) {
	round, sums := k.round, k.threads.sums()
	if k.Rounds > 0 && k.own > 0 && k.stage > registering && !k.epochs() && k.Second == nil {
		round = max(round, k.Rounds-int((k.updatesLeft+int64(k.own))/int64(k.own)))
	}
	if k.stage >= measuring {
		sums = k.kept
	}
	words := make([]uint64, len(sums))
	copy(flat.View[float64](words, len(sums)), sums[:])
	put(uint64(round), words)
}

func (k *kernel) saveVertices(put func(uint64, []uint64)) {
	for v := range k.own {
		head := uint64(k.part.Vertex(uint32(v)))
		if k.pending.Has(v) {
			head |= savedPending
		}
		if k.deferred.Has(v) {
			head |= savedDeferred
		}
		put(head, k.values.Row(v))
	}
}

func (k *kernel) saveEdges(put func(uint64, []uint64)) {
	var row []uint64
	for v := range uint32(k.size) {
		for arc, end := k.out.Span(v); arc < end; arc++ {
			if slot := int(k.out.slots[arc]); slot%2 == 0 {
				row = append(row[:0], math.Float64bits(k.out.Weight(arc)))
				row = append(append(row, k.messages.Row(slot)...), k.messages.Row(slot+1)...)
				put(uint64(k.part.Vertex(v))<<32|uint64(k.part.Vertex(k.out.Targets[arc])), row)
			}
		}
	}
}

// restore takes up this worker's part of a saved state, if there is one.
func (k *kernel) restore() error {
	workers, vertices, edges := k.savedRows()
	err := workers.Read(func(round uint64, sums []uint64) bool {
		k.resumed, k.round = true, max(k.round, int(round))
		for i := 0; i < len(sums) && k.part.Index == 0; i++ {
			k.threads.first().Sums[i] += math.Float64frombits(sums[i])
		}
		return true
	})
	if err != nil || !k.resumed {
		return err
	}
	k.startRound()
	if err := vertices.Read(k.restoreVertex); err != nil || k.MessageWords == 0 {
		return err
	}
	return edges.Read(k.restoreEdge)
}

func (k *kernel) restoreVertex(head uint64, value []uint64) bool {
	if local, ok := k.part.Owned(uint32(head)); ok {
		v := int(local)
		copy(k.values.Row(v), value)
		if head&savedPending != 0 {
			k.pending.Add(v)
		}
		if head&savedDeferred != 0 && k.epochs() {
			k.deferred.Add(v)
		}
	}
	return int(uint32(head)) < k.part.Vertices
}

// restoreEdge gives the messages to every edge here with these ends and this weight.
func (k *kernel) restoreEdge(ends uint64, row []uint64) bool {
	u, hasLow := k.part.Local(uint32(ends >> 32))
	v, hasHigh := k.part.Local(uint32(ends))
	if !hasLow || !hasHigh {
		return true
	}
	if len(k.out.of(int(v))) < len(k.out.of(int(u))) {
		u, v = v, u
	}
	for arc, end := k.out.Span(u); arc < end; arc++ {
		if k.out.Targets[arc] == v && math.Float64bits(k.out.Weight(arc)) == row[0] {
			copy(k.messages.Words[int(k.out.slots[arc]&^1)*k.MessageWords:], row[1:])
		}
	}
	return true
}
