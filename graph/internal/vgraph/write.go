package vgraph

import (
	"bufio"
	"context"
	"io"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
)

// A block has at most so many vertices and, unless it is one vertex, arcs.
const (
	blockVertices = 32 << 10
	blockArcs     = 64 << 10
)

// A BlockData is the arcs of some consecutive vertices, as a file stores them.
type BlockData struct {
	// Offsets count from the graph's first arc, modulo 2^32.
	Offsets, Targets []uint32
	Weights          []byte
}

func (s BlockData) checksum() uint32 {
	return checksum(raw.Bytes(s.Offsets), raw.Bytes(s.Targets), s.Weights)
}

// EachBlock calls use for all the arcs, in order.
func EachBlock(ctx context.Context, edges *csr.Adjacency, account *memory.Account, use func(BlockData) error) error {
	reader, err := edges.NewReader(account)
	if err != nil {
		return err
	}
	defer reader.Close()
	offsets := make([]uint32, 1, min(edges.Vertices, blockVertices)+1)
	for i := range edges.Blocks() {
		block, err := reader.Read(i)
		if err != nil {
			return err
		}
		for rest := block.Offsets; len(rest) > 1; rest = rest[len(offsets)-1:] {
			base := offsets[len(offsets)-1] - rest[0]
			offsets = append(offsets[:0], base+rest[0], base+rest[1])
			for v := 2; v < min(len(rest), cap(offsets)) && rest[v]-rest[0] <= blockArcs; v++ {
				offsets = append(offsets, base+rest[v])
			}
			start, end := int(rest[0]), int(rest[len(offsets)-1])
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := use(BlockData{offsets, block.Targets[start:end], weightBytes(block, start, end)}); err != nil {
				return err
			}
		}
	}
	return nil
}

func weightBytes(b *csr.Block, start, end int) []byte {
	switch {
	case b.Whole != nil:
		return raw.Bytes(b.Whole[start:end])
	case b.Real != nil:
		return raw.Bytes(b.Real[start:end])
	}
	return nil
}

func headerOf(g Graph) header {
	h := header{
		Magic: [8]byte([]byte(Magic)), Version: plainVersion, Weights: g.Edges.Weights,
		Vertices: int64(g.IDs.Count), Arcs: g.Edges.Arcs, FirstID: g.IDs.First,
		TextSize: int64(len(g.IDs.Text)), SideSize: int64(len(g.SecondSide)),
		Loops: g.Loops, Merged: g.Merged, MergedLoops: g.MergedLoops,
	}
	if g.Preparation != nil {
		h.Version = preparedVersion
	}
	if g.Directed {
		h.Directed = 1
	}
	if g.Multigraph {
		h.Multigraph = 1
	}
	switch {
	case g.IDs.Numeric:
		h.IDs = numericIDs
	case g.IDs.Starts != nil:
		h.IDs = textIDs
	case g.IDs.Integers != nil:
		h.IDs = integerIDs
	}
	return h
}

// A writer pads sections. A failure stays with it until the next write or flush reports it.
type writer struct {
	*bufio.Writer
	size int64
}

func (w *writer) add(data []byte) error {
	w.size += int64(len(data))
	_, err := w.Write(data)
	return err
}

func (w *writer) endSection(data []byte) {
	_ = w.add(data)
	_ = w.add(make([]byte, padded(w.size)-w.size))
}

// Write writes a graph as a file.
func Write(ctx context.Context, out io.Writer, g Graph, account *memory.Account) error {
	w := &writer{Writer: bufio.NewWriter(out)}
	head := [][]byte{bytesOf(headerOf(g)), raw.Bytes(g.IDs.Integers), raw.Bytes(g.IDs.Starts), g.IDs.Text, g.SecondSide}
	for _, section := range head {
		w.endSection(section)
	}
	var blocks []blockEntry
	var vertices uint32
	sections := []func(BlockData) error{
		func(s BlockData) error {
			vertices += uint32(len(s.Offsets) - 1)
			blocks = append(blocks, blockEntry{vertices, uint32(len(s.Targets)), s.checksum()})
			return w.add(s.Weights)
		},
		func(s BlockData) error { return w.add(raw.Bytes(s.Offsets[:len(s.Offsets)-1])) },
		func(s BlockData) error { return w.add(raw.Bytes(s.Targets)) },
	}
	endings := [][]byte{nil, bytesOf(uint32(g.Edges.Arcs)), nil}
	for i, section := range sections {
		if err := EachBlock(ctx, g.Edges, account, section); err != nil {
			return err
		}
		w.endSection(endings[i])
	}
	w.endSection(raw.Bytes(blocks))
	prepared, err := w.addPreparation(g.Preparation)
	if err != nil {
		return err
	}
	w.endSection(bytesOf(trailer{uint32(len(blocks)), checksum(append(head, raw.Bytes(blocks), prepared)...)}))
	return w.Flush()
}
