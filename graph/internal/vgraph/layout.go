// Package vgraph stores a built graph so that it can be mapped or streamed.
//
// A file holds, little-endian and each padded to eight bytes:
//
//	header
//	ids      an int64 for each vertex, or the uint64 starts of their text
//	text     the ids' bytes
//	side     the prefix of the second side of a bipartite graph
//	weights  a uint32 or a float64 for each arc
//	offsets  a uint32 for each vertex and one more, modulo 2^32
//	targets  a uint32 for each arc
//	blocks   for each run of vertices: its end, its arcs and their checksum
//	prepared in version 2 only: a preparation's name, size and checksum, then its bytes
//	trailer  the number of blocks, and a checksum of all that they do not cover
//
// Checksums (CRC-32C) catch damage. As they prove nothing about a crafted
// file, every id, offset, target and weight is also checked on opening.
package vgraph

import (
	"hash/crc32"

	"github.com/volley/volley/graph/internal/build"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/raw"
)

// Magic starts every file.
const Magic = "VGRAPH\x00\n"

// A file has the later version only if it needs it, so that older releases open the others.
const (
	plainVersion    = 1
	preparedVersion = 2
)

// A Graph is what a file holds.
type Graph struct {
	build.Result
	Directed, Multigraph bool
	SecondSide           []byte
	Preparation          *Preparation // may be nil
}

// The forms of an id table.
const (
	rangeIDs = iota
	integerIDs
	numericIDs
	textIDs
)

type header struct {
	Magic                [8]byte
	Version              uint32
	Directed, Multigraph uint8
	Weights              csr.Weights
	IDs                  uint8

	Vertices, Arcs, FirstID    int64
	TextSize, SideSize         int64
	Loops, Merged, MergedLoops int64
}

type blockEntry struct{ End, Arcs, Checksum uint32 }

type trailer struct{ Blocks, Checksum uint32 }

// places are where the sections of a file start.
type places struct{ ids, text, side, weights, offsets, targets, blocks int64 }

func (h *header) idWords() int64 {
	return [...]int64{rangeIDs: 0, integerIDs: h.Vertices, numericIDs: h.Vertices + 1, textIDs: h.Vertices + 1}[h.IDs]
}

func (h *header) weightSize() int64 { return int64(h.Weights.ArcSize() - 4) }

func (h *header) places() (p places) {
	p.ids = int64(raw.SizeOf[header]())
	p.text = p.ids + 8*h.idWords()
	p.side = p.text + padded(h.TextSize)
	p.weights = p.side + padded(h.SideSize)
	p.offsets = p.weights + padded(h.Arcs*h.weightSize())
	p.targets = p.offsets + padded(4*(h.Vertices+1))
	p.blocks = p.targets + padded(4*h.Arcs)
	return p
}

func padded(size int64) int64 { return (size + 7) &^ 7 }

func checksum(parts ...[]byte) (sum uint32) {
	table := crc32.MakeTable(crc32.Castagnoli)
	for _, part := range parts {
		sum = crc32.Update(sum, table, part)
	}
	return sum
}

func bytesOf[T any](value T) []byte { return raw.Bytes([]T{value}) }
