package output

import (
	"bytes"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/olekukonko/tablewriter"
	"github.com/olekukonko/tablewriter/tw"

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
	shown  [][]string
	total  int64
}

func openTable(target Target, layout rows.Layout) (encoder, error) {
	return &tableEncoder{out: target.Writer, fields: fieldsOf(layout)}, nil
}

func (e *tableEncoder) write(block rows.Block) error {
	e.total += int64(block.Len())
	for row := range min(block.Len(), tableRows-len(e.shown)) {
		cells := make([]string, len(e.fields))
		for i, f := range e.fields {
			if value := f.value(block, row); f.names == nil {
				cells[i] = string(appendNumber(nil, value))
			} else if value >= 0 {
				cells[i] = forTerminal(f.names.Append(nil, uint32(value)))
			}
		}
		e.shown = append(e.shown, cells)
	}
	return nil
}

func (e *tableEncoder) finish() error {
	var header []string
	var alignment tw.Alignment
	for _, f := range e.fields {
		header = append(header, forTerminal([]byte(f.name)))
		if f.names == nil {
			alignment = append(alignment, tw.AlignRight)
		} else {
			alignment = append(alignment, tw.AlignLeft)
		}
	}
	// The table goes through a buffer because tablewriter drops write errors.
	var text bytes.Buffer
	table := tablewriter.NewTable(&text, tablewriter.WithHeaderAutoFormat(tw.Off), tablewriter.WithAlignment(alignment))
	table.Header(header)
	if err := table.Bulk(e.shown); err != nil {
		return err
	}
	if err := table.Render(); err != nil {
		return err
	}
	if e.total > tableRows {
		fmt.Fprintf(&text, "%d more of %d rows are not shown; --out FILE or a pipe gets them all.\n", e.total-tableRows, e.total)
	}
	_, err := text.WriteTo(e.out)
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
