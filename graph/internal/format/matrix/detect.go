package matrix

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/ids"
	"github.com/volley/volley/graph/internal/table"
	"github.com/volley/volley/graph/internal/text"
)

// A shape says where the labels of a matrix are, and what they stand for.
type shape struct {
	header  bool     // the first row holds labels
	columns []string // those labels
	labeled bool     // each row starts with a label
	width   int      // the number of values in a row
	// twoMode says that rows and columns are different vertices, and numbered that their ids would clash.
	twoMode, numbered bool
	// overlaps says that most rows of a two-mode matrix have a column of the same label.
	overlaps bool
	// renamed says that the columns are the rows, under other labels, such as R's X1 for 1.
	renamed bool
}

// A sample is the first rows of a table.
type sample struct {
	rows  []text.Row
	whole bool // there are no more
}

// labeledShape reads the first row and the first column as labels. The corner may be left out.
func (s sample) labeledShape() (sh shape, labels []string) {
	head, body := s.rows[0], s.rows[1:]
	sh = shape{header: true, labeled: true, columns: head.Cells[1:]}
	if len(body) > 0 && head.Cells[0] != "" && !slices.ContainsFunc(body, func(row text.Row) bool { return row.Width != head.Width+1 }) &&
		slices.ContainsFunc(body, func(row text.Row) bool { return len(row.Cells) > len(head.Cells) }) {
		sh.columns = head.Cells
	}
	sh.width = len(sh.columns)
	known := map[string]bool{}
	for _, label := range sh.columns {
		known[label] = true
	}
	matched, renamed := 0, 0
	for i, row := range body {
		if labels = append(labels, row.Cell(0)); known[row.Cell(0)] {
			matched++
		}
		if i < sh.width && isRenamed(row.Cell(0), sh.columns[i]) {
			renamed++
		}
	}
	square := len(body) == sh.width || !s.whole && len(body) < sh.width
	sh.renamed = square && matched < len(body) && renamed == len(body)
	sh.twoMode = !sh.renamed && (matched < len(body) || !square && !slices.ContainsFunc(labels, table.IsWord))
	sh.overlaps = sh.twoMode && 2*matched >= len(body) && 2*matched >= sh.width
	sh.numbered = sh.twoMode && !slices.ContainsFunc(labels, table.IsWord) && !slices.ContainsFunc(sh.columns, table.IsWord)
	return sh, labels
}

// isRenamed reports whether a column's label is a row's, as R or a typist has changed it.
func isRenamed(row, column string) bool {
	dotted := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == '_' {
			return r
		}
		return '.'
	}, row)
	return bytes.EqualFold(ids.Plain([]byte(column)), ids.Plain([]byte(row))) || column == dotted || column == "X"+dotted || column == "V"+row && text.IsNumber(row)
}

// A census counts what the values of a sample are.
type census struct {
	cells, absent, ones, words int
	// absentIn counts the cells without an edge in each of the first two columns.
	absentIn [2]int
	// square says that the diagonal is empty, or that the values mirror each other.
	square, emptyDiagonal, symmetric bool
}

func (c census) binary() bool { return c.ones > 0 && c.ones+c.absent == c.cells }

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

func distinct(labels []string) bool {
	sorted := slices.Sorted(slices.Values(labels))
	return len(slices.Compact(sorted)) == len(labels) && !slices.Contains(labels, "")
}

// A Verdict says whether a table is a matrix.
type Verdict int

// The verdicts.
const (
	No Verdict = iota
	Maybe
	Yes
)

// Judge looks at the first rows of a table. whole says that there are no more.
func Judge(rows []text.Row, whole bool) Verdict {
	_, verdict := sample{rows, whole}.judge()
	return verdict
}

func (s sample) judge() (shape, Verdict) {
	if len(s.rows) < 2 || len(s.rows[0].Cells) < 2 {
		return shape{}, No
	}
	labeled, verdict := s.judgeLabeled()
	if verdict == Yes {
		return labeled, Yes
	}
	head := s.rows[0].Cells
	width := len(head)
	fits := func(rows int) bool { return rows == width || !s.whole && rows < width }
	// Labels above, but none beside.
	if c, ok := count(s.rows[1:], 0, width); ok && fits(len(s.rows)-1) && width > 2 && distinct(head) && !table.NamesRoles(head) &&
		(!slices.ContainsFunc(head, text.IsNumber) || width > 3 && table.CountsUp(head)) &&
		(width > 3 && (c.square || c.binary()) || c.emptyDiagonal && (c.symmetric || c.binary())) {
		return shape{header: true, columns: head, width: width}, Yes
	}
	// Without labels, even a square may be a short list of edges.
	if c, ok := count(s.rows, 0, width); ok && fits(len(s.rows)) && width > 2 && (head[0] != "" || !table.CountsUp(head[1:])) &&
		(width > 3 || c.emptyDiagonal && (c.symmetric || c.binary())) {
		return shape{width: width}, Maybe
	}
	return labeled, verdict
}

func (s sample) judgeLabeled() (shape, Verdict) {
	sh, labels := s.labeledShape()
	c, ok := count(s.rows[1:], 1, sh.width)
	corner := s.rows[0].Cells[0]
	hasCorner := sh.width < len(s.rows[0].Cells)
	worded := slices.ContainsFunc(labels, table.IsWord)
	// Labels that match leave no doubt, and the reader will say where a value is faulty.
	ok = ok || !sh.twoMode && worded && len(labels) > 2 && c.cells == len(labels)*sh.width && 3*c.words <= c.cells
	if !ok || sh.width < 2 || !distinct(labels) || !distinct(sh.columns) || hasCorner && text.IsNumber(corner) {
		return sh, No
	}
	if !sh.twoMode {
		// A few numbered rows below numbered columns are also what pandas makes of a few edges.
		if worded && len(labels) > 1 && !table.NamesRoles(s.rows[0].Cells[:2]) || worded && len(labels) == sh.width && (corner == "" || c.square) ||
			!worded && (sh.width > 3 || c.square || sh.width == 3 && corner != "") {
			return sh, Yes
		}
		return sh, No
	}
	mixed := slices.ContainsFunc(sh.columns, text.IsNumber) && !table.CountsUp(sh.columns) && corner != ""
	if len(labels) < 2 || table.NamesRoles(sh.columns) || hasCorner && table.NamesEnds(s.rows[0].Cells[:2]) || mixed && sh.width < 4 {
		return sh, No
	}
	// The ends of edges are seldom zero, and never empty.
	gaps := func(column int) bool { return c.absentIn[column] >= 2 || 4*c.absentIn[column] >= len(labels) }
	switch sparse := 4*c.absent >= c.cells; {
	case c.binary() && (sh.width > 2 && (worded || corner != "" || len(labels) > 2) || worded && corner == ""),
		sparse && sh.width > 2 && gaps(0) && (worded || sh.width > 3 && gaps(1)),
		worded && corner == "" && sh.width > 2 && !table.CountsUp(labels) && (sparse || sh.width > 4):
		return sh, Yes
	case sh.width > 2 && (worded || sparse && sh.width > 4) && !text.IsNumber(s.rows[0].Cell(1)) || worded && corner == "":
		return sh, Maybe
	}
	return sh, No
}

// assume returns the shape of a table that is said to be a matrix.
func (s sample) assume(options format.Options) shape {
	sh, verdict := s.judge()
	if verdict == Yes && !options.NoHeader {
		return sh
	}
	head := s.rows[0]
	isLabel := func(cell string) bool { return mark([]byte(cell)) == other && !text.IsNumber(cell) }
	labeled := slices.ContainsFunc(s.rows[1:], func(row text.Row) bool { return isLabel(row.Cell(0)) })
	header := options.Header || !options.NoHeader &&
		(slices.ContainsFunc(head.Cells[1:], isLabel) || head.Cell(0) == "" && len(head.Cells) > 2 && table.CountsUp(head.Cells[1:]))
	width := 0
	for _, row := range s.rows {
		width = max(width, len(row.Cells), row.Width-1) // a delimiter may end each line
	}
	switch {
	case header && (labeled || head.Cell(0) == "" || width > len(head.Cells) || len(s.rows) == width):
		sh, _ = s.labeledShape()
		return sh
	case header:
		sh = shape{header: true, columns: head.Cells, width: width}
		sh.twoMode = s.whole && len(s.rows)-1 != width
		sh.numbered = sh.twoMode && !slices.ContainsFunc(head.Cells, table.IsWord)
	case labeled:
		sh = shape{labeled: true, width: width - 1}
		sh.twoMode = s.whole && len(s.rows) != sh.width
		sh.renamed = !sh.twoMode
	default:
		if s.whole && len(s.rows) == head.Width {
			width = head.Width
		}
		sh = shape{width: width, twoMode: s.whole && len(s.rows) != width}
		sh.numbered = sh.twoMode
	}
	return sh
}
