package hierarchy

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/memory"
)

// A level is the vertices of one round, or the core, with the arcs that they had
// then. It knows vertices by their numbers in the whole graph.
type level struct {
	vertices []uint32
	up, down lists
}

// Among so many neighbours in vertex order, those of equal degree are put
// together. A sweep then keeps its locality, and its branches can be foreseen.
const sortedRun = 2048

// retire makes a level of the chosen vertices.
func (b *builder) retire() error {
	order := b.renamed[:0]
	for v, chosen := range b.chosen {
		if chosen {
			order = append(order, uint32(v))
		}
	}
	keys := make([]uint64, min(len(order), sortedRun))
	for run := range slices.Chunk(order, sortedRun) {
		for i, v := range run {
			keys[i] = uint64(len(b.in.of(v)))<<32 | uint64(v)
		}
		slices.Sort(keys[:len(run)])
		for i := range run {
			run[i] = uint32(keys[i])
		}
	}
	var l level
	err := b.copyLists(&l.down, b.in, order)
	if l.up = l.down; err == nil && !b.symmetric() {
		l.up = lists{}
		err = b.copyLists(&l.up, b.out, order)
	}
	if err != nil {
		return err
	}
	if l.vertices, err = buffer.Resize(b.memory, l.vertices, len(order)); err != nil {
		return err
	}
	for i, v := range order {
		l.vertices[i] = b.nodes[v].vertex
	}
	b.levels = append(b.levels, l)
	return nil
}

func (b *builder) copyLists(to *lists, from *side, order []uint32) error {
	count := 0
	for _, v := range order {
		count += len(from.of(v))
	}
	if err := to.resize(b.memory, len(order), count); err != nil {
		return err
	}
	at := uint32(0)
	for i, v := range order {
		to.spans[i].start = at
		for _, a := range from.of(v) {
			a.other = b.nodes[a.other].vertex
			to.arcs[at] = a
			at++
		}
		to.spans[i].end = at
	}
	return nil
}

// assemble makes the remaining vertices the core, and writes all levels out.
func (b *builder) assemble(edges *csr.Adjacency, account *memory.Account) ([]byte, error) {
	for _, s := range b.sides() {
		s.next.free(b.memory)
	}
	buffer.Fill(b.chosen, true)
	if err := b.retire(); err != nil {
		return nil, err
	}
	for _, s := range b.sides() {
		s.free(b.memory)
	}
	slices.Reverse(b.levels)
	shape, err := b.shape(edges)
	if err != nil {
		return nil, err
	}
	data, err := memory.Alloc[byte](account, memory.Graph, int(shape.Size()))
	if err != nil {
		return nil, err
	}
	h, place := shape.view(data), uint32(0)
	for _, l := range b.levels {
		for _, v := range l.vertices {
			h.Places[v] = place
			place++
		}
	}
	if b.write(&h.Down, h.Places, downOf); !shape.Symmetric {
		b.write(&h.Up, h.Places, upOf)
	}
	_, err = binary.Encode(data, binary.LittleEndian, shape)
	return data, err
}

func upOf(l *level) *lists   { return &l.up }
func downOf(l *level) *lists { return &l.down }

func (b *builder) shape(edges *csr.Adjacency) (Shape, error) {
	var up, down int
	for _, l := range b.levels {
		up, down = up+len(l.up.arcs), down+len(l.down.arcs)
	}
	if max(up, down) > math.MaxUint32 {
		return Shape{}, errTooManyArcs
	}
	core := &b.levels[0]
	s := Shape{
		Vertices: uint32(edges.Vertices), Core: uint32(len(core.vertices)), Symmetric: b.symmetric(),
		UpArcs: uint32(up), DownArcs: uint32(down), CoreArcs: uint32(len(core.down.arcs)),
	}
	if edges.Weights == csr.RealWeights {
		return s, nil
	}
	lengths, err := memory.Alloc[float64](b.memory, memory.State, edges.Vertices)
	if err != nil {
		return s, err
	}
	// No distance is more than the longest way up, through the core and down, so
	// a search need not watch for overflow.
	longest := b.longest(lengths, upOf) + b.longest(lengths, downOf)
	for i := range core.vertices {
		heaviest := 0.0
		for _, a := range core.down.of(uint32(i)) {
			heaviest = max(heaviest, a.weight)
		}
		longest += heaviest
	}
	s.Narrow = longest < NarrowCap
	return s, nil
}

// longest returns the greatest length of a path outside the core.
func (b *builder) longest(lengths []float64, side func(*level) *lists) (longest float64) {
	for i := 1; i < len(b.levels); i++ {
		l := side(&b.levels[i])
		for j, v := range b.levels[i].vertices {
			length := 0.0
			for _, a := range l.of(uint32(j)) {
				length = max(length, lengths[a.other]+a.weight)
			}
			lengths[v], longest = length, max(longest, length)
		}
	}
	return longest
}

func (b *builder) write(to *csr.Block, places []uint32, side func(*level) *lists) {
	place, first := 0, uint32(0)
	for i := range b.levels {
		l := side(&b.levels[i])
		for _, s := range l.spans {
			place++
			to.Offsets[place] = first + s.end
		}
		for _, a := range l.arcs {
			if to.Targets[first] = places[a.other]; to.Whole != nil {
				to.Whole[first] = uint32(a.weight)
			} else {
				to.Real[first] = a.weight
			}
			first++
		}
	}
}
