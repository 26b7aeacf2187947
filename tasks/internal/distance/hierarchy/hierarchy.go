// Package hierarchy builds a contraction hierarchy (Geisberger, Sanders, Schultes
// and Delling), and lays it out in bytes that can be sent and stored.
//
// Contracting a vertex takes it out of the graph, and joins its neighbours by a
// shortcut wherever the path through it may be the only shortest one. The
// vertices that are never contracted are the core. Every distance is then that of
// a path that goes up to vertices contracted later, perhaps through the core, and
// down again. Package phast searches such paths.
//
// contract.go has the rounds of contraction, witness.go the searches that spare
// shortcuts, lists.go the graph that remains, and assemble.go the last step.
package hierarchy

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/raw"
)

// Name is that of a hierarchy in a .vgraph. Another layout needs another name.
const Name = "contraction hierarchy 1"

// NarrowCap is above every distance and weight of a [Shape.Narrow] hierarchy.
const NarrowCap = math.MaxInt32

// ErrMalformed is the error for bytes that are no hierarchy of the graph.
var ErrMalformed = errors.New("the contraction hierarchy is malformed")

// A Shape is the start of a hierarchy's bytes. The places follow, then Down and,
// unless it is symmetric, Up: each as offsets, targets and weights. All is
// little-endian, and each array is padded to eight bytes.
type Shape struct {
	Vertices, Core             uint32
	UpArcs, DownArcs, CoreArcs uint32
	// Symmetric says that Up is Down.
	Symmetric bool
	// Narrow says that the weights are uint32, and not float64.
	Narrow bool
	_      [2]byte
}

// ShapeSize is the number of bytes that [ShapeOf] needs.
const ShapeSize = 24

// A Hierarchy knows vertices by their places: first the core, then the others
// from the last contracted to the first.
type Hierarchy struct {
	Shape
	Places []uint32 // by vertex
	// Down lists the arcs that lead to each place, by where they come from: the
	// core, or an earlier place. Up lists those that leave a place outside the core,
	// all for earlier places.
	Down, Up csr.Block
}

// ShapeOf reads the start of the bytes of a hierarchy, which are so many in all.
func ShapeOf(start []byte, size int64, vertices int) (s Shape, err error) {
	if _, err := binary.Decode(start, binary.LittleEndian, &s); err != nil || int(s.Vertices) != vertices || s.Core > s.Vertices || s.Size() != size {
		return s, ErrMalformed
	}
	return s, nil
}

// Size returns the number of the hierarchy's bytes.
func (s Shape) Size() int64 {
	lists := func(arcs uint32) int64 {
		return padded(4*(int64(s.Vertices)+1)) + padded(4*int64(arcs)) + padded(s.weightSize()*int64(arcs))
	}
	size := ShapeSize + padded(4*int64(s.Vertices)) + lists(s.DownArcs)
	if !s.Symmetric {
		size += lists(s.UpArcs)
	}
	return size
}

func (s Shape) weightSize() int64 {
	if s.Narrow {
		return 4
	}
	return 8
}

// Lanes returns how many distances fit a cache line.
func (s Shape) Lanes() int { return 64 / int(s.weightSize()) }

// Contracted reports whether the core is small beside a graph of so many arcs.
func (s Shape) Contracted(arcs int64) bool { return int64(s.CoreArcs) <= arcs/3 }

// CoreCost estimates the nanoseconds that a row of lanes takes in the core.
func (s Shape) CoreCost() float64 { return coreCost(int(s.Core), int(s.CoreArcs)) }

// coreCost takes the core for a plane, which needs sweeps in proportion to its side.
func coreCost(vertices, arcs int) float64 {
	return (0.7*float64(arcs) + 5*float64(vertices)) * (2 + 0.5*math.Sqrt(float64(vertices)))
}

func padded(size int64) int64 { return (size + 7) &^ 7 }

// view finds the arrays in data, which must be aligned to 8.
func (s Shape) view(data []byte) *Hierarchy {
	data = data[ShapeSize:]
	take := func(size int64) (part []byte) {
		part, data = data[:size], data[padded(size):]
		return part
	}
	lists := func(arcs uint32) csr.Block {
		b := csr.Block{Offsets: raw.As[uint32](take(4 * (int64(s.Vertices) + 1))), Targets: raw.As[uint32](take(4 * int64(arcs)))}
		if weights := take(s.weightSize() * int64(arcs)); s.Narrow {
			b.Whole = raw.As[uint32](weights)
		} else {
			b.Real = raw.As[float64](weights)
		}
		return b
	}
	h := &Hierarchy{Shape: s, Places: raw.As[uint32](take(4 * int64(s.Vertices)))}
	h.Down = lists(s.DownArcs)
	if h.Up = h.Down; !s.Symmetric {
		h.Up = lists(s.UpArcs)
	}
	return h
}

// Open returns the hierarchy that lies in data, which must be aligned to 8. It
// checks all that a search needs in order to stay in bounds and to end.
func Open(data []byte, vertices int) (*Hierarchy, error) {
	s, err := ShapeOf(data, int64(len(data)), vertices)
	if err != nil {
		return nil, err
	}
	h := s.view(data)
	if slices.ContainsFunc(h.Places, func(place uint32) bool { return place >= s.Vertices }) || !s.sound(&h.Down) || !s.Symmetric && !s.sound(&h.Up) {
		return nil, ErrMalformed
	}
	return h, nil
}

func (s Shape) sound(b *csr.Block) bool {
	if b.Offsets[0] != 0 || int(b.Offsets[s.Vertices]) != len(b.Targets) || !slices.IsSorted(b.Offsets) {
		return false
	}
	for place := range s.Vertices {
		for _, other := range b.Targets[b.Offsets[place]:b.Offsets[place+1]] {
			if other >= max(place, s.Core) {
				return false
			}
		}
	}
	return !slices.ContainsFunc(b.Whole, func(w uint32) bool { return w >= NarrowCap }) &&
		!slices.ContainsFunc(b.Real, func(w float64) bool { return !(w >= 0) })
}
