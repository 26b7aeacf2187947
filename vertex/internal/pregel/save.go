package pregel

import (
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex/internal/flat"
)

// A saver is the kernel of a whole-graph program, which has one lane. One with
// sources needs none, since its batches are checkpointed as they end.
type saver[V, M any] struct{ *kernel[V, M] }

// savedAwake is a flag beside a saved vertex's number.
const savedAwake = 1 << 32

// savedRows returns where a state is kept. A row is: a worker's superstep, then
// its aggregates; a vertex, then its value; a vertex, then a message for it.
func (k *kernel[V, M]) savedRows() (workers, values, messages flat.SavedRows) {
	store := k.env.Residual
	return flat.SavedRows{Store: store, Key: 0, Stride: flat.Words[tasks.Aggregates](1)},
		flat.SavedRows{Store: store, Key: 1, Stride: flat.Words[V](1)},
		flat.SavedRows{Store: store, Key: 2, Stride: flat.Words[M](1)}
}

func (s saver[V, M]) Save() error {
	if s.Superstep == 0 {
		return nil
	}
	workers, values, messages := s.savedRows()
	err := workers.Write(func(put func(uint64, []uint64)) {
		put(uint64(s.Superstep), pack(make([]uint64, workers.Stride), s.Aggregates))
	})
	if err == nil {
		err = values.Write(s.saveValues)
	}
	if err == nil {
		err = messages.Write(s.saveMessages)
	}
	s.Fail(err)
	return s.arena.Err
}

func (s saver[V, M]) saveValues(put func(uint64, []uint64)) {
	row := make([]uint64, flat.Words[V](1))
	for v, value := range s.values {
		head := uint64(s.Partition.Vertex(uint32(v)))
		if s.awake.Has(v) {
			head |= savedAwake
		}
		put(head, pack(row, value))
	}
}

func (s saver[V, M]) saveMessages(put func(uint64, []uint64)) {
	for v := range s.inbox.full.Range(0, s.ownKeys()) {
		for _, message := range s.inbox.peek(v) {
			put(uint64(s.Partition.Vertex(uint32(v))), pack(s.payload, message))
		}
	}
}

// restore takes up this worker's part of a saved state, if there is one.
func (k *kernel[V, M]) restore() error {
	workers, values, messages := k.savedRows()
	err := workers.Read(func(superstep uint64, aggregates []uint64) bool {
		k.Superstep = max(k.Superstep, int(superstep))
		if k.Partition.Index == 0 {
			k.Aggregates.Combine(unpack[tasks.Aggregates](aggregates))
		}
		return true
	})
	if err == nil {
		err = values.Read(k.ifOwn(func(v int, head uint64, row []uint64) {
			k.values[v] = unpack[V](row)
			k.touched.Add(v)
			if head&savedAwake == 0 {
				k.awake.Remove(v)
			}
		}))
	}
	if err != nil {
		return err
	}
	return messages.Read(k.ifOwn(func(v int, _ uint64, row []uint64) { k.inbox.put(v, unpack[M](row)) }))
}

func (k *kernel[V, M]) ifOwn(use func(local int, head uint64, row []uint64)) func(uint64, []uint64) bool {
	return func(head uint64, row []uint64) bool {
		if v, ok := k.Partition.Owned(uint32(head)); ok {
			use(int(v), head, row)
		}
		return int(uint32(head)) < k.Partition.Vertices
	}
}
