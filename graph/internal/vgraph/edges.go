package vgraph

import (
	"cmp"
	"context"

	"github.com/volley/volley/graph/internal/build"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/outofcore"
)

// LoadEdges checks the arcs and sets Edges. They are mapped if limits allow,
// and else read block by block. Closing them calls release, as does failure.
func (f *File) LoadEdges(ctx context.Context, limits build.Limits, release func()) (err error) {
	size := f.at.blocks - f.at.weights
	fits := size <= limits.Memory.Room() && f.header.Arcs <= csr.MaxResidentArcs
	if limits.Stores(size) || !fits && (limits.Spill != outofcore.Off || f.header.Arcs > csr.MaxResidentArcs) {
		f.stream(release)
	} else if err = f.hold(limits.Memory, release); err != nil {
		release()
		return err
	}
	if err = f.verify(ctx, limits); err != nil {
		f.Edges.Close()
	}
	return err
}

func (f *File) hold(parent *memory.Account, release func()) error {
	account := parent.Sub(memory.Unlimited)
	data, unmap, err := f.view(account, f.at.weights, f.at.blocks-f.at.weights)
	if err != nil {
		account.Close()
		return err
	}
	h := &f.header
	block := csr.Block{
		Offsets: raw.As[uint32](data[f.at.offsets-f.at.weights:][:4*(h.Vertices+1)]),
		Targets: raw.As[uint32](data[f.at.targets-f.at.weights:][:4*h.Arcs]),
	}
	switch weights := data[:h.Arcs*h.weightSize()]; h.Weights {
	case csr.WholeWeights:
		block.Whole = raw.As[uint32](weights)
	case csr.RealWeights:
		block.Real = raw.As[float64](weights)
	}
	f.Edges = csr.NewResident(block, h.Weights, func() {
		unmap()
		account.Close()
		release()
	})
	return nil
}

// view maps a range of the file or, if it cannot, reads it.
func (f *File) view(account *memory.Account, at, size int64) (data []byte, unmap func(), err error) {
	if err := account.Charge(memory.Graph, size); err != nil {
		return nil, nil, err
	}
	if data, unmap, ok := mapRange(f.content, at, size); ok {
		return data, unmap, nil
	}
	account.Refund(memory.Graph, size)
	words, err := section[uint64](f, account, at, size/8)
	return raw.Bytes(words), func() {}, err
}

func (f *File) stream(release func()) {
	stored := make([]csr.StoredBlock, len(f.blocks))
	for i, b := range f.blocks {
		stored[i] = csr.StoredBlock{First: f.first(i), End: b.End, Arcs: b.Arcs, Load: func(buffer []byte) error { return f.load(i, buffer) }}
	}
	f.Edges = csr.NewStored(stored, f.header.Weights, release)
}

// load reads a block in the order that csr.StoredBlock asks for.
func (f *File) load(block int, buffer []byte) error {
	first, start, arcs := int64(f.first(block)), f.starts[block], int64(f.blocks[block].Arcs)
	take := func(size int64) (part []byte) {
		part, buffer = buffer[:size], buffer[size:]
		return part
	}
	var weights []byte
	if f.header.Weights == csr.RealWeights {
		weights = take(8 * arcs)
	}
	offsets, targets := take(4*(int64(f.blocks[block].End)-first+1)), take(4*arcs)
	if f.header.Weights == csr.WholeWeights {
		weights = take(4 * arcs)
	}
	err := cmp.Or(f.read(offsets, f.at.offsets+4*first), f.read(targets, f.at.targets+4*start), f.read(weights, f.at.weights+f.header.weightSize()*start))
	if err != nil {
		return err
	}
	s := BlockData{raw.As[uint32](offsets), raw.As[uint32](targets), weights}
	if err := f.checkSum(block, s); err != nil {
		return err
	}
	for v := range s.Offsets {
		s.Offsets[v] -= uint32(start)
	}
	return nil
}

func (f *File) checkSum(block int, s BlockData) error {
	if s.checksum() != f.blocks[block].Checksum {
		return f.damaged("the arcs of vertices %d to %d fail their checksum", f.first(block), f.blocks[block].End-1)
	}
	return nil
}
