package mtx

import (
	"context"
	"slices"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/text"
)

// readArray reads a dense matrix, column by column. A zero is no edge. A
// triangular matrix lists each column from its diagonal, or from just below it.
func (m *matrix) readArray(ctx context.Context, in *format.Input) (entries int64, err error) {
	top := func(column int64) int64 {
		switch m.entries {
		case m.rows * m.columns:
			return 1
		case m.rows * (m.rows + 1) / 2:
			return column
		}
		return column + 1
	}
	i, j := top(1), int64(1)
	// An entry's place follows from all before it, so one worker reads them.
	return m.sink.EachChunk(ctx, in, 1, func(w *format.Writer, row *text.Scanner) error {
		for row.Next() {
			if row.Filled != 1 && !m.complex {
				return row.Errorf("a dense matrix has one value on each line")
			}
			if w.Rows++; w.Rows > m.entries {
				continue
			}
			if err := m.addUnlessZero(w, row, uint32(i), uint32(j)); err != nil {
				return err
			}
			if i++; i > m.rows {
				i, j = top(j+1), j+1
			}
		}
		return row.Err()
	})
}

func (m *matrix) addUnlessZero(w *format.Writer, row *text.Scanner, i, j uint32) error {
	if !slices.ContainsFunc(row.Fields, func(field []byte) bool {
		value, ok := row.Number(field)
		return !ok || value != 0
	}) {
		return nil
	}
	weight, err := m.sink.Weight(row, row.Fields[0])
	if err != nil {
		return err
	}
	return m.add(w, row, i, j, weight)
}
