package table

import (
	"slices"
	"strconv"
	"strings"

	"github.com/volley/volley/graph/internal/text"
)

// MostTitleRows is how many rows a title above a table may take.
const MostTitleRows = 10

// NamesEnds reports whether cells read like the names of an edge's two ends:
// "from" and "to", or "Source airport" and "dest_airport", but not "Start Menu"
// and "End User", nor "src1" and "dst1".
func NamesEnds(cells []string) bool {
	if len(cells) <= 3 && slices.ContainsFunc(cells, text.IsNumber) {
		return false
	}
	qualifiers := func(role []string) (found []string) {
		for _, cell := range cells {
			if Mentions(cell, role) && !strings.ContainsAny(cell, "0123456789") {
				others := slices.DeleteFunc(Words(cell), func(word string) bool { return Mentions(word, role) || Mentions(word, endWords) })
				found = append(found, strings.Join(others, " "))
			}
		}
		return found
	}
	targets := qualifiers(TargetWords)
	return len(cells) > 1 && slices.ContainsFunc(qualifiers(SourceWords), func(words string) bool { return slices.Contains(targets, words) })
}

// namesTriple reports whether cells read like head,relation,tail or edge_id,node1,node2.
func namesTriple(cells []string) bool {
	if len(cells) < 3 || slices.ContainsFunc(cells, text.IsNumber) {
		return false
	}
	keyed := namesEdgeKey(cells[0]) || namesRowKey(cells[0])
	namesClass := func(cell string) bool {
		return len(Words(cell)) <= 2 && Mentions(cell, slices.Concat(classWords, relationWords))
	}
	switch {
	case slices.Contains([]string{"hrt", "spo", "sro"}, strings.ToLower(cells[0]+cells[1]+cells[2])):
		return true
	case Twins(cells[0], cells[1]) || Twins(cells[1], cells[0]):
		return namesClass(cells[2]) || (&column{name: cells[2]}).setsDirection()
	case keyed && slices.ContainsFunc(cells[2:], func(cell string) bool { return twinEnds(cells[1], cell) }),
		slices.Contains(kindWords, strings.ToLower(cells[0])) && Twins(cells[0], cells[2]),
		namesEdgeKey(cells[1]) && twinEnds(cells[0], cells[2]):
		return true
	case Twins(cells[1], cells[2]):
		return keyed || namesClass(cells[0])
	case namesClass(cells[1]):
		return Twins(cells[0], cells[2]) || Twins(cells[2], cells[0]) || Mentions(cells[0], slices.Concat(endWords, SourceWords))
	}
	return keyed && Mentions(cells[1], endWords) && Mentions(cells[2], endWords)
}

// Recurs reports whether one of a row's first two cells turns up in the rows
// below, as an id does and a name does not. Copies of the row do not count.
func Recurs(row text.Row, below []text.Row) bool {
	return slices.ContainsFunc(below, func(other text.Row) bool {
		return !slices.Equal(other.Cells, row.Cells) && slices.ContainsFunc(other.Cells[:min(len(other.Cells), 2)], func(cell string) bool {
			return cell != "" && (cell == row.Cell(0) || cell == row.Cell(1))
		})
	})
}

// NumericShare returns how many of the rows have a number in this column, and how many have anything.
func NumericShare(rows []text.Row, column int) (numbers, filled int) {
	for _, row := range rows {
		if cell := row.Cell(column); cell != "" {
			if filled++; text.IsNumber(cell) {
				numbers++
			}
		}
	}
	return numbers, filled
}

// WordsOverNumbers reports whether a row has no number, but stands above a column of them.
func WordsOverNumbers(row text.Row, below []text.Row) bool {
	if slices.ContainsFunc(row.Cells, text.IsNumber) {
		return false
	}
	for column, cell := range row.Cells {
		if numbers, filled := NumericShare(below, column); cell != "" && 2*numbers > filled {
			return true
		}
	}
	return false
}

// LooksLikeHeader judges the first of some rows of an edge list, for which --columns asks for these.
func LooksLikeHeader(rows []text.Row, asked []string) bool {
	row, below := rows[0], rows[1:]
	switch {
	case HasName(row.Cells, asked...):
		return true
	case row.Cell(0) == "" && len(row.Cells) > 2 && len(below) > 0 && below[0].Cell(0) != "": // over an index
		return true
	case NamesEnds(row.Cells):
		return len(below) == 0 || !NamesEnds(below[0].Cells) || slices.Equal(below[0].Cells, row.Cells)
	case WordsOverNumbers(row, below):
		return !Recurs(row, below) || Mentions(row.Cell(2), weightWords)
	}
	if namesTriple(row.Cells) && !Recurs(row, below) && (len(below) == 0 || !namesTriple(below[0].Cells)) {
		return true
	}
	// Such as node1,node2; unless the ids below are of the same sort.
	vague := func(row text.Row, column int) bool {
		words := Words(row.Cell(column))
		return Mentions(row.Cell(column), endWords) && !slices.ContainsFunc(words, func(word string) bool { return len(word) > 1 && !Mentions(word, endWords) })
	}
	return vague(row, 0) && vague(row, 1) && !slices.ContainsFunc(row.Cells, text.IsNumber) &&
		len(below) > 0 && !vague(below[0], 0) && !vague(below[0], 1) && !Recurs(row, below)
}

// TitleRows returns how many rows stand above a table of this width. They hold
// words, and a header, an empty line or a row of numbers follows them.
func TitleRows(rows []text.Row, width int, isHeader func([]text.Row) bool) int {
	for i, row := range rows[:min(len(rows), MostTitleRows)] {
		if i > 0 && len(row.Cells) >= width {
			above := rows[i-1]
			if isHeader(rows[i:]) || above.NextLine < row.Line && len(above.Cells) != width || len(above.Cells) == 1 && WordsOverNumbers(above, rows[i:]) {
				return i
			}
		}
		if !slices.ContainsFunc(row.Cells, IsWord) || Recurs(row, rows[i+1:]) {
			break
		}
		// A full row is a title only above unmistakable names.
		if len(row.Cells) == width && (NamesEnds(row.Cells) || i+1 == len(rows) || !NamesEnds(rows[i+1].Cells)) {
			break
		}
	}
	return 0
}

// HasName reports whether any of the columns asked for by name is among cells.
func HasName(cells []string, asked ...string) bool {
	return slices.ContainsFunc(asked, func(column string) bool {
		_, err := strconv.Atoi(column)
		return err != nil && slices.ContainsFunc(cells, func(cell string) bool { return strings.EqualFold(cell, column) })
	})
}

// IsWord reports whether a cell is neither empty nor a number.
func IsWord(cell string) bool { return cell != "" && !text.IsNumber(cell) }
