package graph

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/volley/volley/graph/internal/text"
)

// A matrix is the header of a MatrixMarket file. Entry (i, j) is an edge from i to j.
type matrix struct {
	array, pattern, complex bool
	symmetric, skew         bool
	rows, columns, entries  int64
	sizeLine                int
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

func isMatrix(comments []text.Comment, _ []byte) bool {
	_, line := bannerOf(comments)
	return line > 0
}

func (l *loader) readMatrix(in *input) error {
	m, err := l.readMatrixHeader(in)
	if err != nil {
		return err
	}
	var plain *plainRows
	if m.rows != m.columns || l.Bipartite {
		err = l.declareSides(in, m)
	} else if err = l.declare(in, m.sizeLine, m.rows); !m.skew && !m.complex {
		plain = l.newPlainRows(in, !m.pattern, 1, m.rows)
	}
	if err != nil {
		return err
	}
	l.weighted = !m.pattern
	if l.sides[0] == "" && (m.symmetric || m.skew && l.Unweighted) {
		l.direction, m.symmetric, m.skew = bothWays, false, false
	}
	var found tally
	if m.array {
		found, err = l.readArray(in, m)
	} else {
		found, err = l.eachRow(in, plain, m.parseEntry)
	}
	if err == nil && found.rows != m.entries {
		return countError(in, m.sizeLine, m.entries, found.rows, "entries")
	}
	return err
}

func (l *loader) readMatrixHeader(in *input) (*matrix, error) {
	banner, line := bannerOf(in.comments)
	known := []string{"matrix", "coordinate", "array", "real", "double", "integer", "unsigned-integer", "complex", "pattern", "general", "symmetric", "hermitian", "skew-symmetric"}
	for _, word := range banner {
		if !slices.Contains(known, word) {
			return nil, in.Errorf(line, "the banner's %s is not a kind of matrix that Volley reads", text.Quote(word))
		}
	}
	has := func(word string) bool { return slices.Contains(banner, word) }
	m := &matrix{array: has("array"), pattern: has("pattern"), complex: has("complex"), symmetric: has("symmetric") || has("hermitian"), skew: has("skew-symmetric")}
	if m.complex && !l.Unweighted {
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

func (m *matrix) readSize(in *input) error {
	words, line, err := in.headerLine()
	if err != nil {
		return err
	}
	size, ok := wholeNumbers(words)
	if !ok || len(size) != 3 && !m.array || len(size) != 2 && m.array {
		return in.Errorf(line, "a matrix must start with its numbers of rows, columns%s; --format edges reads a plain edge list", pick(m.array, "", " and entries"))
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

// declareSides makes a vertex of every row, and another of every column.
func (l *loader) declareSides(in *input, m *matrix) error {
	const bytesPerName = 64
	for _, count := range []int64{m.rows, m.columns, m.rows + m.columns} {
		if err := l.checkDeclared(in, m.sizeLine, count, bytesPerName); err != nil {
			return err
		}
	}
	if err := l.separate("row", "column"); err != nil {
		return err
	}
	p := l.parsers[0]
	var id []byte
	for side, count := range []int64{m.rows, m.columns} {
		for number := range count {
			id = strconv.AppendInt(id[:0], number+1, 10)
			if p.sink.AddVertex(p.sided(side, id)); p.sink.Err() != nil || l.ctx.Err() != nil {
				return cmp.Or(p.sink.Err(), l.ctx.Err())
			}
		}
	}
	return nil
}

func (m *matrix) parseEntry(p *parser, row *text.Scanner) error {
	if row.Filled < 2 || row.Filled > 3 && !m.complex {
		return row.Errorf("an entry has a row, a column and perhaps a value, but this has %s", counted(int64(row.Filled), "field", "fields"))
	}
	i, err := index(row, row.Fields[0], m.rows)
	if err != nil {
		return err
	}
	j, err := index(row, row.Fields[1], m.columns)
	if err != nil {
		return err
	}
	weight := 1.0
	if !m.pattern {
		if weight, err = p.weight(row, fieldAt(row, 2)); err != nil {
			return err
		}
	}
	p.tally.rows++
	return m.add(p, row, i, j, weight)
}

// add adds an entry, and its mirror image unless the builder will.
func (m *matrix) add(p *parser, row *text.Scanner, i, j uint32, weight float64) error {
	if p.addEntry(i, j, weight); i == j || !m.symmetric && !m.skew {
		return nil
	}
	if m.skew && !m.pattern && !p.loader.Unweighted {
		if weight = -weight; p.loader.flawOf(weight) != "" {
			return row.Errorf("in a skew-symmetric matrix, the mirror of this entry has a negative weight; --unweighted ignores weights")
		}
	}
	p.addEntry(j, i, weight)
	return nil
}

func (p *parser) addEntry(i, j uint32, weight float64) {
	if p.loader.sides[0] == "" {
		p.sink.Add(i, j, weight)
		return
	}
	p.digits = strconv.AppendUint(p.digits[:0], uint64(i), 10)
	cut := len(p.digits)
	p.digits = strconv.AppendUint(p.digits, uint64(j), 10)
	p.add(p.digits[:cut], p.digits[cut:], weight, false)
}
