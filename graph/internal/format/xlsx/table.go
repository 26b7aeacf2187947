package xlsx

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/volley/volley/graph/internal/markup"
	"github.com/volley/volley/internal/memory"
)

const (
	surveyRows = 500
	// Cells are merged downward in so many of a table's first columns.
	mergedColumns = 8
)

// An extent is where the first rows of a sheet have cells.
type extent struct {
	left, width int
	gaps        bool // a row starts further right than the one above it, as it does below a merged cell
}

var errEnough = errors.New("enough rows")

func (b *workbook) survey(s sheet, rows int) (e extent, err error) {
	var right, above int
	err = b.eachRow(s, func(r *row) error {
		first := r.cells[0].column
		if e.width == 0 {
			e.left, above = first, first
		}
		e.left, right = min(e.left, first), max(right, r.cells[len(r.cells)-1].column)
		e.width, e.gaps, above = right-e.left+1, e.gaps || first > above, first
		if rows--; rows == 0 {
			return errEnough
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		return e, nil
	}
	return e, err
}

// A merge is a cell that stands for those below it too, as pandas writes a repeated index.
type merge struct{ column, top, bottom int32 }

// merges returns them from the top down. They are listed after all rows.
func (b *workbook) merges(s sheet, left int) (all []merge, err error) {
	err = b.each(s.part, "worksheet", func(d *markup.Document, e markup.Element) error {
		if e.Name != "mergeCells" {
			return nil
		}
		return d.Each(func(e markup.Element) (err error) {
			from, to, _ := strings.Cut(e.Get("ref"), ":")
			column, top := place(from)
			if right, bottom := place(to); right == column && column >= left && column < left+mergedColumns && 0 < top && top < bottom && bottom <= maxRows {
				if all, err = memory.Grow(b.account, memory.Graph, all, 1); err == nil {
					all = append(all, merge{int32(column - left), int32(top), int32(bottom)})
				}
			}
			return err
		})
	})
	slices.SortFunc(all, func(a, b merge) int { return cmp.Compare(a.top, b.top) })
	return all, err
}

// write writes a sheet with tabs between its cells, and a line for each row.
func (b *workbook) write(out io.Writer, s sheet, decimal byte) error {
	e, err := b.survey(s, surveyRows)
	var merges []merge
	if err == nil && e.gaps {
		merges, err = b.merges(s, e.left)
	}
	if err != nil {
		return err
	}
	var until [mergedColumns]int
	var carried [mergedColumns][]byte
	var line []byte
	buffered, written := bufio.NewWriterSize(out, 64<<10), 0
	err = b.eachRow(s, func(r *row) error {
		if r.cells[0].column < e.left {
			return b.errorf(s, r.number, "a cell lies to the left of the table")
		}
		for ; len(merges) > 0 && int(merges[0].top) <= r.number; merges = merges[1:] {
			until[merges[0].column], carried[merges[0].column] = int(merges[0].bottom), nil
		}
		line = append(line[:0], bytes.Repeat([]byte{'\n'}, r.number-written-1)...)
		for column, cells := 0, r.cells; column < e.width || len(cells) > 0; column++ {
			start, merged := len(line), column < mergedColumns && r.number <= until[column]
			if len(cells) > 0 && cells[0].column == e.left+column {
				line, cells = r.appendField(line, cells[0], decimal), cells[1:]
				if merged {
					carried[column] = bytes.Clone(line[start:])
				}
			} else if merged {
				line = append(line, carried[column]...)
			}
			line = append(line, '\t')
		}
		line[len(line)-1], written = '\n', r.number
		_, err := buffered.Write(line)
		return err
	})
	return cmp.Or(err, buffered.Flush())
}

func (r *row) appendField(line []byte, c cell, decimal byte) []byte {
	field := bytes.Trim(r.text[c.start:c.end], " \t\r\n")
	switch {
	case c.numeric && decimal != '.':
		return append(line, bytes.Replace(field, []byte{'.'}, []byte{decimal}, 1)...)
	// A cell alone in its row may be a comment, but one beside others is data.
	case bytes.ContainsAny(field, "\t\r\n\"") || len(r.cells) > 1 && (field[0] == '#' || field[0] == '%'):
		return append(append(append(line, '"'), bytes.ReplaceAll(field, []byte(`"`), []byte(`""`))...), '"')
	}
	return append(line, field...)
}
