package npy

import (
	"cmp"
	"context"

	"github.com/volley/volley/graph/internal/columnar"
	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
)

// A Matrix turns entries into edges, from their row to their column. Its
// vertices come from Number or Name.
type Matrix struct {
	sink   *format.Sink
	shape  [2]int64
	values *Cursor
	value  columnar.Value
	added  int64
	dense  bool        // a zero is no edge
	keys   [2][]uint32 // of rows and columns that have names
}

// NewMatrix returns a matrix whose entries have these values in turn.
func NewMatrix(sink *format.Sink, rows, columns int64, values *Array) (m *Matrix, err error) {
	if kind := values.Kind(); !kind.Numeric() && kind != columnar.Bool && !sink.Unweighted {
		return nil, fault.Inputf("%s holds no real numbers; --unweighted ignores weights", values.Name)
	}
	m = &Matrix{sink: sink, shape: [2]int64{rows, columns}}
	sink.Weighted = values.Kind().Numeric()
	m.values, err = values.Items()
	return m, err
}

// Number numbers the vertices from 0. A matrix that is not square is bipartite.
func (m *Matrix) Number(ctx context.Context, in *format.Input) error {
	if m.shape[0] != m.shape[1] || m.sink.Bipartite {
		return m.sink.DeclareSides(ctx, in, 0, 0, m.shape[0], m.shape[1])
	}
	return m.sink.Declare(in, 0, 0, m.shape[0])
}

// Name takes the ids of the rows and of the columns from two arrays.
func (m *Matrix) Name(ctx context.Context, names [2]*Array, account *memory.Account) (err error) {
	if m.sink.Bipartite {
		err = m.sink.SetSides("source", "target")
	}
	for side := 0; side < 2 && err == nil; side++ {
		if m.keys[side], err = memory.AllocDirty[uint32](account, memory.Graph, int(m.shape[side])); err == nil {
			err = m.name(ctx, side, names[side])
		}
	}
	return err
}

func (m *Matrix) name(ctx context.Context, side int, names *Array) error {
	c, err := names.Items()
	if err != nil {
		return err
	}
	var v columnar.Value
	var id []byte
	w := m.sink.Writers[0]
	for i := range m.keys[side] {
		if err := cmp.Or(c.Next(&v), w.Err(), ctx.Err()); err != nil {
			return err
		}
		id = c.AppendText(id[:0], &v)
		if err := format.CheckID(id); err != nil {
			return fault.Inputf("%s: id %d %w", names.Name, i, err)
		}
		m.keys[side][i] = w.Vertex(w.Sided(side, id))
	}
	return c.Finish()
}

// Add adds the next entry.
func (m *Matrix) Add(ctx context.Context, row, column int64) error {
	name := m.values.array.Name
	if m.added++; m.added%4096 == 0 && ctx.Err() != nil {
		return ctx.Err()
	}
	if uint64(row) >= uint64(m.shape[0]) || uint64(column) >= uint64(m.shape[1]) {
		return fault.Inputf("%s has an entry at (%d, %d), outside its shape of (%d, %d)", name, row, column, m.shape[0], m.shape[1])
	}
	weight := 1.0
	if kind := m.values.Kind; kind.Numeric() || kind == columnar.Bool {
		if err := m.values.Next(&m.value); err != nil {
			return err
		}
		if weight = float64(m.value.Bits); kind != columnar.Bool && m.value.Bits != 0 {
			weight, _ = m.values.Number(&m.value)
		}
		if weight == 0 && (m.dense || kind == columnar.Bool) {
			return nil
		}
	}
	if m.sink.Unweighted || !m.sink.Weighted {
		weight = 1
	} else if flaw := m.sink.WeightFlaw(weight); flaw != "" {
		return fault.Inputf("%s: the weight %v at (%d, %d) is %s; --unweighted ignores weights", name, weight, row, column, flaw)
	}
	w := m.sink.Writers[0]
	if m.keys[0] != nil {
		w.Keys(m.keys[0][row], m.keys[1][column], weight)
	} else {
		w.Integers(row, column, weight)
	}
	return w.Err()
}

// Finish must follow the last entry.
func (m *Matrix) Finish() error { return m.values.Finish() }
