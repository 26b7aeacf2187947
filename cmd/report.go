package cmd

import (
	"encoding/json"
	"io"
	"path/filepath"
	"strings"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/htmlreport"
	"github.com/volley/volley/master"
)

type reportWriter func(io.Writer, *master.Report) error

func reportWriterFor(path string) (reportWriter, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".json":
		return func(w io.Writer, r *master.Report) error { return writeJSON(w, r) }, nil
	case ".html":
		return htmlreport.Write, nil
	}
	return nil, fault.Inputf("--report %s: the name must end in .json or .html", path)
}

func writeReports(paths []string, report *master.Report) error {
	for _, path := range paths {
		write, err := reportWriterFor(path)
		if err != nil {
			return err
		}
		if err := writeWhole(path, func(w io.Writer) error { return write(w, report) }); err != nil {
			return err
		}
	}
	return nil
}

func writeJSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
