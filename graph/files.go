package graph

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/internal/fault"
)

var compressedEndings = []string{".gz", ".zst", ".zstd", ".bz2"}

// Files returns every file that loading would read.
func (s Source) Files() []string {
	var files []string
	if s.isFile() {
		files, _ = partsOf(s.Path) // loading reports what cannot be listed
		if properties := s.sidecar(".properties"); properties != "" {
			files = append(files, properties)
		}
	}
	return append(files, s.vertexFiles()...)
}

func (s Source) isFile() bool { return s.values == nil && s.Reader == nil && s.Path != "-" }

// partsOf returns the path itself, or the data files in the folder and below it.
func partsOf(path string) ([]string, error) {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return []string{path}, nil //nolint:nilerr // opening it will say what is wrong
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, fault.Inputf("cannot list a folder: %w", err)
	}
	var parts []string
	for _, entry := range entries {
		// Spark and Hadoop keep their markers and checksums under such names.
		if strings.HasPrefix(entry.Name(), "_") || strings.HasPrefix(entry.Name(), ".") {
			continue
		}
		below := []string{filepath.Join(path, entry.Name())}
		if entry.IsDir() {
			if below, err = partsOf(below[0]); err != nil {
				return nil, err
			}
		}
		parts = append(parts, below...)
	}
	return parts, nil
}

// splitEnding cuts a path before its ending, which it gives in lower case and
// without that of any compression.
func splitEnding(path string) (stem, ending string) {
	if ending = filepath.Ext(path); slices.Contains(compressedEndings, strings.ToLower(ending)) {
		path = strings.TrimSuffix(path, ending)
	}
	ending = filepath.Ext(path)
	return strings.TrimSuffix(path, ending), strings.ToLower(ending)
}

// sidecar returns the file with this ending beside a Graphalytics X.e, if there is one.
func (s Source) sidecar(ending string) string {
	stem, own := splitEnding(s.Path)
	if !s.isFile() || own != ".e" {
		return ""
	}
	for _, compressed := range append([]string{""}, compressedEndings...) {
		for _, name := range []string{stem + ending + compressed, stem + strings.ToUpper(ending+compressed)} {
			if _, err := os.Stat(name); err == nil {
				return name
			}
		}
	}
	return ""
}

func (s Source) vertexFiles() []string {
	files := []string{s.sidecar(".v"), s.Vertices}
	return slices.DeleteFunc(files, func(path string) bool { return path == "" })
}

// readProperties takes the direction of a Graphalytics X.e from X.properties.
func (l *loader) readProperties() error {
	path := l.sidecar(".properties")
	if path == "" {
		return nil
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return fault.Inputf("cannot read the graph's properties: %w", err)
	}
	for line := range strings.Lines(string(content)) {
		setting := strings.Join(strings.Fields(line), "")
		if strings.HasPrefix(setting, "graph.") && strings.HasSuffix(setting, ".directed=false") && l.sink.Direction == format.Directed {
			l.sink.Direction = format.Undirected
		}
	}
	return nil
}
