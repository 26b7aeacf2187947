package results

import (
	"github.com/volley/volley/internal/kit/compensated"
	"github.com/volley/volley/tasks"
)

// A summarizer reduces all that the workers say of a source to one row.
type summarizer struct {
	columns []tasks.Column
	add     func(vertices []uint32, values []float64) error
	// Exact sums are the same however their terms were spread over workers.
	sums     []compensated.Exact
	row      []float64
	noVertex []uint32
}

func newSummarizer(columns []tasks.Column, add func([]uint32, []float64) error) *summarizer {
	return &summarizer{
		columns: columns, add: add, sums: make([]compensated.Exact, len(columns)), row: make([]float64, len(columns)), noVertex: []uint32{0},
	}
}

func (s *summarizer) summarize(cursors []cursor, source int) error {
	clear(s.row)
	for i, first := 0, true; i < len(cursors); {
		has, err := cursors[i].at(source)
		if err != nil {
			return err
		}
		if !has {
			i++
			continue
		}
		_, values := cursors[i].take(1)
		s.include(values, first)
		first = false
	}
	for i := range s.sums {
		if !s.columns[i].Greatest {
			s.row[i] = s.sums[i].Value()
			s.sums[i].Reset()
		}
	}
	return s.add(s.noVertex, s.row)
}

func (s *summarizer) include(values []float64, first bool) {
	for i, value := range values {
		switch {
		case !s.columns[i].Greatest:
			s.sums[i].Add(value)
		case first:
			s.row[i] = value
		default:
			s.row[i] = max(s.row[i], value)
		}
	}
}
