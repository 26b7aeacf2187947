package csr

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/outofcore"
)

// MaxResidentArcs is the most that the 32-bit offsets of one block can address.
const MaxResidentArcs = math.MaxUint32 - 1

// TooManyResident is the error for more arcs than [MaxResidentArcs].
func TooManyResident(arcs int64) error {
	return &memory.LimitError{Ceiling: fmt.Sprintf("%d arcs would have to be in one worker's memory, which can address only %d", arcs, int64(MaxResidentArcs))}
}

// A stored block holds this many arcs or vertices, unless one vertex has more
// arcs. That is large enough for sequential reads and small enough to be still
// in cache when a kernel sweeps it.
const storedBlockItems = 128 << 10

// A Writer builds an [Adjacency] from the arcs of vertex 0, 1, 2 and so on.
type Writer struct {
	account *memory.Account
	weights Weights
	block   Block
	file    *outofcore.File // nil when the result stays in memory
	stored  []StoredBlock
}

// NewResidentWriter builds in memory, for at most so many vertices and arcs.
func NewResidentWriter(account *memory.Account, weights Weights, vertices int, arcs int64) (*Writer, error) {
	if arcs > MaxResidentArcs {
		return nil, TooManyResident(arcs)
	}
	return newWriter(account, weights, vertices, int(arcs))
}

// NewStoredWriter builds in a scratch file of dir.
func NewStoredWriter(account *memory.Account, weights Weights, dir *outofcore.Dir) (*Writer, error) {
	w, err := newWriter(account, weights, storedBlockItems, storedBlockItems)
	if err != nil {
		return nil, err
	}
	if w.file, err = dir.Create(); err != nil {
		w.Abort()
		return nil, err
	}
	return w, nil
}

func newWriter(account *memory.Account, weights Weights, vertices, arcs int) (*Writer, error) {
	w := &Writer{account: account.Sub(memory.Unlimited), weights: weights}
	offsets, err := memory.Alloc[uint32](w.account, memory.Graph, vertices+1)
	if err == nil {
		w.block.Offsets = offsets[:1]
		err = w.allocArcs(arcs)
	}
	if err != nil {
		w.Abort()
		return nil, err
	}
	return w, nil
}

func (w *Writer) allocArcs(arcs int) (err error) {
	b := &w.block
	if b.Targets, err = replace(w.account, b.Targets, arcs); err != nil {
		return err
	}
	switch w.weights {
	case WholeWeights:
		b.Whole, err = replace(w.account, b.Whole, arcs)
	case RealWeights:
		b.Real, err = replace(w.account, b.Real, arcs)
	}
	return err
}

func replace[T any](account *memory.Account, old []T, capacity int) ([]T, error) {
	memory.Free(account, old)
	items, err := memory.AllocDirty[T](account, memory.Graph, capacity)
	return items[:0], err
}

// Append adds the next vertex. Only the weights of the writer's kind are read.
func (w *Writer) Append(targets, whole []uint32, reals []float64) error {
	b := &w.block
	if len(b.Offsets) == cap(b.Offsets) || len(b.Targets)+len(targets) > cap(b.Targets) {
		if err := w.makeRoom(len(targets)); err != nil {
			return err
		}
	}
	b.Targets = append(b.Targets, targets...)
	switch w.weights {
	case WholeWeights:
		b.Whole = append(b.Whole, whole[:len(targets)]...)
	case RealWeights:
		b.Real = append(b.Real, reals[:len(targets)]...)
	}
	b.Offsets = append(b.Offsets, uint32(len(b.Targets)))
	return nil
}

func (w *Writer) makeRoom(arcs int) error {
	if w.file == nil {
		return errors.New("more vertices or arcs than were announced")
	}
	if err := w.flush(); err != nil || arcs <= cap(w.block.Targets) {
		return err
	}
	return w.allocArcs(arcs)
}

func (w *Writer) flush() error {
	b := &w.block
	if len(b.Offsets) == 1 {
		return nil
	}
	stored, err := storeBlock(w.file, b)
	w.stored = append(w.stored, stored)
	*b = Block{First: b.End(), Offsets: b.Offsets[:1], Targets: b.Targets[:0], Whole: b.Whole[:0], Real: b.Real[:0]}
	return err
}

// Finish returns the adjacency, which takes over the writer's memory or file.
func (w *Writer) Finish() (*Adjacency, error) {
	if w.file == nil {
		return NewResident(w.block, w.weights, w.account.Close), nil
	}
	if err := w.flush(); err != nil {
		w.Abort()
		return nil, err
	}
	w.account.Close()
	return NewStored(w.stored, w.weights, w.file.Close), nil
}

// Abort frees a writer that will not be finished.
func (w *Writer) Abort() {
	w.account.Close()
	if w.file != nil {
		w.file.Close()
	}
}

// EachVertex calls use with the arcs of every vertex, in order.
func (a *Adjacency) EachVertex(ctx context.Context, account *memory.Account, use func(Arcs) error) error {
	reader, err := a.NewReader(account)
	if err != nil {
		return err
	}
	defer reader.Close()
	for i := range a.Blocks() {
		block, err := reader.Read(i)
		if err != nil {
			return err
		}
		for v, end := block.First, block.End(); v < end; v++ {
			if v%4096 == 0 && ctx.Err() != nil {
				return context.Cause(ctx)
			}
			if err := use(block.ArcsOf(v)); err != nil {
				return err
			}
		}
	}
	return nil
}

// MoveToDisk frees the memory of a resident adjacency that nobody is reading.
func (a *Adjacency) MoveToDisk(ctx context.Context, account *memory.Account, dir *outofcore.Dir) error {
	if a.resident == nil {
		return nil
	}
	w, err := NewStoredWriter(account, a.Weights, dir)
	if err != nil {
		return err
	}
	err = a.EachVertex(ctx, account, func(arcs Arcs) error { return w.Append(arcs.Targets, arcs.Whole, arcs.Real) })
	if err != nil {
		w.Abort()
		return err
	}
	stored, err := w.Finish()
	if err == nil {
		a.Close()
		*a = *stored
	}
	return err
}
