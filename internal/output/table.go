package output

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/volley/volley/internal/display"
	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/tasks"
)

const (
	tableRows = 20
	// longestShownID is in characters.
	longestShownID = 60
	// A table that is too wide has its fractions rounded to so many digits.
	shortDigits = 6
)

// ErrShown ends a job whose table has been shown, as the rest would only be counted.
var ErrShown = errors.New("the table is full")

// A Terminal is a writer that gets a table for a window. Scores of the whole
// graph are ranked in it.
type Terminal struct {
	io.Writer
	// Width is in characters; 0 is any.
	Width int
	// Patience, if positive, is how long a job may go on before a full table ends
	// it with [ErrShown].
	Patience time.Duration
}

// OpenRows implements [Opener].
func (t Terminal) OpenRows(target Target, layout rows.Layout) (rows.Sink, error) {
	e := newTable(t, layout)
	e.ranks = (layout.Shape == tasks.PerVertex || layout.Shape == tasks.Edges) && len(layout.Columns) > 0 &&
		slices.Contains([]string{"score", "closeness", "betweenness"}, layout.Columns[0].Name)
	return &sink{encoder: e, beforeCommit: target.BeforeCommit}, nil
}

// A tableEncoder shows people the first or the best rows, and counts the rest.
type tableEncoder struct {
	Terminal
	rowCount
	fields  []field
	ranks   bool
	started time.Time
	kept    [][]float64 // a value for each field
}

func openTable(target Target, layout rows.Layout) (encoder, error) {
	return newTable(Terminal{Writer: target.Writer}, layout), nil
}

func newTable(terminal Terminal, layout rows.Layout) *tableEncoder {
	return &tableEncoder{Terminal: terminal, rowCount: rowCount{layout: layout}, fields: fieldsOf(layout), started: time.Now()}
}

func (e *tableEncoder) keys() int { return len(e.fields) - len(e.layout.Columns) }

func (e *tableEncoder) write(block rows.Block) error {
	e.add(block)
	for row := 0; row < block.Len() && (e.ranks || len(e.kept) < tableRows); row++ {
		place := len(e.kept)
		for e.ranks && place > 0 && e.fields[e.keys()].value(block, row) > e.kept[place-1][e.keys()] {
			place--
		}
		if place == tableRows {
			continue
		}
		values := make([]float64, len(e.fields))
		for i, f := range e.fields {
			values[i] = f.value(block, row)
		}
		e.kept = slices.Insert(e.kept, place, values)
		e.kept = e.kept[:min(len(e.kept), tableRows)]
	}
	// With the last source under way, the exact count is near.
	total, known := e.forecast()
	if !known || e.seen <= tableRows || e.Patience <= 0 || time.Since(e.started) < e.Patience || e.source+1 == e.layout.Sources.Len() {
		return nil
	}
	if err := e.show(fmt.Sprintf("Stopped here. There would be about %s more rows; --out FILE or a pipe gets them all.", roughly(total-tableRows))); err != nil {
		return err
	}
	return ErrShown
}

func (e *tableEncoder) finish() error {
	switch {
	case e.seen == 0:
		return e.show("No rows.")
	case e.seen <= tableRows:
		return e.show("")
	case e.ranks:
		return e.show(fmt.Sprintf("These are the best %d of %d rows; --out FILE or a pipe gets them all.", tableRows, e.seen))
	}
	return e.show(fmt.Sprintf("%d more of %d rows are not shown; --out FILE or a pipe gets them all.", e.seen-tableRows, e.seen))
}

func (e *tableEncoder) show(footer string) error {
	table := e.table(false)
	if e.Width > 0 && table.Width() > e.Width {
		table = e.table(true).Fit(e.Width)
	}
	err := display.PrintTables(e.Writer, table)
	if e.Width > 0 && len(footer) > e.Width {
		footer = strings.Replace(footer, "; ", ";\n", 1)
	}
	if err == nil && footer != "" {
		_, err = fmt.Fprintln(e.Writer, footer)
	}
	return err
}

func (e *tableEncoder) table(rounded bool) display.Table {
	table := display.Table{Header: e.layout.Header(), Labels: e.keys()}
	for _, values := range e.kept {
		cells := make([]string, len(values))
		for i, value := range values {
			if names := e.fields[i].names; names == nil {
				cells[i] = shownNumber(value, rounded)
			} else if value >= 0 {
				cells[i] = forTerminal(names.Append(nil, uint32(value)))
			}
		}
		table.Add(cells...)
	}
	return table
}

func shownNumber(value float64, rounded bool) string {
	text := string(appendNumber(nil, value))
	if point := strings.IndexByte(text, '.'); rounded && point >= 0 {
		return strconv.FormatFloat(value, 'g', max(shortDigits, point), 64)
	}
	return text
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
