package graph

import (
	"slices"
	"strconv"
	"strings"

	"github.com/volley/volley/graph/internal/text"
)

// A title above a table may take this many rows.
const mostTitleRows = 10

// namesEnds reports whether cells read like the names of an edge's two ends.
func namesEnds(cells []string) bool {
	has := func(words []string) (count int) {
		for _, cell := range cells {
			if mentions(cell, words) {
				count++
			}
		}
		return count
	}
	if len(cells) <= 3 && slices.ContainsFunc(cells, text.IsNumber) {
		return false
	}
	return has(sourceWords) > 0 && has(targetWords) > 0 && len(cells) > 1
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
	unnumbered := func(cell string) bool { return mentions(cell, endWords) && !text.IsNumber(cell) }
	switch {
	case slices.ContainsFunc(l.Columns, byName):
		return true
	case row.Cell(0) == "" && len(row.Cells) > 2 && len(below) > 0 && below[0].Cell(0) != "": // over an index
		return true
	case recurs(row, below):
		return false
	case namesEnds(row.Cells):
		return true
	case unnumbered(row.Cell(0)) && unnumbered(row.Cell(1)) && !slices.ContainsFunc(row.Cells, text.IsNumber):
		// Such as node1,node2; unless the ids below are of the same sort.
		if len(below) > 0 && !unnumbered(below[0].Cell(0)) && !unnumbered(below[0].Cell(1)) {
			return true
		}
	}
	return wordsOverNumbers(row, below)
}

// titleRows returns how many rows stand above a table of this width. They hold
// words, and a header or an empty line follows them.
func titleRows(rows []text.Row, width int, isHeader func([]text.Row) bool) int {
	for i, row := range rows[:min(len(rows), mostTitleRows)] {
		if i > 0 && len(row.Cells) >= width {
			above := rows[i-1]
			if isHeader(rows[i:]) || above.NextLine < row.Line && len(above.Cells) != width {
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
