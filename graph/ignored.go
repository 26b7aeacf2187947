package graph

import (
	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/internal/options"
)

// noteIgnored names the flags that had no bearing on how the graph was read.
func (l *loader) noteIgnored() {
	about, f := l.graph.about, l.format
	if f == nil {
		return
	}
	ignoreIf := func(holds bool, reason string, flags ...string) {
		if holds {
			options.Ignore(l.graph.log, reason, flags...)
		}
	}
	byFormat, isTable := "the format "+f.Name+" settles that", about.Delimiter != "" || f.Delimited || f.Sheets
	ignoreIf(!isTable, byFormat, "header", "no-header", "delimiter")
	ignoreIf(f.Kind == format.Binary && !isTable, byFormat, "decimal")
	ignoreIf(f.Kind == format.Binary, byFormat, "delimiter")
	ignoreIf(f.Kind == format.Binary && l.Vertices == "", byFormat, "encoding")
	ignoreIf(!f.Sheets, "only a workbook has sheets", "sheet")
	ignoreIf(!f.Labels, "the format "+f.Name+" gives vertices no attributes", "vertex-id")
	ignoreIf(!about.Weighted, "no weights are read", "decimal")
	ignoreIf(!about.Directed, "the edges are followed both ways", "reverse")
	ignoreIf(!about.Bipartite, "the file has no two sides to keep apart", "bipartite")
}
