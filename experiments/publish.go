package experiments

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/olekukonko/tablewriter"
	"github.com/olekukonko/tablewriter/renderer"
	"github.com/olekukonko/tablewriter/tw"

	"github.com/volley/volley/internal/atomicfile"
	"github.com/volley/volley/internal/chart"
	"github.com/volley/volley/internal/display"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/version"
)

// publish writes an experiment's three files.
func publish(d *description, settings Settings, sheets []sheet) error {
	markdown, err := formatMarkdown(d, settings, sheets)
	if err != nil {
		return err
	}
	table, err := formatCSV(sheets)
	if err != nil {
		return err
	}
	var charts []chart.Chart
	for _, s := range sheets {
		charts = append(charts, s.chart())
	}
	picture, err := chart.Grid(charts)
	if err != nil {
		return err
	}
	for ending, content := range map[string][]byte{".md": markdown, ".csv": table, ".svg": picture} {
		err := atomicfile.Write(filepath.Join(settings.Out, d.name+ending), func(w io.Writer) error {
			_, err := w.Write(content)
			return err
		})
		if err != nil {
			return err
		}
	}
	_, err = settings.Tables.Write(markdown)
	return err
}

func formatMarkdown(d *description, settings Settings, sheets []sheet) ([]byte, error) {
	var text bytes.Buffer
	graphs := "generated graphs"
	if settings.Graph != "" {
		graphs = filepath.Base(settings.Graph)
	}
	fmt.Fprintf(&text, "# %s\n\n%s. %s\n\nVolley %s on %d cores, %s, scale %.3g. Median (least to greatest) of %d runs.\n",
		d.name, d.About, d.Source, version.String(), runtime.GOMAXPROCS(0), graphs, settings.Scale, settings.Repeats)
	if settings.Quick {
		text.WriteString("\nThis is a quick run, too small to judge by: it shows only that the experiment works.\n")
	}
	for _, s := range sheets {
		fmt.Fprintf(&text, "\n## %s\n\n", s.title)
		table := tablewriter.NewTable(&text, tablewriter.WithRenderer(renderer.NewMarkdown()),
			tablewriter.WithHeaderAutoFormat(tw.Off), tablewriter.WithRowAlignment(tw.AlignLeft), tablewriter.WithHeaderAlignment(tw.AlignLeft))
		header := []string{"series", s.xLabel}
		for _, m := range s.measures {
			header = append(header, m.name)
		}
		table.Header(escapeCells(header))
		for _, c := range cells(slices.Concat(s.samples, s.estimates)) {
			if err := table.Append(escapeCells(s.row(c))); err != nil {
				return nil, err
			}
		}
		if err := table.Render(); err != nil {
			return nil, err
		}
		if s.note != "" {
			fmt.Fprintf(&text, "\n%s\n", s.note)
		}
	}
	return append(text.Bytes(), '\n'), nil
}

func escapeCells(row []string) []string {
	for i := range row {
		row[i] = strings.ReplaceAll(row[i], "|", `\|`)
	}
	return row
}

func (s *sheet) row(c cell) []string {
	row := []string{c[0].series, c[0].x}
	for i, m := range s.measures {
		low, median, high := c.spread(i)
		text := formatValue(median, m.unit)
		if least, greatest := formatValue(low, m.unit), formatValue(high, m.unit); least != greatest {
			text += " (" + least + " to " + greatest + ")"
		}
		row = append(row, text)
	}
	row[2] = cmp.Or(c.absent(), row[2])
	return row
}

func formatValue(value float64, unit chart.Unit) string {
	switch {
	case math.IsNaN(value):
		return "-"
	case unit == chart.Bytes:
		return memory.Format(int64(value))
	case unit == chart.Seconds:
		return display.Duration(time.Duration(value * float64(time.Second)))
	case value >= 1e9:
		return fmt.Sprintf("%.1fG", value/1e9)
	case value >= 1e6:
		return fmt.Sprintf("%.1fM", value/1e6)
	case value >= 1000:
		return fmt.Sprintf("%.0f", value)
	}
	return fmt.Sprintf("%.3g", value)
}

// formatCSV lists every value of every run, in bytes and seconds.
func formatCSV(sheets []sheet) ([]byte, error) {
	records := [][]string{{"panel", "series", "x", "run", "measure", "value", "note"}}
	for _, s := range sheets {
		for _, c := range cells(slices.Concat(s.samples, s.estimates)) {
			for run, one := range c {
				for i, m := range s.measures {
					value := ""
					if one.absent == "" && !math.IsNaN(one.values[i]) {
						value = strconv.FormatFloat(one.values[i], 'f', -1, 64)
					}
					records = append(records, []string{s.title, one.series, one.x, strconv.Itoa(run + 1), m.name, value, one.absent})
				}
			}
		}
	}
	var text bytes.Buffer
	err := csv.NewWriter(&text).WriteAll(records)
	return text.Bytes(), err
}
