package output

import (
	"path/filepath"
	"strings"

	"github.com/volley/volley/internal/atomicfile"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/tasks"
)

// A format is what the ending of a path asks for.
type format struct {
	open opener
	// holds says why a result does not suit the format. Nil takes every result.
	holds func(tasks.Result) error
}

func formatOf(path string) (format, error) {
	name := strings.ToLower(path)
	compress := uncompressed
	switch filepath.Ext(name) {
	case ".parquet":
		return format{open: openParquet}, nil
	case ".arrow":
		return format{open: openArrow}, nil
	case ".npz":
		return format{open: openMatrix, holds: matrixHolds}, nil
	case ".gz":
		name, compress = strings.TrimSuffix(name, ".gz"), withGzip
	case ".zst":
		name, compress = strings.TrimSuffix(name, ".zst"), withZstd
	}
	switch filepath.Ext(name) {
	case ".csv":
		return format{open: textOpener(csvDialect, compress)}, nil
	case ".tsv":
		return format{open: textOpener(tsvDialect, compress)}, nil
	case ".jsonl":
		return format{open: textOpener(jsonDialect, compress)}, nil
	}
	if atomicfile.IsStream(path) { // such as /dev/stdout, which has no ending
		return format{open: textOpener(csvDialect, compress)}, nil
	}
	return format{}, fault.Inputf("--out %s: the ending picks the format, and must be .csv, .tsv or .jsonl "+
		"(each may add .gz or .zst), .parquet, .arrow or .npz", path)
}

func formatFor(path string, result tasks.Result) (format, error) {
	f, err := formatOf(path)
	if err != nil || f.holds == nil {
		return f, err
	}
	if result.Reduce != nil {
		result = result.Reduce.Result
	}
	if err := f.holds(result); err != nil {
		return format{}, fault.Inputf("--out %s: %w", path, err)
	}
	return f, nil
}
