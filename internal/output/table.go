package output

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/volley/volley/internal/display"
	"github.com/volley/volley/internal/rows"
)

const (
	tableRows = 20
	// longestShownID is in characters.
	longestShownID = 60
)

// A tableEncoder shows people the first rows, and counts the rest.
type tableEncoder struct {
	out    io.Writer
	fields []field
	table  display.Table
	total  int64
}

func openTable(target Target, layout rows.Layout) (encoder, error) {
	table := display.Table{Header: layout.Header()}
	table.Labels = len(table.Header) - len(layout.Columns)
	return &tableEncoder{out: target.Writer, fields: fieldsOf(layout), table: table}, nil
}

func (e *tableEncoder) write(block rows.Block) error {
	e.total += int64(block.Len())
	for row := range min(block.Len(), tableRows-len(e.table.Rows)) {
		cells := make([]string, len(e.fields))
		for i, f := range e.fields {
			if value := f.value(block, row); f.names == nil {
				cells[i] = string(appendNumber(nil, value))
			} else if value >= 0 {
				cells[i] = forTerminal(f.names.Append(nil, uint32(value)))
			}
		}
		e.table.Add(cells...)
	}
	return nil
}

func (e *tableEncoder) finish() error {
	err := display.PrintTables(e.out, e.table)
	switch {
	case err != nil:
	case e.total == 0:
		_, err = fmt.Fprintln(e.out, "No rows.")
	case e.total > tableRows:
		_, err = fmt.Fprintf(e.out, "%d more of %d rows are not shown; --out FILE or a pipe gets them all.\n", e.total-tableRows, e.total)
	}
	return err
}

func (*tableEncoder) release() {}

// forTerminal returns id, cut short if it is long, and quoted with escapes if a
// terminal would obey or hide any part of it.
func forTerminal(id []byte) string {
	text := string(id)
	if utf8.RuneCountInString(text) > longestShownID {
		text = fmt.Sprintf("%.*s…", longestShownID-1, text)
	}
	hidden := func(r rune) bool { return !strconv.IsPrint(r) || r == utf8.RuneError }
	if strings.ContainsFunc(text, hidden) || text != strings.TrimSpace(text) {
		return strconv.Quote(text)
	}
	return text
}
