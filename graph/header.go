package graph

import (
	"slices"
	"strconv"
	"strings"

	"github.com/volley/volley/graph/internal/text"
)

// A title above a table may take this many rows.
const mostTitleRows = 10

// namesEnds reports whether cells read like the names of an edge's two ends:
// "from" and "to", or "Source airport" and "dest_airport", but not "Start Menu"
// and "End User", nor "src1" and "dst1".
func namesEnds(cells []string) bool {
	if len(cells) <= 3 && slices.ContainsFunc(cells, text.IsNumber) {
		return false
	}
	qualifiers := func(role []string) (found []string) {
		for _, cell := range cells {
			if mentions(cell, role) && !strings.ContainsAny(cell, "0123456789") {
				others := slices.DeleteFunc(wordsOf(cell), func(word string) bool { return mentions(word, role) || mentions(word, endWords) })
				found = append(found, strings.Join(others, " "))
			}
		}
		return found
	}
	targets := qualifiers(targetWords)
	return len(cells) > 1 && slices.ContainsFunc(qualifiers(sourceWords), func(words string) bool { return slices.Contains(targets, words) })
}

// recurs reports whether one of a row's first two cells turns up in the rows
// below, as an id does and a name does not. Copies of the row do not count.
func recurs(row text.Row, below []text.Row) bool {
	return slices.ContainsFunc(below, func(other text.Row) bool {
		return !slices.Equal(other.Cells, row.Cells) && slices.ContainsFunc(other.Cells[:min(len(other.Cells), 2)], func(cell string) bool {
			return cell != "" && (cell == row.Cell(0) || cell == row.Cell(1))
		})
	})
}

// numericShare returns how many of the rows have a number in this column, and how many have anything.
func numericShare(rows []text.Row, column int) (numbers, filled int) {
	for _, row := range rows {
		if cell := row.Cell(column); cell != "" {
			if filled++; text.IsNumber(cell) {
				numbers++
			}
		}
	}
	return numbers, filled
}

// wordsOverNumbers reports whether a row has no number, but stands above a column of them.
func wordsOverNumbers(row text.Row, below []text.Row) bool {
	if slices.ContainsFunc(row.Cells, text.IsNumber) {
		return false
	}
	for column, cell := range row.Cells {
		if numbers, filled := numericShare(below, column); cell != "" && 2*numbers > filled {
			return true
		}
	}
	return false
}

// looksLikeHeader judges the first of some rows of an edge list.
func (l *loader) looksLikeHeader(rows []text.Row) bool {
	row, below := rows[0], rows[1:]
	byName := func(column string) bool {
		_, err := strconv.Atoi(column)
		return err != nil && schema{names: row.Cells}.named(column) != none
	}
	switch {
	case slices.ContainsFunc(l.Columns, byName):
		return true
	case row.Cell(0) == "" && len(row.Cells) > 2 && len(below) > 0 && below[0].Cell(0) != "": // over an index
		return true
	case namesEnds(row.Cells):
		return len(below) == 0 || !namesEnds(below[0].Cells) || slices.Equal(below[0].Cells, row.Cells)
	case wordsOverNumbers(row, below):
		return !recurs(row, below) || mentions(row.Cell(2), weightWords)
	}
	// Such as node1,node2; unless the ids below are of the same sort.
	vague := func(row text.Row, column int) bool {
		words := wordsOf(row.Cell(column))
		return mentions(row.Cell(column), endWords) && !slices.ContainsFunc(words, func(word string) bool { return len(word) > 1 && !mentions(word, endWords) })
	}
	return vague(row, 0) && vague(row, 1) && !slices.ContainsFunc(row.Cells, text.IsNumber) &&
		len(below) > 0 && !vague(below[0], 0) && !vague(below[0], 1) && !recurs(row, below)
}

// titleRows returns how many rows stand above a table of this width. They hold
// words, and a header, an empty line or a row of numbers follows them.
func titleRows(rows []text.Row, width int, isHeader func([]text.Row) bool) int {
	for i, row := range rows[:min(len(rows), mostTitleRows)] {
		if i > 0 && len(row.Cells) >= width {
			above := rows[i-1]
			if isHeader(rows[i:]) || above.NextLine < row.Line && len(above.Cells) != width || len(above.Cells) == 1 && wordsOverNumbers(above, rows[i:]) {
				return i
			}
		}
		if !slices.ContainsFunc(row.Cells, isWord) || recurs(row, rows[i+1:]) {
			break
		}
		// A full row is a title only above unmistakable names.
		if len(row.Cells) == width && (namesEnds(row.Cells) || i+1 == len(rows) || !namesEnds(rows[i+1].Cells)) {
			break
		}
	}
	return 0
}

func isWord(cell string) bool { return cell != "" && !text.IsNumber(cell) }

// skipHeader uses up any title and header, and returns the header and the rows below.
func (l *loader) skipHeader(in *input, rows []text.Row) (header []string, below []text.Row, err error) {
	if len(rows) == 0 || l.NoHeader {
		return nil, rows, nil
	}
	if l.table != nil {
		return l.table.header, rows, l.checkLaterHeader(in, rows[0])
	}
	if titles := titleRows(rows, in.Dialect.Width, l.looksLikeHeader); titles > 0 {
		l.warnLater("Line %d of %s, %s, was skipped as a title.", rows[0].Line, in.Name, text.Quote(strings.Join(rows[0].Cells, " ")))
		rows = rows[titles:]
		in.SkipTo(rows[0].Line)
	}
	first := rows[0]
	if l.Header || l.looksLikeHeader(rows) {
		if !l.Header && len(l.Columns) == 0 && len(first.Cells) == 2 && recurs(first, rows[1:]) {
			l.warnLater("Line %d of %s was read as a header, although it names a vertex; --no-header reads it as an edge.", first.Line, in.Name)
		}
		below, err = in.SkipHeader(first)
		return first.Cells, below, err
	}
	if len(rows) > 2 && in.Dialect.Delimiter != text.Spaces && !slices.ContainsFunc(first.Cells, text.IsNumber) && !recurs(first, rows[1:]) {
		l.checks = append(l.checks, func() { l.checkFirstRow(first) })
	}
	return nil, rows, nil
}

// checkLaterHeader looks at the first row of a part after the first. A copy of
// the header can stay, since parsing skips those.
func (l *loader) checkLaterHeader(in *input, first text.Row) error {
	header := l.table.header
	reordered := slices.Equal(slices.Sorted(slices.Values(first.Cells)), slices.Sorted(slices.Values(header)))
	switch {
	case l.Header && header == nil:
		in.SkipTo(first.NextLine)
	case !slices.Equal(first.Cells, header) && (reordered || namesEnds(first.Cells)):
		return in.Errorf(first.Line, "the header differs from that of the parts before it")
	}
	return nil
}

// commentedHeader returns the names in a last comment such as "# FromNodeId ToNodeId".
func (l *loader) commentedHeader(in *input) []string {
	if len(in.comments) == 0 {
		return nil
	}
	last := in.comments[len(in.comments)-1]
	cells := in.Split(strings.TrimLeft(last.Text, "#% \t"))
	if len(cells) != in.Dialect.Width {
		return nil
	}
	asked := len(l.Columns) > 0 && !text.IsNumber(l.Columns[0]) && schema{names: cells}.named(l.Columns[0]) != none
	if asked || namesEnds(cells) {
		return cells
	}
	if rest := last.Text[1:]; rest != "" && !strings.ContainsAny(rest[:1], "#% \t") {
		in.WarnOfComment(last.Line, text.Quote(last.Text))
	}
	return nil
}
