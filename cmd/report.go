package cmd

import (
	"encoding/json"
	"io"
	"maps"
	"math"
	"path/filepath"
	"strings"

	"github.com/volley/volley/cmd/internal/htmlreport"
	"github.com/volley/volley/internal/atomicfile"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/master"
)

type reportWriter func(io.Writer, *master.Report, htmlreport.Command) error

func reportWriterFor(path string) (reportWriter, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".json":
		return writeJSONReport, nil
	case ".html":
		return htmlreport.Write, nil
	}
	return nil, fault.Inputf("--report %s: the name must end in .json or .html", path)
}

func writeReports(paths []string, report *master.Report, command htmlreport.Command) error {
	for _, path := range paths {
		write, err := reportWriterFor(path)
		if err != nil {
			return err
		}
		if err := atomicfile.Write(path, func(w io.Writer) error { return write(w, report, command) }); err != nil {
			return err
		}
	}
	return nil
}

// writeJSONReport leaves out a figure that JSON has no number for, such as the
// error of a fit that diverged, rather than lose the report.
func writeJSONReport(w io.Writer, report *master.Report, _ htmlreport.Command) error {
	finite := *report
	finite.Figures = maps.Clone(report.Figures)
	maps.DeleteFunc(finite.Figures, func(_ string, x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) })
	return writeJSON(w, finite)
}

func writeJSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
