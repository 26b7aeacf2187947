// Package htmlreport shows a job's report as one page, from which an operator
// can tell why the run took as long as it did. The page has no script and
// loads nothing.
package htmlreport

import (
	_ "embed"
	"html/template"
	"io"
	"slices"

	"github.com/volley/volley/cmd/internal/console"
	"github.com/volley/volley/internal/chart"
	"github.com/volley/volley/master"
)

//go:embed page.html
var pageTemplate string

// The template's view of a report. It escapes every string.
type (
	page struct {
		Title, Command string
		Facts          []fact
		Phases         []phase
		Findings       []string
		Sections       []section
	}
	fact    struct{ Label, Value, Detail string }
	section struct {
		Title   string
		Figures []figure
		Tables  []table
	}
	figure struct {
		chart.Chart
		Caption string
	}
)

// A Command is how a job was asked for.
type Command struct {
	Line     string
	Settings []Setting
}

// A Setting is a flag's value, and where that came from.
type Setting struct{ Name, Value, Origin string }

// Write writes the page for a report. It hides the credentials in any URL.
func Write(w io.Writer, r *master.Report, command Command) error {
	// Parsed here, so that jobs with no page do not pay for it at start-up.
	t, err := template.New("page").Parse(pageTemplate)
	if err != nil {
		return err
	}
	p := page{Title: r.Task, Facts: facts(r), Phases: phases(r), Findings: findings(r), Sections: sections(r, command)}
	p.Command = console.WithoutCredentials(command.Line)
	if r.Graph != "" {
		p.Title += " on " + console.WithoutCredentials(r.Graph)
	}
	if r.Forecast != nil {
		p.Title = "Dry run of " + p.Title
	}
	return t.Execute(w, p)
}

// sections leaves out whatever the report has nothing to say about.
func sections(r *master.Report, command Command) []section {
	all := []section{
		{Title: "Forecast", Tables: forecastTables(r)},
		{Title: "Batches", Figures: batchFigures(r), Tables: []table{batchTable(r)}},
		{Title: "Memory", Figures: memoryFigures(r)},
		{Title: "Supersteps", Figures: stepFigures(r), Tables: []table{switchTable(r)}},
		{Title: "Network and disk", Figures: trafficFigures(r)},
		{Title: "Recoveries", Tables: []table{recoveryTable(r)}},
		{Title: "The job", Tables: []table{settingsTable(command), layoutTable(r), figureTable(r)}},
	}
	for i := range all {
		s := &all[i]
		s.Figures = slices.DeleteFunc(s.Figures, figure.isBlank)
		s.Tables = slices.DeleteFunc(s.Tables, func(t table) bool { return len(t.Rows) == 0 })
	}
	return slices.DeleteFunc(all, func(s section) bool { return len(s.Figures)+len(s.Tables) == 0 })
}

func isBlank(s chart.Series) bool {
	return !slices.ContainsFunc(s.Points, func(p chart.Point) bool { return p.Y > 0 })
}

func (f figure) isBlank() bool {
	return !slices.ContainsFunc(f.Series, func(s chart.Series) bool { return !isBlank(s) })
}

// Picture draws the figure. A blank series keeps its place, and so the others
// their colours, but is neither drawn nor listed.
func (f figure) Picture() (template.HTML, error) {
	for i, s := range f.Series {
		if isBlank(s) {
			f.Series[i] = chart.Series{}
		}
	}
	f.Rules = slices.DeleteFunc(f.Rules, func(r chart.Rule) bool { return len(r.At) == 0 || slices.Max(r.At) <= 0 })
	svg, err := f.SVG()
	return template.HTML(svg), err // chart has escaped its text
}
