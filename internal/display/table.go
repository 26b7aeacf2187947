// Package display words tables, times and untrusted text for people.
package display

import (
	"bytes"
	"io"
	"strings"
	"time"
	"unicode"

	"github.com/olekukonko/tablewriter"
	"github.com/olekukonko/tablewriter/pkg/twwarp"
	"github.com/olekukonko/tablewriter/tw"
)

// A Table is a few rows of text for people.
type Table struct {
	// Title and Header may be empty.
	Title  string
	Header []string
	// Labels is the number of leading columns that align left, not right.
	Labels int
	Rows   [][]string
	// Wrap, if positive, is the width beyond which the last column's words go on in the next line.
	Wrap int
}

// Add adds a row.
func (t *Table) Add(cells ...string) { t.Rows = append(t.Rows, cells) }

// PrintTables writes the tables that have rows, with an empty line between.
func PrintTables(w io.Writer, tables ...Table) error {
	var page bytes.Buffer // tablewriter drops some errors of its writer
	for _, t := range tables {
		if len(t.Rows) == 0 {
			continue
		}
		if page.Len() > 0 {
			page.WriteByte('\n')
		}
		if err := t.render(&page); err != nil {
			return err
		}
	}
	_, err := page.WriteTo(w)
	return err
}

func (t Table) render(page *bytes.Buffer) error {
	if t.Title != "" {
		page.WriteString(Printable(t.Title) + "\n")
	}
	alignment := tw.MakeAlign(len(t.Rows[0]), tw.AlignRight)
	for i := range t.Labels {
		alignment[i] = tw.AlignLeft
	}
	table := tablewriter.NewTable(page, tablewriter.WithHeaderAutoFormat(tw.Off), tablewriter.WithAlignment(alignment))
	room := t.wrapRoom()
	if len(t.Header) > 0 {
		table.Header(t.Header)
	}
	for _, row := range t.Rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = Printable(cell)
		}
		if last := len(cells) - 1; room > 0 {
			lines, _ := twwarp.WrapString(cells[last], room)
			cells[last] = strings.Join(lines, "\n")
		}
		if err := table.Append(cells); err != nil {
			return err
		}
	}
	return table.Render()
}

// wrapRoom returns the width to which the last column is wrapped, or 0 if it is not.
func (t Table) wrapRoom() int {
	if t.Wrap <= 0 {
		return 0
	}
	widths := t.columnWidths()
	last := widths[len(widths)-1]
	if room := max(last-(drawnWidth(widths)-t.Wrap), narrowestLabel); room < last {
		return room
	}
	return 0
}

// Duration writes a time to about three digits.
func Duration(d time.Duration) string {
	unit := time.Second
	for unit > time.Microsecond && d < 100*unit {
		unit /= 10
	}
	return d.Round(unit).String()
}

// Printable keeps ids and file names from sending commands to the terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}
