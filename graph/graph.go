// Package graph reads graph files into compressed adjacency lists.
//
// Vertices are numbered from 0 in vertex order: numeric when all ids are
// integers, else bytewise. Each adjacency list is sorted, so nothing computed
// from a Graph depends on the order of the rows in its file.
//
// [Load] reads edge lists, MatrixMarket, DIMACS, METIS, adjacency lists,
// Parquet, and the files that [Graph.Save] writes.
package graph

import (
	"context"
	"encoding/binary"
	"log/slog"

	"github.com/cespare/xxhash/v2"

	"github.com/volley/volley/graph/internal/build"
	"github.com/volley/volley/graph/internal/vgraph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
)

type (
	// An Adjacency is a read-only list of arcs, in memory or on disk.
	Adjacency = csr.Adjacency
	// A Block holds the arcs of consecutive vertices in flat arrays.
	Block = csr.Block
	// A Partition is one worker's part of a graph.
	Partition = csr.Partition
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
}

// Close frees the graph. Edges may have been closed before.
func (g *Graph) Close() {
	if g.Edges != nil {
		g.Edges.Close()
	}
	g.account.Close()
}

// Fingerprint returns a hash of the ids, arcs and weights. It is the same
// whether the edges are in memory or on disk.
func (g *Graph) Fingerprint() (uint64, error) {
	all, offsets, targets, weights := xxhash.New(), xxhash.New(), xxhash.New(), xxhash.New()
	err := vgraph.EachBlock(context.Background(), g.Edges, g.account, func(s vgraph.BlockData) error {
		// Writing to a hash never fails.
		_, _ = offsets.Write(raw.Bytes(s.Offsets[1:]))
		_, _ = targets.Write(raw.Bytes(s.Targets))
		_, _ = weights.Write(s.Weights)
		return nil
	})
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
