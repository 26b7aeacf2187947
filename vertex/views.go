package vertex

import (
	"unsafe"

	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/vertex/internal/flat"
	"github.com/volley/volley/vertex/internal/gas"
)

// Totals are four sums that a [GAS] or a [Fold] keeps over its whole run.
type Totals = [4]float64

// A Vertex is the vertex that a [GAS] or a [Fold] is called for.
type Vertex[V any] struct{ c gas.Cursor }

// ID returns the vertex's place in vertex order, from 0.
func (v *Vertex[V]) ID() uint32 { return v.c.Partition.Vertex(uint32(v.c.Local)) }

// Value returns the vertex's value. Only Init and Apply may change it.
func (v *Vertex[V]) Value() *V {
	return (*V)(unsafe.Pointer(&v.c.Values.Words[v.c.At*v.c.Values.Stride]))
}

// Vector returns all [GAS.Width] items of the vertex's value.
func (v *Vertex[V]) Vector() []V { return unsafe.Slice(v.Value(), v.c.Items) }

// OutWeight returns the weight of all arcs that leave the vertex. Without
// weights that is their number.
func (v *Vertex[V]) OutWeight() float64 { return v.c.OutWeights[v.c.Local] }

// Iteration returns the number of the round under way, from 0. It stands still
// while there are no barriers.
func (v *Vertex[V]) Iteration() int { return *v.c.Round / v.c.Turns }

// Activate asks for an update of this vertex, in Init or in Apply. In
// serializable mode, higher priorities go first; those within 6% may tie.
func (v *Vertex[V]) Activate(priority float64) { v.c.Again, v.c.Priority = true, priority }

// Add adds to one of the [Totals], in Init, Apply or Measure.
func (v *Vertex[V]) Add(total int, amount float64) { v.c.Sums[total] += amount }

// Total returns one of the [Totals] as it stood at the last barrier. In Row it is final.
func (v *Vertex[V]) Total(total int) float64 { return v.c.Totals[total] }

// In is some of the arcs that reach a vertex: those that lie on this worker. On
// an undirected graph every edge reaches both its ends.
type In[V any] struct{ c gas.Cursor }

// Len returns the number of arcs.
func (in *In[V]) Len() int { return len(in.c.Neighbors) }

// ID returns the [Vertex.ID] of the neighbour that arc i comes from.
func (in *In[V]) ID(i int) uint32 { return in.c.Partition.Vertex(in.c.Neighbors[i]) }

// Weight returns the weight of arc i, or 1 if there are none.
func (in *In[V]) Weight(i int) float64 { return in.c.Arcs.Weight(in.c.First + uint32(i)) }

// Value returns the value of neighbour i, which must not be changed.
func (in *In[V]) Value(i int) *V {
	return (*V)(unsafe.Pointer(&in.c.Values.Words[int(in.c.Rows[i])*in.c.Values.Stride]))
}

// Vector returns all the items of that value.
func (in *In[V]) Vector(i int) []V { return unsafe.Slice(in.Value(i), in.c.Items) }

// Received returns what neighbour i last left on the edge for this vertex. See
// [GAS.EdgeWidth]. It must not be changed.
func (in *In[V]) Received(i int) []float64 { return message(&in.c.Received, in.c.Slots[i]^1) }

// Out is some of the arcs that leave a vertex: those that lie on this worker.
type Out[A any] struct{ c gas.Cursor }

// Len returns the number of arcs.
func (out *Out[A]) Len() int { return len(out.c.Neighbors) }

// ID returns the [Vertex.ID] of the neighbour that arc i leads to.
func (out *Out[A]) ID(i int) uint32 { return out.c.Partition.Vertex(out.c.Neighbors[i]) }

// Weight returns the weight of arc i, or 1 if there are none.
func (out *Out[A]) Weight(i int) float64 { return out.c.Arcs.Weight(out.c.First + uint32(i)) }

// Received is [In.Received].
func (out *Out[A]) Received(i int) []float64 { return message(&out.c.Received, out.c.Slots[i]^1) }

// Sent returns what this vertex has left on the edge for neighbour i, to change.
func (out *Out[A]) Sent(i int) []float64 { return message(&out.c.Sent, out.c.Slots[i]) }

// Scratch returns room for one sum, to use as the scatter likes.
func (out *Out[A]) Scratch() []A { return flat.View[A](out.c.Scratch, out.c.SumItems) }

// Activate asks for an update of neighbour i, which will gather afresh.
func (out *Out[A]) Activate(i int, priority float64) { out.c.Wake(out.c.Neighbors[i], priority) }

// Post is Activate with delta caching: where the plan allows, change is merged
// into the neighbour's last sum, in place of a gather. For a [Linear] program
// it is the difference, and for a [Monotonic] one the new contribution.
func (out *Out[A]) Post(i int, priority float64, change []A) {
	if out.c.Post == nil {
		out.Activate(i, priority)
		return
	}
	out.c.Post(out.c.Neighbors[i], raw.Bytes(change))
}

func message(table *flat.Table, slot uint32) []float64 {
	return unsafe.Slice((*float64)(unsafe.Pointer(&table.Words[int(slot)*table.Stride])), table.Stride)
}

// The views are cursors under other names, so that making one costs nothing.

func vertexAt[V any](c *gas.Cursor) *Vertex[V] { return (*Vertex[V])(unsafe.Pointer(c)) }
func arcsInto[V any](c *gas.Cursor) *In[V]     { return (*In[V])(unsafe.Pointer(c)) }
func arcsOutOf[A any](c *gas.Cursor) *Out[A]   { return (*Out[A])(unsafe.Pointer(c)) }
