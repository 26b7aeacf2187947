// Package graph reads graph files into compressed adjacency lists.
//
// Vertices are numbered from 0 in vertex order: numeric when all ids are
// integers, else bytewise. Each adjacency list is sorted, so nothing computed
// from a Graph depends on the order of the rows in its file.
//
// [Load] reads a [Source]: a file in any format of docs/input.md, one that
// [Graph.Save] wrote, or the values given to [FromEdges].
package graph

import (
	"cmp"
	"context"
	"encoding/binary"
	"log/slog"

	"github.com/cespare/xxhash/v2"

	"github.com/volley/volley/graph/internal/build"
	"github.com/volley/volley/graph/internal/vgraph"
	"github.com/volley/volley/internal/kit/parallel"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
)

// A Graph is a set of named vertices and the arcs between them.
type Graph struct {
	IDs *IDs
	// Edges holds an undirected edge as two arcs, and its self-loops as one.
	Edges    *Adjacency
	Directed bool
	// MaxDegree is the largest number of arcs that leave one vertex.
	MaxDegree int
	// MaxWeight is the weight of the heaviest arc; 1 if there are no weights.
	MaxWeight float64

	about      Description
	stats      build.Stats
	multigraph bool            // repeated unweighted edges were kept
	account    *memory.Account // holds the ids
	log        *slog.Logger
	encoding   string     // of side files that are not UTF-8
	file       *savedFile // that the edges lie in, if any

	preparation *vgraph.Preparation
	closeFile   func() // if the preparation keeps the file open
}

// Close frees the graph. Edges may have been closed before.
func (g *Graph) Close() {
	if g.Edges != nil {
		g.Edges.Close()
	}
	if g.closeFile != nil {
		g.closeFile()
		g.preparation, g.closeFile = nil, nil
	}
	g.account.Close()
}

// CheckFile returns an error that names the file if the graph's edges lie in a
// .vgraph that has been written to since it was opened. If it returns nil, all
// that was read from Edges before the call is sound. It takes two system calls,
// and is safe for concurrent use, also once Edges or the graph is closed.
func (g *Graph) CheckFile() error { return g.file.check() }

// readEdges calls read, which may touch a mapped file that has been cut or changed.
func (g *Graph) readEdges(read func() error) error {
	err := parallel.Guard(read)
	return cmp.Or(g.CheckFile(), err)
}

// Fingerprint returns a hash of the ids, arcs and weights. It is the same
// whether the edges are in memory or on disk.
func (g *Graph) Fingerprint() (uint64, error) {
	all, offsets, targets, weights := xxhash.New(), xxhash.New(), xxhash.New(), xxhash.New()
	add := func(s vgraph.BlockData) error {
		// Writing to a hash never fails.
		_, _ = offsets.Write(raw.Bytes(s.Offsets[1:]))
		_, _ = targets.Write(raw.Bytes(s.Targets))
		_, _ = weights.Write(s.Weights)
		return nil
	}
	err := g.readEdges(func() error { return vgraph.EachBlock(context.Background(), g.Edges, g.account, add) })
	t := &g.IDs.table
	var summary []byte
	for _, word := range []uint64{uint64(t.Count), uint64(t.First), offsets.Sum64(), targets.Sum64(), weights.Sum64()} {
		summary = binary.LittleEndian.AppendUint64(summary, word)
	}
	for _, part := range [][]byte{summary, raw.Bytes(t.Integers), raw.Bytes(t.Starts), t.Text} {
		_, _ = all.Write(part)
	}
	return all.Sum64(), err
}
