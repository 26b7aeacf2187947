package graph

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/format/adjacency"
	"github.com/volley/volley/graph/internal/format/arrow"
	"github.com/volley/volley/graph/internal/format/dimacs"
	"github.com/volley/volley/graph/internal/format/edgelist"
	"github.com/volley/volley/graph/internal/format/gexf"
	"github.com/volley/volley/graph/internal/format/gml"
	"github.com/volley/volley/graph/internal/format/graphml"
	"github.com/volley/volley/graph/internal/format/matrix"
	"github.com/volley/volley/graph/internal/format/metis"
	"github.com/volley/volley/graph/internal/format/mtx"
	"github.com/volley/volley/graph/internal/format/npy"
	"github.com/volley/volley/graph/internal/format/npz"
	"github.com/volley/volley/graph/internal/format/pajek"
	"github.com/volley/volley/graph/internal/format/parquet"
	"github.com/volley/volley/graph/internal/format/sif"
	"github.com/volley/volley/graph/internal/format/tntp"
	"github.com/volley/volley/graph/internal/format/xlsx"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
)

// formats are tried in this order. Text that none claims is an edge list.
var formats = []*format.Format{
	edgelist.Format,
	mtx.Format,
	dimacs.Format,
	metis.Format,
	adjacency.Format,
	matrix.Format,
	sif.Format,
	parquet.Format,
	graphml.Format,
	gexf.Format,
	gml.Format,
	pajek.Format,
	tntp.Format,
	arrow.Format,
	npy.Format,
	npz.Format,
	xlsx.Format,
	savedFormat,
}

func formatNames() (names []string) {
	for _, f := range formats {
		names = append(names, f.Name)
	}
	return names
}

func formatNamed(name string) *format.Format {
	return formatWith(func(f *format.Format) bool { return f.Name == name })
}

func formatWith(test func(*format.Format) bool) *format.Format {
	if i := slices.IndexFunc(formats, test); i >= 0 {
		return formats[i]
	}
	return nil
}

func formatMarked(kind format.Kind, head []byte) *format.Format {
	return formatWith(func(f *format.Format) bool { return f.Kind == kind && f.Magic != nil && f.Magic(head) })
}

// identify returns the format of an input, or nil if it is empty, and prepares
// the input as the format's kind asks. told is the format that --format names.
func identify(ctx context.Context, in *format.Input, told *format.Format) (*format.Format, error) {
	head, err := in.Head()
	if err != nil {
		return nil, err
	}
	_, ending := splitEnding(in.Name)
	named := formatWith(func(f *format.Format) bool { return slices.Contains(f.Endings, ending) })
	// Binary formats hold NUL bytes, which tells Parquet from a list that starts with the gene PAR1.
	binary, marked := bytes.IndexByte(head, 0) >= 0, formatMarked(format.Binary, head)
	switch {
	case told != nil && told.Kind == format.Binary:
		return told, nil
	case told == nil && marked != nil && binary:
		return marked, nil
	case named == nil || named.Kind != format.Binary:
	case told == nil && (len(head) == 0 || binary):
		return named, nil
	default:
		named = nil
	}
	if err := in.Decode(); err != nil {
		return nil, err
	}
	if head, err = in.Head(); err != nil {
		return nil, err
	}
	if f := cmp.Or(told, formatMarked(format.Stream, head), named); f != nil && f.Kind == format.Stream && len(head) > 0 {
		return f, nil
	}
	return identifyLines(ctx, in, told, named)
}

func identifyLines(ctx context.Context, in *format.Input, told, named *format.Format) (f *format.Format, err error) {
	if expected := cmp.Or(told, named); expected != nil && expected.LongLines {
		in.MaxLine = text.MaxList
	}
	if in.Comments, err = in.Preamble(ctx, "#%"); err != nil {
		return nil, err
	}
	sample, err := in.Sample()
	if err != nil || len(sample) == 0 && len(in.Comments) == 0 {
		return nil, err
	}
	if told != nil {
		return told, nil
	}
	if f = formatWith(func(f *format.Format) bool { return f.Matches != nil && f.Matches(in.Comments, sample) }); f != nil {
		return f, nil
	}
	if kind := unreadFormat(sample); kind != "" {
		return nil, fault.Inputf("%s looks like %s, which Volley does not read; export an edge list, or insist with --format edges", in.Name, kind)
	}
	return cmp.Or(named, edgelist.Format), nil
}

// unreadFormat names a well-known format that might otherwise pass for an edge list.
func unreadFormat(sample []byte) string {
	start := strings.Join(strings.Fields(strings.ToLower(string(sample[:min(len(sample), 64)]))), " ")
	for kind, openings := range map[string][]string{
		"XML other than GraphML or GEXF": {"<?xml"},
		"a web page":                     {"<!doctype", "<html"},
		"JSON":                           {`{"`, `{ "`, "[{", "[ {", "[[", "[ ["},
		"Graphviz DOT":                   {"digraph ", "digraph{", "graph {", "graph g {", "strict graph", "strict digraph"},
		"a pointer into Git LFS":         {"version https://git-lfs"},
	} {
		if slices.ContainsFunc(openings, func(opening string) bool { return strings.HasPrefix(start, opening) }) {
			return kind
		}
	}
	return ""
}
