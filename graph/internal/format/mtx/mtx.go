// Package mtx reads MatrixMarket files, sparse and dense.
package mtx

import (
	"context"
	"slices"
	"strings"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/text"
)

// Format is MatrixMarket.
var Format = &format.Format{Name: "mtx", Endings: []string{".mtx", ".mm"}, Matches: matches, Read: read}

// A matrix is the header of a MatrixMarket file. Entry (i, j) is an edge from i to j.
type matrix struct {
	array, pattern, complex bool
	symmetric, skew         bool
	rows, columns, entries  int64
	sizeLine                int
	sink                    *format.Sink
}

// bannerOf returns the words after MatrixMarket, which real files write in any
// case and behind any number of percent signs.
func bannerOf(comments []text.Comment) (words []string, line int) {
	for _, comment := range comments {
		if words := strings.Fields(strings.ToLower(strings.TrimLeft(comment.Text, "% \t"))); len(words) > 1 && words[0] == "matrixmarket" {
			return words[1:], comment.Line
		}
	}
	return nil, 0
}

func matches(comments []text.Comment, _ []byte) bool {
	_, line := bannerOf(comments)
	return line > 0
}

func read(ctx context.Context, in *format.Input, sink *format.Sink) error {
	m, err := readHeader(in, sink)
	if err != nil {
		return err
	}
	var plain *format.PlainRows
	if m.rows != m.columns || sink.Bipartite {
		err = sink.DeclareSides(ctx, in, m.sizeLine, 1, m.rows, m.columns)
	} else if err = sink.Declare(in, m.sizeLine, 1, m.rows); !m.skew && !m.complex {
		plain = sink.NewPlainRows(in, !m.pattern, 1, m.rows)
	}
	if err != nil {
		return err
	}
	sink.Weighted = !m.pattern
	if !sink.HasSides() && (m.symmetric || m.skew && sink.Unweighted) {
		sink.Direction, m.symmetric, m.skew = format.Undirected, false, false
	}
	var found int64
	if m.array {
		found, err = m.readArray(ctx, in)
	} else {
		found, err = sink.EachRow(ctx, in, plain, m.parseEntry)
	}
	if err == nil && found != m.entries {
		return in.CountError(m.sizeLine, m.entries, found, "entries")
	}
	return err
}

func readHeader(in *format.Input, sink *format.Sink) (*matrix, error) {
	banner, line := bannerOf(in.Comments)
	known := []string{"matrix", "coordinate", "array", "real", "double", "integer", "unsigned-integer", "complex", "pattern", "general", "symmetric", "hermitian", "skew-symmetric"}
	for _, word := range banner {
		if !slices.Contains(known, word) {
			return nil, in.Errorf(line, "the banner's %s is not a kind of matrix that Volley reads", text.Quote(word))
		}
	}
	has := func(word string) bool { return slices.Contains(banner, word) }
	m := &matrix{sink: sink, array: has("array"), pattern: has("pattern"), complex: has("complex"), symmetric: has("symmetric") || has("hermitian"), skew: has("skew-symmetric")}
	if m.complex && !sink.Unweighted {
		return nil, in.Errorf(line, "complex values cannot be weights; --unweighted reads only where the entries are")
	}
	if err := m.readSize(in); err != nil {
		return nil, err
	}
	in.Dialect = text.Dialect{Delimiter: text.Spaces}
	if banner == nil {
		first, _, err := in.Peek()
		m.pattern = len(in.Split(string(first))) == 2
		return m, err
	}
	return m, nil
}

// commentedSize returns the size line if it was made a comment, as is done to
// load a matrix as an edge list. The first line below must not fit as one.
func (m *matrix) commentedSize(in *format.Input) (words []string, line int, err error) {
	var size []int64
	for _, comment := range in.Comments {
		fields := strings.Fields(strings.TrimLeft(comment.Text, "%#"))
		if counts, ok := format.Counts(fields); ok && len(counts) == 3 && !m.array {
			words, line, size = fields, comment.Line, counts
		}
	}
	if words == nil {
		return nil, 0, nil
	}
	in.Delimiter = text.Spaces
	rows, err := in.Sniff()
	if err != nil || len(rows) == 0 {
		return words, line, err
	}
	first, ok := format.Counts(rows[0].Cells)
	if !ok || len(first) != 3 {
		return words, line, nil
	}
	beyond := slices.ContainsFunc(rows[1:], func(row text.Row) bool {
		at, ok := format.Counts([]string{row.Cell(0), row.Cell(1)})
		return ok && (at[0] > first[0] || at[1] > first[1])
	})
	if entries := int64(len(rows) - 1); !slices.Equal(first, size) && (beyond || entries > first[2] || entries < first[2] && entries+1 == size[2]) {
		return words, line, nil
	}
	return nil, 0, nil
}

func (m *matrix) readSize(in *format.Input) error {
	words, line, err := m.commentedSize(in)
	if words == nil && err == nil {
		words, line, err = in.HeaderLine()
	}
	if err != nil {
		return err
	}
	size, ok := format.Counts(words)
	if !ok || len(size) != 3 && !m.array || len(size) != 2 && m.array {
		return in.Errorf(line, "a matrix must start with its numbers of rows, columns%s; --format edges reads a plain edge list", text.Pick(m.array, "", " and entries"))
	}
	m.rows, m.columns, m.sizeLine = size[0], size[1], line
	if (m.symmetric || m.skew) && m.rows != m.columns {
		return in.Errorf(line, "a symmetric matrix cannot be %d x %d", m.rows, m.columns)
	}
	switch {
	case !m.array:
		m.entries = size[2]
	case m.symmetric:
		m.entries = m.rows * (m.rows + 1) / 2
	case m.skew:
		m.entries = m.rows * (m.rows - 1) / 2
	default:
		m.entries = m.rows * m.columns
	}
	return nil
}

func (m *matrix) parseEntry(w *format.Writer, row *text.Scanner) error {
	if row.Filled < 2 || row.Filled > 3 && !m.complex {
		return row.Errorf("an entry has a row, a column and perhaps a value, but this has %s", text.Counted(int64(row.Filled), "field", "fields"))
	}
	i, err := format.VertexNumber(row, row.Fields[0], m.rows)
	if err != nil {
		return err
	}
	j, err := format.VertexNumber(row, row.Fields[1], m.columns)
	if err != nil {
		return err
	}
	weight := 1.0
	if !m.pattern {
		if weight, err = m.sink.Weight(row, row.Field(2)); err != nil {
			return err
		}
	}
	w.Rows++
	return m.add(w, row, i, j, weight)
}

// add adds an entry, and its mirror image unless the builder will.
func (m *matrix) add(w *format.Writer, row *text.Scanner, i, j uint32, weight float64) error {
	if w.Integers(int64(i), int64(j), weight); i == j || !m.symmetric && !m.skew {
		return nil
	}
	if m.skew && !m.pattern && !m.sink.Unweighted {
		if weight = -weight; m.sink.WeightFlaw(weight) != "" {
			return row.Errorf("in a skew-symmetric matrix, the mirror of this entry has a negative weight; --unweighted ignores weights")
		}
	}
	w.Integers(int64(j), int64(i), weight)
	return nil
}
