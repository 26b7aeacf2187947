package graph

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/volley/volley/graph/internal/folder"
	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/internal/fault"
)

var compressedEndings = []string{".gz", ".zst", ".zstd", ".bz2"}

// Files returns every file that loading would read.
func (s Source) Files() []string {
	var files []string
	if s.isFile() {
		listing, _ := folder.List(s.Path) // loading reports what cannot be listed
		for _, part := range listing.Parts {
			files = append(files, part.Path)
		}
		if properties := s.sidecar(".properties"); properties != "" {
			files = append(files, properties)
		}
	}
	return append(files, s.vertexFiles()...)
}

func (s Source) isFile() bool { return s.values == nil && s.Reader == nil && s.Path != "-" }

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
