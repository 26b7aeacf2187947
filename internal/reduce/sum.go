package reduce

import (
	"errors"
	"slices"

	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/tasks"
)

// summation is the reduction of a [tasks.Summed] result that has none of its own.
func summation(merged rows.Layout) *tasks.Reduction {
	final := merged.Result
	final.Shape = tasks.PerVertex
	return &tasks.Reduction{Result: final, Start: func(env tasks.ReduceEnv) (tasks.Reducer, error) {
		if slices.ContainsFunc(final.Columns, func(c tasks.Column) bool { return c.Kind == tasks.Vertex || c.Kind == tasks.Label }) {
			return nil, errors.New("the task's summed result has a column that is no number, and so needs a reducer")
		}
		s := &summer{env: env, vertices: merged.Vertices.Len(), width: len(final.Columns)}
		var err error
		s.sums, err = tasks.Alloc[float64](env.Memory, s.vertices*s.width)
		return s, err
	}}
}

type summer struct {
	env             tasks.ReduceEnv
	vertices, width int
	sums            []float64
}

func (s *summer) row(v uint32) []float64 { return s.sums[int(v)*s.width:][:s.width] }

func (s *summer) Add(_ int, vertices []uint32, values []float64) error {
	for i, v := range vertices {
		for column, row := 0, s.row(v); column < s.width; column++ {
			row[column] += values[i*s.width+column]
		}
	}
	return nil
}

func (s *summer) Finish() error {
	for v := range uint32(s.vertices) {
		if err := s.env.Emit(0, v, s.row(v)); err != nil {
			return err
		}
	}
	return nil
}
