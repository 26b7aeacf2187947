package vgraph

import (
	"errors"
	"fmt"
	"io"

	"github.com/volley/volley/graph/internal/ids"
	"github.com/volley/volley/internal/census"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
)

// A File is a stored graph whose arcs have not been looked at yet.
type File struct {
	Graph
	name    string
	content io.ReaderAt
	header  header
	at      places
	end     trailer
	size    int64
	blocks  []blockEntry
	starts  []int64 // the first arc of each block

	prepared []preparationHead // one or none
}

// Open reads all of a file but its arcs. The memory of its ids comes from account.
// If memory is short, it returns a file that is good for [File.Census].
func Open(name string, content io.ReaderAt, size int64, account *memory.Account) (*File, error) {
	f := &File{name: name, content: content, size: size}
	end, err := f.readEnds(size)
	if err != nil {
		return nil, err
	}
	f.end = end
	h := &f.header
	f.Directed, f.Multigraph = h.Directed != 0, h.Multigraph != 0
	words, err := section[uint64](f, account, f.at.ids, h.idWords())
	if err != nil {
		return f, err
	}
	f.IDs = ids.Table{Count: int(h.Vertices), First: h.FirstID, Numeric: h.IDs == numericIDs}
	if h.IDs == integerIDs {
		f.IDs.Integers = raw.As[int64](raw.Bytes(words))
	} else if h.IDs != rangeIDs {
		f.IDs.Starts = words
	}
	if f.IDs.Text, err = section[byte](f, account, f.at.text, h.TextSize); err != nil {
		return f, err
	}
	if f.SecondSide, err = section[byte](f, account, f.at.side, h.SideSize); err != nil {
		return f, err
	}
	if f.blocks, err = section[blockEntry](f, account, f.at.blocks, int64(end.Blocks)); err != nil {
		return f, err
	}
	if checksum(bytesOf(*h), raw.Bytes(words), f.IDs.Text, f.SecondSide, raw.Bytes(f.blocks), raw.Bytes(f.prepared)) != end.Checksum {
		return nil, f.damaged("its header, ids or index fail their checksum")
	}
	if !f.IDs.Valid() || h.SideSize > 0 && h.IDs != textIDs {
		return nil, f.damaged("its ids are out of order or out of bounds")
	}
	if err := f.verifyPreparation(); err != nil {
		return nil, err
	}
	f.Loops, f.Merged, f.MergedLoops = h.Loops, h.Merged, h.MergedLoops
	return f, f.indexBlocks(account)
}

// SameChecksum reports whether the file still ends in the checksum of all that it held when opened.
func (f *File) SameChecksum() bool {
	var end [1]trailer
	return f.read(raw.Bytes(end[:]), f.size-int64(raw.SizeOf[trailer]())) == nil && end[0] == f.end
}

// Census returns the size that the header declares.
func (f *File) Census() census.Graph {
	h := &f.header
	size := census.Graph{Vertices: h.Vertices, Arcs: h.Arcs, Weights: h.Weights, IDBytes: 8*h.idWords() + h.TextSize}
	for _, b := range f.blocks {
		size.MaxDegree = max(size.MaxDegree, int64(b.Arcs)) // a block has whole vertices
	}
	return size
}

// Weighted reports whether the arcs have weights.
func (f *File) Weighted() bool { return f.header.Weights != csr.NoWeights }

func (f *File) damaged(format string, args ...any) error {
	return fault.Inputf("%s is damaged: %s; import the graph again", f.name, fmt.Sprintf(format, args...))
}

func (f *File) read(data []byte, at int64) error {
	if len(data) == 0 {
		return nil
	}
	if _, err := f.content.ReadAt(data, at); errors.Is(err, io.EOF) {
		return f.damaged("it is truncated")
	} else if err != nil {
		return fmt.Errorf("cannot read %s: %w", f.name, err)
	}
	return nil
}

func section[T any](f *File, account *memory.Account, at, count int64) ([]T, error) {
	items, err := memory.AllocDirty[T](account, memory.Graph, int(count))
	if err != nil {
		return nil, err
	}
	return items, f.read(raw.Bytes(items), at)
}

// readEnds reads the header and the trailer, and checks that they account for the whole file.
func (f *File) readEnds(size int64) (trailer, error) {
	var start [1]header
	var end [1]trailer
	err := f.read(raw.Bytes(start[:]), 0)
	h := start[0]
	switch {
	case string(h.Magic[:]) != Magic:
		return end[0], fault.Inputf("%s is not a file that volley import wrote", f.name)
	case err != nil:
		return end[0], err
	case h.Version != plainVersion && h.Version != preparedVersion:
		return end[0], fault.Inputf("%s has format version %d, and this Volley reads up to version %d; upgrade, or import the graph again", f.name, h.Version, preparedVersion)
	case h.Weights > csr.RealWeights || h.IDs > textIDs || h.Vertices < 1 || h.Vertices > ids.MaxCount ||
		min(h.Arcs, h.TextSize, h.SideSize, h.Loops, h.Merged, h.MergedLoops) < 0 || h.Loops > h.Arcs:
		return end[0], f.damaged("its header is malformed")
	case max(h.Arcs, h.TextSize, h.SideSize) > size:
		return end[0], f.damaged("it is truncated")
	}
	f.header, f.at = h, h.places()
	endSize := int64(raw.SizeOf[trailer]())
	if err := f.read(raw.Bytes(end[:]), size-endSize); err != nil {
		return end[0], err
	}
	last := f.at.blocks + padded(int64(end[0].Blocks)*int64(raw.SizeOf[blockEntry]()))
	if h.Version == preparedVersion {
		if last, err = f.findPreparation(last); err != nil {
			return end[0], err
		}
	}
	if last+endSize != size {
		return end[0], f.damaged("it is truncated, or not of the size that it declares")
	}
	return end[0], nil
}

func (f *File) indexBlocks(account *memory.Account) (err error) {
	if f.starts, err = memory.AllocDirty[int64](account, memory.Graph, len(f.blocks)); err != nil {
		return err
	}
	var vertices uint32
	var arcs int64
	for i, b := range f.blocks {
		if b.End <= vertices {
			return f.damaged("its index is out of order")
		}
		f.starts[i], vertices, arcs = arcs, b.End, arcs+int64(b.Arcs)
	}
	if int64(vertices) != f.header.Vertices || arcs != f.header.Arcs {
		return f.damaged("its index does not cover the graph")
	}
	return nil
}

func (f *File) first(block int) uint32 {
	if block == 0 {
		return 0
	}
	return f.blocks[block-1].End
}
