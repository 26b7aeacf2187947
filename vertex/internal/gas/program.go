// Package gas runs gather-apply-scatter programs as kernels.
//
// A vertex has a replica wherever it has an arc; the one at its owner is the
// master and the others are mirrors. Each replica gathers over the arcs that
// lie beside it, the master merges those partial sums and applies, and each
// replica scatters the new value. That holds for every partitioning.
//
// Two schedulers drive this. The sweep scheduler updates sets of vertices, with or
// without barriers, under one of the iteration plans. The priority scheduler runs each
// update as a transaction.
package gas

import (
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex/internal/flat"
)

// A Program is a vertex program with its types erased to words.
type Program struct {
	// Items are lengths in the program's own types.
	ValueItems, ValueWords int
	SumItems, SumWords     int
	// Identity fills the words of a sum of nothing.
	Identity uint64
	// MessageWords is the state that an edge keeps in each direction.
	MessageWords int
	Columns      int

	Init   func(*Cursor)
	Gather func(c *Cursor, sum []uint64)
	Merge  func(sum, part []uint64)
	Apply  func(c *Cursor, sum []uint64) (changed bool)
	Row    func(c *Cursor, rows []float64) []float64
	// The rest may be nil.
	Scatter  func(*Cursor)
	Measure  func(*Cursor)
	Second   func(vertex uint32) bool
	Progress func(Totals) float64
	Report   func(Totals) map[string]float64
	Reweigh  func(from uint32, weight float64) float64

	// Fold is set if the sweep scheduler may do the per-edge work itself.
	Fold *Fold
	// Caches says that a partial sum may be corrected instead of gathered again.
	Caches bool
	// Global says that every vertex is applied in every round.
	Global bool
}

// Totals are the sums that a program keeps over all vertices.
type Totals = [4]float64

// Plan says how partial sums are brought up to date.
type Plan uint8

// The plans. Incremental and delta differ only in the algebra that makes them safe.
const (
	Auto       Plan = iota
	Bulk            // gather everywhere
	Dependency      // gather where a neighbour has changed
	Cached          // merge only the changes into the sums
)

// Settings say how to run a program.
type Settings struct {
	Plan Plan
	// Rounds limits the updates of each vertex; 0 is no limit.
	Rounds  int
	Threads int
	// LockDegree is the least degree at which a transaction locks before it reads.
	LockDegree int
	// Retries is how often a transaction is tried optimistically before it locks.
	Retries int
	// Barrier makes a barrier-free job update no vertex twice between barriers.
	Barrier    bool
	Undirected bool
}

// A Cursor is what a program sees of the vertex that it is called for. Each
// goroutine has its own.
type Cursor struct {
	Local int
	// Values holds the vertex's value in row At, and that of its i-th
	// neighbour in row Rows[i].
	Values flat.Table
	Items  int
	At     int
	Rows   []uint32

	// Neighbors are local ids. The i-th is reached by arc First+i of Arcs.
	Neighbors []uint32
	Arcs      *graph.Block
	First     uint32
	// The i-th edge's outgoing message is row Slots[i] of Sent. Its incoming
	// one is the other row of that pair, in Received.
	Slots          []uint32
	Sent, Received flat.Table

	// Again is set by a program that wants this vertex updated, with Priority.
	Again    bool
	Priority float64
	Sums     Totals
	Totals   *Totals
	// Round counts turns, of which an iteration has Turns.
	Round *int
	Turns int

	// Scratch is room for a sum of SumItems, for the program's own use.
	Scratch  []uint64
	SumItems int

	Wake func(local uint32, priority float64)
	// Post is nil unless partial sums are being corrected.
	Post func(local uint32, delta []byte)

	Partition  *graph.Partition
	OutWeights []float64

	thread                            int
	updates, gathered, aborts, locked int64
	sum                               []uint64 // scratch
	_                                 [64]byte // keeps cursors off each other's cache lines
}

func (c *Cursor) moveTo(local int) { c.Local, c.At, c.Again = local, local, false }

// selectArcs turns the cursor to the vertex's arcs in l.
func (c *Cursor) selectArcs(l *list) {
	start, end := l.Offsets[c.Local], l.Offsets[c.Local+1]
	c.Arcs, c.First, c.Neighbors = &l.Block, start, l.Targets[start:end]
	c.Rows = c.Neighbors
	if l.slots != nil {
		c.Slots = l.slots[start:end]
	}
}

// Launcher returns the launcher of a program on a partition.
func Launcher(program Program, settings Settings, partition *graph.Partition) tasks.Launcher {
	return func(env tasks.Env) (tasks.Kernel, error) {
		return &kernel{Program: program, Settings: settings, env: env, part: partition, arena: buffer.Arena{Memory: env.Memory}}, nil
	}
}
