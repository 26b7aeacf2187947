package graph

import "github.com/volley/volley/internal/csr"

// These types are shared with the engine's internals, so their members are
// listed in their comments. A test keeps the lists complete.

// A Block holds the outgoing arcs of consecutive vertices in flat arrays. The
// arcs of a vertex are in the order of their targets, and parallel ones by weight.
//
//	First   uint32    // the first vertex
//	Offsets []uint32  // the arcs of v lie from Offsets[v-First] up to Offsets[v-First+1]
//	Targets []uint32  // one for each arc
//	Whole   []uint32  // one for each arc if all weights are whole and below 2^32; else nil
//	Real    []float64 // one for each arc if there are other weights; else nil
//
//	End() uint32                       // the vertex after the last
//	Span(v uint32) (start, end uint32) // where the arcs of v lie
//	Weight(arc uint32) float64         // however it is stored; 1 without weights
//	ArcsOf(v uint32) Arcs              // Vertex, and its part of Targets, Whole and Real
type Block = csr.Block

// An Adjacency is a read-only list of arcs: one [Block] in memory, or any
// number on disk. It is safe for concurrent use.
//
//	Vertices int
//	Arcs     int64
//	Weights  Weights // 0 if there are none, 1 if in Block.Whole, 2 if in Block.Real
//
//	Resident() *Block                 // the one block if it is in memory; else nil
//	Blocks() int                      // the number of blocks
//	Range(i int) (first, end uint32)  // the vertices of block i
//	BlockOf(v uint32) int             // the block that holds the arcs of v
//	NewReader(*tasks.Memory) (*Reader, error)
//	EachVertex(context.Context, *tasks.Memory, func(Arcs) error) error // in vertex order
//
// A Reader gives one goroutine the blocks, wherever they are:
//
//	Read(i int) (*Block, error) // valid until the next call
//	Close()                     // frees its buffer
//
// Only the owner of an adjacency calls these, and a kernel never does:
//
//	MoveToDisk(context.Context, *tasks.Memory, *outofcore.Dir) error
//	Close()
type Adjacency = csr.Adjacency

// A Partition is one worker's part of a graph. Every arc lies in exactly one
// partition, and both its ends have a local id there. A replicated graph is the
// partition with one worker, whose local ids are the vertices themselves.
//
// Local ids below Own are the vertices that this worker owns, in vertex order.
// The rest, also in vertex order, are copies of other workers' vertices. A copy
// collects what is sent to its vertex. A copy that has outgoing arcs here is a
// mirror, and its owner must tell it whatever it would send along them.
//
//	Index      int        // this worker
//	Workers    int        // how many share the graph
//	Vertices   int        // in the whole graph
//	Own        int        // how many this worker owns
//	Edges      *Adjacency // over all local ids
//	CopyOwner  []uint16   // at c-Own, the worker that owns the copy c
//	CopyRemote []uint32   // at c-Own, its local id there
//
//	Size() int                                        // the number of local ids
//	Vertex(local uint32) uint32                       // the vertex with this local id
//	Locate(vertex uint32) (worker int, local uint32)  // its owner, and its local id there
//	Owned(vertex uint32) (local uint32, ok bool)      // its local id, if this worker owns it
//	Copy(vertex uint32) (local uint32, ok bool)       // the local id of its copy here
//	Local(vertex uint32) (local uint32, ok bool)      // its local id, owned or copied
//	HasMirrors() bool                                 // whether any own vertex is mirrored
//	Mirrors(local uint32) []uint16                    // the workers that mirror an own vertex
//
// Owned, Copy and Local are safe for any value.
type Partition = csr.Partition
