package push

import (
	"math"
	"math/bits"

	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/kit/radix"
	"github.com/volley/volley/tasks"
)

// sortByMass puts the heaviest of a round first, to within a factor of two,
// which takes one pass.
func (k *Kernel) sortByMass(r *Residuals) error {
	const exponentBits = 8
	return k.sortRound(r, exponentBits, func(e *Entry) uint32 {
		return ^math.Float32bits(float32(e.Residual)) << 1 >> (32 - exponentBits)
	})
}

// sortByVertex puts a round in vertex order.
func (k *Kernel) sortByVertex(r *Residuals) (err error) {
	round, words := r.round(), bitset.Words(len(r.slots))
	if !r.direct() || words > 4*len(round) {
		return k.sortRound(r, bits.Len(uint(k.partition.Size())), func(e *Entry) uint32 { return e.Vertex })
	}
	// A round this full is sorted faster by a bit for each vertex.
	if k.keys, err = tasks.Grow(k.env.Memory, k.keys[:0], words); err != nil {
		return err
	}
	due := bitset.Set(k.keys[:words])
	clear(due)
	for _, index := range round {
		due.Add(int(r.entries[index].Vertex))
	}
	round = round[:0]
	for vertex := range due.All() {
		round = append(round, r.slots[vertex])
	}
	return nil
}

// sortRound orders a round by keys of so many bits.
func (k *Kernel) sortRound(r *Residuals, width int, keyOf func(*Entry) uint32) (err error) {
	round := r.round()
	if k.keys, err = tasks.Grow(k.env.Memory, k.keys[:0], 2*len(round)); err != nil {
		return err
	}
	keys, spare := k.keys[:len(round)], k.keys[len(round):cap(k.keys)]
	for i, index := range round {
		keys[i] = uint64(keyOf(&r.entries[index]))<<32 | uint64(index)
	}
	for i, key := range radix.Sort(keys, spare, 32, 32+uint(width)) {
		round[i] = uint32(key)
	}
	return nil
}
