package matrix

import (
	"strconv"
	"strings"

	"github.com/volley/volley/graph/internal/text"
)

// A census counts what the values of a sample are.
type census struct {
	cells, absent, ones, words int
	// absentIn counts the cells without an edge in each of the first two columns.
	absentIn [2]int
	// square says that the diagonal is empty, or that the values mirror each other.
	square, emptyDiagonal, symmetric bool
}

func (c census) binary() bool { return c.ones > 0 && c.ones+c.absent == c.cells }

func (c census) sparse() bool { return 4*c.absent >= c.cells }

// unmistakable reports whether even three rows of three would hardly be edges.
func (c census) unmistakable() bool { return c.emptyDiagonal && (c.symmetric || c.binary()) }

// count takes the census of rows whose values start at a column. ok is false if they are not those of a matrix.
func count(rows []text.Row, first, width int) (c census, ok bool) {
	c.emptyDiagonal, c.symmetric = true, true
	for i, row := range rows {
		if len(row.Cells) > first+width || row.Width < first+width && row.Width > first+i+1 {
			return c, false
		}
		for j := range width {
			cell := row.Cell(first + j)
			number, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
			switch value := mark([]byte(cell)); {
			case value == absent || err == nil && number == 0:
				if c.absent++; j < len(c.absentIn) {
					c.absentIn[j]++
				}
			case value == other && !text.IsNumber(cell):
				c.words++
			default:
				if c.emptyDiagonal = c.emptyDiagonal && i != j; value == present || number == 1 {
					c.ones++
				}
			}
			c.cells++
			c.symmetric = c.symmetric && (j >= len(rows) || cell == rows[j].Cell(first+i))
		}
	}
	c.square = c.emptyDiagonal || c.symmetric && len(rows) > 2
	return c, len(rows) > 0 && c.words == 0
}

// A marking is what a cell says without being a finite number.
type marking int

const (
	other marking = iota
	absent
	present
)

func mark(cell []byte) marking {
	if len(cell) > len("infinity") || len(cell) > 0 && cell[0]-'0' <= 9 {
		return other
	}
	switch strings.ToLower(string(cell)) {
	case "", "-", "na", "nan", "inf", "infinity", "∞", "false":
		return absent
	case "true", "x":
		return present
	}
	return other
}
