package display

import (
	"slices"

	"github.com/olekukonko/tablewriter/pkg/twwidth"
)

const (
	ellipsis = "…"
	// Labels are cut to the first width before columns go, and to the second after.
	narrowLabel, narrowestLabel = 24, 8
)

// Width returns how many characters wide a table is drawn.
func (t Table) Width() int { return drawnWidth(t.columnWidths()) }

func drawnWidth(columns []int) int {
	width := 1
	for _, column := range columns {
		width += column + len(" | ")
	}
	return width
}

func (t Table) columnWidths() []int {
	var widths []int
	for _, row := range append([][]string{t.Header}, t.Rows...) {
		widths = append(widths, make([]int, max(len(row)-len(widths), 0))...)
		for i, cell := range row {
			widths[i] = max(widths[i], twwidth.Width(cell))
		}
	}
	return widths
}

// Fit returns a table with a header, made no wider than width if it can be. Long
// labels are cut first, and then the last columns give way to an ellipsis.
func (t Table) Fit(width int) Table {
	widths := t.columnWidths()
	shown := len(widths)
	tooWide := func() bool {
		if shown == len(widths) {
			return drawnWidth(widths) > width
		}
		return drawnWidth(append(widths[:shown:shown], twwidth.Width(ellipsis))) > width
	}
	cutLabels := func(least int) {
		for labels := widths[:t.Labels]; tooWide() && len(labels) > 0 && slices.Max(labels) > least; {
			labels[slices.Index(labels, slices.Max(labels))]--
		}
	}
	cutLabels(narrowLabel)
	for shown > t.Labels+1 && tooWide() {
		shown--
	}
	cutLabels(narrowestLabel)
	fit := func(row []string) (cells []string) {
		for i, cell := range row[:shown] {
			cells = append(cells, cut(cell, widths[i]))
		}
		if shown < len(row) {
			cells = append(cells, ellipsis)
		}
		return cells
	}
	fitted := Table{Title: t.Title, Header: fit(t.Header), Labels: t.Labels}
	for _, row := range t.Rows {
		fitted.Add(fit(row)...)
	}
	return fitted
}

func cut(text string, width int) string {
	for letters := []rune(text); twwidth.Width(text) > width; {
		letters = letters[:len(letters)-1]
		text = string(letters) + ellipsis
	}
	return text
}
