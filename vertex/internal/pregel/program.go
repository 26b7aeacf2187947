// Package pregel runs message-passing vertex programs as kernels.
//
// Each source of a batch is a lane, with a value and an inbox of its own at
// every vertex. The key of a local id in a lane is id*lanes+lane, so that going
// through keys in order reads the arcs once, even from disk.
//
// A superstep first computes, which only notes what is sent, and then delivers.
// One inbox therefore serves for this superstep's messages and the next one's.
package pregel

import (
	"fmt"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex/internal/flat"
)

// A Program is a Pregel program and how to run it.
type Program[V, M any] struct {
	Init     func(*Cursor[V, M])
	Compute  func(*Cursor[V, M], []M)
	Combiner Combiner[M]
	Along    func(message M, weight float64) M
	Row      func(*Cursor[V, M], []float64) []float64
	Columns  int

	WholeGraph, ReadsArcs bool
	// Lockstep says that a message must arrive in the very next superstep.
	Lockstep bool
	// Supersteps limits them; 0 is no limit.
	Supersteps int
}

// A Cursor is what a program sees of the vertex that it is called for.
type Cursor[V, M any] struct {
	Partition  *graph.Partition
	OutWeights []float64
	Sources    []uint32
	// Starts holds, for each lane, the local id of its source, or -1.
	Starts []int
	// HasArcs says that all the arcs of an own vertex are here.
	HasArcs bool

	Local, Lane, key int
	Value            *V
	Superstep        int
	Halted           bool
	// Aggregated is from the superstep before, and Aggregates this worker's
	// parallel of the present one.
	Aggregated, Aggregates tasks.Aggregates

	arena      buffer.Arena
	reader     *csr.Reader
	block      *graph.Block
	broadcasts []outgoing[M]
	sends      []outgoing[M]
}

// An outgoing message is from a key, or to vertex*lanes+lane of the whole graph.
type outgoing[M any] struct {
	key     int
	message M
}

// Broadcast notes a message for every arc that leaves the vertex.
func (c *Cursor[V, M]) Broadcast(message M) {
	c.broadcasts = buffer.Append(&c.arena, c.broadcasts, outgoing[M]{c.key, message})
}

// Send notes a message for any vertex.
func (c *Cursor[V, M]) Send(vertex uint32, message M) {
	if int(vertex) >= c.Partition.Vertices {
		c.Fail(fmt.Errorf("the program sent a message to vertex number %d, but there are only %d", vertex, c.Partition.Vertices))
		return
	}
	c.sends = buffer.Append(&c.arena, c.sends, outgoing[M]{int(vertex)*c.lanes() + c.Lane, message})
}

// Fail ends the batch with an error, once the superstep is over.
func (c *Cursor[V, M]) Fail(err error) {
	if c.arena.Err == nil {
		c.arena.Err = err
	}
}

func (c *Cursor[V, M]) lanes() int { return max(len(c.Sources), 1) }

// Arcs returns where the arcs lie that leave a local id here. On error there are none.
func (c *Cursor[V, M]) Arcs(local int) (b *graph.Block, start, end uint32) {
	at := uint32(local)
	if b = c.block; b == nil || at < b.First || int(at-b.First) >= len(b.Offsets)-1 {
		var err error
		b, err = c.reader.Read(c.Partition.Edges.BlockOf(at))
		if c.block = b; err != nil {
			c.Fail(err)
			return &graph.Block{}, 0, 0
		}
	}
	return b, b.Offsets[at-b.First], b.Offsets[at-b.First+1]
}

// Install returns the launcher of a program on a partition.
func Install[V, M any](program Program[V, M], site tasks.Site) (tasks.Launcher, error) {
	outWeights, err := flat.OutWeights(site.Partition, site.Memory)
	return func(env tasks.Env) (tasks.Kernel, error) {
		k := &kernel[V, M]{Program: program, env: env}
		k.Partition, k.OutWeights, k.arena.Memory = site.Partition, outWeights, env.Memory
		k.HasArcs = program.ReadsArcs
		if err := k.open(); err != nil {
			return nil, err
		}
		if program.WholeGraph {
			return saver[V, M]{k}, nil
		}
		return k, nil
	}, err
}
