package format

import (
	"context"
	"strconv"

	"github.com/volley/volley/graph/internal/ids"
	"github.com/volley/volley/graph/internal/text"
)

// A ParseFunc turns a chunk of text, or its current row, into edges.
type ParseFunc func(*Writer, *text.Scanner) error

// EachChunk calls parse for every chunk of the input, on so many goroutines,
// and returns the sum of the rows that they counted.
func (s *Sink) EachChunk(ctx context.Context, in *Input, workers int, parse ParseFunc) (rows int64, err error) {
	err = in.Each(ctx, workers, func(worker int, chunk *text.Scanner) error {
		w := s.Writers[worker]
		if err := parse(w, chunk); err != nil {
			return err
		}
		return w.Err()
	})
	for _, w := range s.Writers {
		rows, w.Rows = rows+w.Rows, 0
	}
	return rows, err
}

// EachRow calls parse for every row, on all goroutines. Rows that plain, which
// may be nil, reads by itself are counted and do not reach parse.
func (s *Sink) EachRow(ctx context.Context, in *Input, plain *PlainRows, parse ParseFunc) (rows int64, err error) {
	return s.EachChunk(ctx, in, len(s.Writers), func(w *Writer, chunk *text.Scanner) error {
		for {
			if plain != nil {
				w.Rows += plain.read(chunk, w.runs)
			}
			if !chunk.Next() {
				return chunk.Err()
			}
			if err := parse(w, chunk); err != nil {
				return err
			}
		}
	})
}

// Weight parses a field that holds a weight; 1 if weights are ignored.
func (s *Sink) Weight(row *text.Scanner, field []byte) (float64, error) {
	if s.Unweighted {
		return 1, nil
	}
	weight, ok := row.Number(field)
	flaw := s.WeightFlaw(weight)
	switch {
	case len(field) == 0:
		return 0, row.Errorf("the weight is missing; --unweighted ignores weights")
	case !ok:
		flaw = "not a number"
	case flaw == "":
		return weight, nil
	}
	return 0, row.Errorf("the weight %s is %s; --unweighted ignores weights", text.Quote(field), flaw)
}

// VertexNumber parses the number of one of count vertices, counted from 1.
func VertexNumber(row *text.Scanner, field []byte, count int64) (uint32, error) {
	number, ok := ids.Canonical(field)
	if !ok { // perhaps padded with zeros
		var err error
		if number, err = strconv.ParseInt(string(field), 10, 64); err != nil {
			return 0, row.Errorf("%s is not the number of a vertex", text.Quote(field))
		}
	}
	if number < 1 || number > count {
		return 0, row.Errorf("there is no vertex %d: the header declares 1 to %d", number, count)
	}
	return uint32(number), nil
}

// Counts parses words that are all whole numbers of at least zero.
func Counts(words []string) (numbers []int64, ok bool) {
	for _, word := range words {
		number, err := strconv.ParseInt(word, 10, 64)
		if err != nil || number < 0 {
			return nil, false
		}
		numbers = append(numbers, number)
	}
	return numbers, true
}
