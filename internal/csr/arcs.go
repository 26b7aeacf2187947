package csr

import (
	"encoding/binary"
	"errors"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
)

// ErrBadArcs is returned for a stream of [Arcs] that describes no partition.
var ErrBadArcs = errors.New("the edges sent to a worker are malformed")

// Arcs is one record of the stream that carries a partition to its worker:
// some arcs of one vertex, all in the numbers of the whole graph. Records come
// in vertex order, and a vertex may take several.
type Arcs struct {
	Vertex  uint32
	Targets []uint32
	Whole   []uint32
	Real    []float64
	// Mirrors says that Targets lists the workers that mirror Vertex instead.
	Mirrors bool
}

const mirrorsFlag = 1 << 31

// Size returns the length of the encoded record, a multiple of 8.
func (a *Arcs) Size() int { return (8 + 4*len(a.Targets) + 4*len(a.Whole) + 8*len(a.Real) + 7) &^ 7 }

// Encode fills room, which is [Arcs.Size] long.
func (a *Arcs) Encode(room []byte) {
	count := uint32(len(a.Targets))
	if a.Mirrors {
		count |= mirrorsFlag
	}
	binary.LittleEndian.PutUint32(room[len(room)-4:], 0)
	binary.LittleEndian.PutUint32(room, a.Vertex)
	binary.LittleEndian.PutUint32(room[4:], count)
	at := 8 + copy(room[8:], raw.Bytes(a.Real))
	at += copy(room[at:], raw.Bytes(a.Targets))
	copy(room[at:], raw.Bytes(a.Whole))
}

// Cut removes the first count arcs and returns them.
func (a *Arcs) Cut(count int) Arcs {
	head := *a
	head.Targets, a.Targets = a.Targets[:count], a.Targets[count:]
	if a.Whole != nil {
		head.Whole, a.Whole = a.Whole[:count], a.Whole[count:]
	}
	if a.Real != nil {
		head.Real, a.Real = a.Real[:count], a.Real[count:]
	}
	return head
}

// Take appends some arcs of other. The arrays of a grow in account.
func (a *Arcs) Take(account *memory.Account, other *Arcs, from, to int) (err error) {
	if a.Targets, err = extend(account, a.Targets, other.Targets[from:to]); err != nil {
		return err
	}
	if other.Whole != nil {
		a.Whole, err = extend(account, a.Whole, other.Whole[from:to])
	}
	if other.Real != nil {
		a.Real, err = extend(account, a.Real, other.Real[from:to])
	}
	return err
}

func extend[T any](account *memory.Account, items, more []T) ([]T, error) {
	items, err := memory.Grow(account, memory.Graph, items, len(more))
	if err != nil {
		return items, err
	}
	return append(items, more...), nil
}

// Empty removes all arcs and keeps the arrays.
func (a *Arcs) Empty() { a.Targets, a.Whole, a.Real = a.Targets[:0], a.Whole[:0], a.Real[:0] }

// ArcsOf returns the arcs of a vertex, sharing the block's memory.
func (b *Block) ArcsOf(v uint32) Arcs {
	start, end := b.Span(v)
	a := Arcs{Vertex: v, Targets: b.Targets[start:end]}
	if b.Whole != nil {
		a.Whole = b.Whole[start:end]
	}
	if b.Real != nil {
		a.Real = b.Real[start:end]
	}
	return a
}

// eachRecord calls use for the records of a frame, which share its memory.
func eachRecord(frame []byte, weights Weights, use func(*Arcs) error) error {
	var a Arcs
	for len(frame) >= 8 {
		header := binary.LittleEndian.Uint32(frame[4:])
		a = Arcs{Vertex: binary.LittleEndian.Uint32(frame), Mirrors: header&mirrorsFlag != 0}
		count, kind := int(header&^mirrorsFlag), weights
		if a.Mirrors {
			kind = NoWeights
		}
		size := (8 + count*kind.ArcSize() + 7) &^ 7
		if size > len(frame) {
			return ErrBadArcs
		}
		body := frame[8:size]
		if kind == RealWeights {
			a.Real, body = raw.As[float64](body[:8*count]), body[8*count:]
		}
		a.Targets = raw.As[uint32](body[:4*count])
		if kind == WholeWeights {
			a.Whole = raw.As[uint32](body[4*count : 8*count])
		}
		if err := use(&a); err != nil {
			return err
		}
		frame = frame[size:]
	}
	if len(frame) > 0 {
		return ErrBadArcs
	}
	return nil
}
