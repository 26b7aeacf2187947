package matrix

import (
	"bytes"
	"slices"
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

// couldBeSquare reports whether so many rows of the sample fit so many columns.
func (s sample) couldBeSquare(rows, width int) bool { return rows == width || !s.whole && rows < width }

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
	square := s.couldBeSquare(len(body), sh.width)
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
