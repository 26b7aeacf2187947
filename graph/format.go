package graph

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/graph/internal/vgraph"
	"github.com/volley/volley/internal/fault"
)

// An input is one open file of a graph.
type input struct {
	*text.Stream
	comments []text.Comment // those above its data
}

// A format is one way to write down a graph.
type format struct {
	name    string
	endings []string
	magic   string // set for a binary format
	// matches knows a text format by its comments and the lines that follow them.
	matches   func(comments []text.Comment, sample []byte) bool
	read      func(*loader, *input) error
	divisible bool // can come in parts
	columns   bool // takes --columns
	longLines bool
}

// formats starts with the one that any other text is taken for.
var formats = []*format{
	{name: "edges", read: (*loader).readEdges, divisible: true, columns: true},
	{name: "mtx", endings: []string{".mtx", ".mm"}, matches: isMatrix, read: (*loader).readMatrix},
	{name: "dimacs", endings: []string{".gr", ".dimacs", ".col", ".clq"}, matches: isDIMACS, read: (*loader).readDIMACS},
	{name: "metis", endings: []string{".graph", ".metis"}, matches: isMETIS, read: (*loader).readMETIS, longLines: true},
	{name: "adjacency", endings: []string{".adj", ".adjlist"}, read: (*loader).readAdjacency, divisible: true, longLines: true},
	{name: "parquet", endings: []string{".parquet"}, magic: "PAR1", read: (*loader).readParquet, divisible: true, columns: true},
	{name: "vgraph", endings: []string{".vgraph"}, magic: vgraph.Magic, read: (*loader).readSaved},
}

func formatNames() (names []string) {
	for _, f := range formats {
		names = append(names, f.name)
	}
	return names
}

func formatNamed(name string) *format {
	return formatWith(func(f *format) bool { return f.name == name })
}

func formatWith(test func(*format) bool) *format {
	if i := slices.IndexFunc(formats, test); i >= 0 {
		return formats[i]
	}
	return nil
}

// identify returns the format of an input, or nil if it is empty. It leaves
// text at its first line of data.
func (l *loader) identify(in *input) (*format, error) {
	prefix, err := in.Prefix()
	if err != nil {
		return nil, err
	}
	told := formatNamed(l.Format)
	_, ending := splitEnding(in.Name)
	named := formatWith(func(f *format) bool { return slices.Contains(f.endings, ending) })
	// Binary formats hold NUL bytes, which tells Parquet from a list that starts with the gene PAR1.
	marked := formatWith(func(f *format) bool {
		return f.magic != "" && bytes.HasPrefix(prefix, []byte(f.magic)) && bytes.IndexByte(prefix, 0) >= 0
	})
	switch {
	case told != nil && told.magic != "":
		return told, nil
	case told == nil && marked != nil:
		return marked, nil
	case told == nil && named != nil && named.magic != "" && (len(prefix) == 0 || bytes.IndexByte(prefix, 0) >= 0):
		return named, nil
	case named != nil && named.magic != "":
		named = nil
	}
	return l.identifyText(in, told, named)
}

func (l *loader) identifyText(in *input, told, named *format) (f *format, err error) {
	if err := in.Decode(); err != nil {
		return nil, err
	}
	if expected := cmp.Or(told, named); expected != nil && expected.longLines {
		in.MaxLine = text.MaxList
	}
	if in.comments, err = in.Preamble(l.ctx, "#%"); err != nil {
		return nil, err
	}
	sample, err := in.Sample()
	if err != nil || len(sample) == 0 && len(in.comments) == 0 {
		return nil, err
	}
	if told != nil {
		return told, nil
	}
	if kind := unreadFormat(sample); kind != "" {
		return nil, fault.Inputf("%s looks like %s, which Volley does not read; export an edge list, or insist with --format edges", in.Name, kind)
	}
	matched := formatWith(func(f *format) bool { return f.matches != nil && f.matches(in.comments, sample) })
	return cmp.Or(matched, named, formats[0]), nil
}

// unreadFormat names a well-known format that might otherwise pass for an edge list.
func unreadFormat(sample []byte) string {
	start := strings.Join(strings.Fields(strings.ToLower(string(sample[:min(len(sample), 64)]))), " ")
	for kind, openings := range map[string][]string{
		"XML (GraphML or GEXF)":  {"<?xml", "<graphml", "<gexf"},
		"a web page":             {"<!doctype", "<html"},
		"JSON":                   {`{"`, `{ "`, "[{", "[ {", "[[", "[ ["},
		"GML":                    {"graph [", "graph[", `creator "`},
		"Graphviz DOT":           {"digraph ", "digraph{", "graph {", "graph g {", "strict graph", "strict digraph"},
		"a Pajek network":        {"*vertices", "*network"},
		"a pointer into Git LFS": {"version https://git-lfs"},
	} {
		if slices.ContainsFunc(openings, func(opening string) bool { return strings.HasPrefix(start, opening) }) {
			return kind
		}
	}
	return ""
}
