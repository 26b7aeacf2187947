// Package csr holds edges as compressed sparse rows, in memory or on disk, and
// the partitions that workers compute on.
package csr

import (
	"sort"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/outofcore"
)

// Weights says how edge weights are stored.
type Weights uint8

// The ways to store weights.
const (
	NoWeights    Weights = iota // every edge weighs 1
	WholeWeights                // whole numbers below 2^32, in Block.Whole
	RealWeights                 // any other, in Block.Real
)

// ArcSize returns the bytes that one arc takes, target included.
func (w Weights) ArcSize() int { return 4 + 4*int(w) }

// A Block holds the outgoing arcs of the vertices from First on. Those of
// vertex v lie at Offsets[v-First] up to Offsets[v-First+1], ordered as their
// targets are in vertex order, and parallel arcs by weight.
type Block struct {
	First   uint32
	Offsets []uint32
	Targets []uint32
	Whole   []uint32
	Real    []float64
}

// End returns the vertex after the block's last.
func (b *Block) End() uint32 { return b.First + uint32(len(b.Offsets)-1) }

// Span returns where the arcs of v start and end.
func (b *Block) Span(v uint32) (start, end uint32) {
	return b.Offsets[v-b.First], b.Offsets[v-b.First+1]
}

// Weight returns the weight of an arc, however it is stored.
func (b *Block) Weight(arc uint32) float64 {
	switch {
	case b.Whole != nil:
		return float64(b.Whole[arc])
	case b.Real != nil:
		return b.Real[arc]
	}
	return 1
}

// An Adjacency is a read-only list of arcs: one block in memory, or any number
// on disk. It is safe for concurrent use.
type Adjacency struct {
	Vertices int
	Arcs     int64
	Weights  Weights

	resident *Block
	stored   []StoredBlock
	release  func()
}

// A StoredBlock is a block that has to be read. Load fills buffer, which is
// Size bytes long, with its Real, Offsets, Targets and Whole, in that order.
type StoredBlock struct {
	First, End, Arcs uint32
	Load             func(buffer []byte) error
}

func (s StoredBlock) size(weights Weights) int {
	return 4*int(s.End-s.First+1) + int(s.Arcs)*weights.ArcSize()
}

// NewResident wraps a block that starts at vertex 0. Close calls release.
func NewResident(block Block, weights Weights, release func()) *Adjacency {
	return &Adjacency{Vertices: int(block.End()), Arcs: int64(len(block.Targets)), Weights: weights, resident: &block, release: release}
}

// NewStored wraps blocks that cover the vertices in order. Close calls release.
func NewStored(blocks []StoredBlock, weights Weights, release func()) *Adjacency {
	a := &Adjacency{Weights: weights, stored: blocks, release: release}
	for _, b := range blocks {
		a.Vertices, a.Arcs = int(b.End), a.Arcs+int64(b.Arcs)
	}
	return a
}

// ResidentSize returns the memory that so many vertices and arcs take.
func ResidentSize(vertices int, arcs int64, weights Weights) int64 {
	return 4*int64(vertices+1) + arcs*int64(weights.ArcSize())
}

// Resident returns the one block of an adjacency that is in memory, else nil.
func (a *Adjacency) Resident() *Block { return a.resident }

// Blocks returns the number of blocks.
func (a *Adjacency) Blocks() int {
	if a.resident != nil {
		return 1
	}
	return len(a.stored)
}

// Range returns the vertices of block i.
func (a *Adjacency) Range(i int) (first, end uint32) {
	if a.resident != nil {
		return 0, uint32(a.Vertices)
	}
	return a.stored[i].First, a.stored[i].End
}

// BlockOf returns the block that holds the arcs of v.
func (a *Adjacency) BlockOf(v uint32) int {
	return sort.Search(len(a.stored), func(i int) bool { return a.stored[i].End > v })
}

// Close frees the arcs. A second call does nothing.
func (a *Adjacency) Close() {
	if a.release != nil {
		a.release()
	}
	a.resident, a.stored, a.release = nil, nil, nil
}

// A Reader gives one goroutine the blocks of an adjacency, one at a time.
type Reader struct {
	edges   *Adjacency
	account *memory.Account
	buffer  []byte
	block   Block
	loaded  int
}

// NewReader returns a reader whose buffer, if it needs one, comes from account.
func (a *Adjacency) NewReader(account *memory.Account) (*Reader, error) {
	largest := 0
	for _, b := range a.stored {
		largest = max(largest, b.size(a.Weights))
	}
	buffer, err := memory.AllocDirty[byte](account, memory.Graph, largest)
	return &Reader{edges: a, account: account, buffer: buffer, loaded: -1}, err
}

// Read returns block i, which is valid until the next call.
func (r *Reader) Read(i int) (*Block, error) {
	if r.edges.resident != nil {
		return r.edges.resident, nil
	}
	if i == r.loaded {
		return &r.block, nil
	}
	stored, weights := r.edges.stored[i], r.edges.Weights
	data := r.buffer[:stored.size(weights)]
	r.loaded = -1
	if err := stored.Load(data); err != nil {
		return nil, err
	}
	arcs := int(stored.Arcs)
	r.block, r.loaded = Block{First: stored.First}, i
	if weights == RealWeights {
		r.block.Real, data = raw.As[float64](data[:8*arcs]), data[8*arcs:]
	}
	words := raw.As[uint32](data)
	r.block.Offsets, words = words[:stored.End-stored.First+1], words[stored.End-stored.First+1:]
	r.block.Targets = words[:arcs]
	if weights == WholeWeights {
		r.block.Whole = words[arcs:]
	}
	return &r.block, nil
}

// Close frees the reader's buffer.
func (r *Reader) Close() { memory.Free(r.account, r.buffer) }

// EachBlock calls use for every block of edges, in order, until it fails.
func EachBlock(edges *Adjacency, account *memory.Account, use func(*Block) error) error {
	reader, err := edges.NewReader(account)
	if err != nil {
		return err
	}
	defer reader.Close()
	for i := range edges.Blocks() {
		block, err := reader.Read(i)
		if err == nil {
			err = use(block)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func storeBlock(file *outofcore.File, b *Block) (StoredBlock, error) {
	extent, err := file.Append(raw.Bytes(b.Real), raw.Bytes(b.Offsets), raw.Bytes(b.Targets), raw.Bytes(b.Whole))
	load := func(buffer []byte) error { return file.Read(extent, buffer) }
	return StoredBlock{First: b.First, End: b.End(), Arcs: uint32(len(b.Targets)), Load: load}, err
}
