package graph

import (
	"errors"
	"flag"
	"io"
	"log/slog"
	"strings"

	"github.com/volley/volley/graph/internal/ids"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/options"
	"github.com/volley/volley/outofcore"
)

// A Source says where a graph is and how to read it. What it leaves open is
// found from the content.
type Source struct {
	// Path is a file, a folder of parts, or "-" for standard input. If Reader
	// is set it is read instead, and Path only names it in messages.
	Path   string
	Reader io.Reader
	// Vertices is a file that lists vertices, which need not have edges.
	Vertices string
	// VertexCount adds the vertices 0 to VertexCount-1.
	VertexCount int

	Undirected, Reverse, Unweighted, Multigraph, Bipartite bool
	// SignedWeights accepts negative weights.
	SignedWeights bool
	// Ratings says that a table lists users, items and perhaps ratings, so that
	// timestamps and further columns are ignored.
	Ratings bool

	// Format is a name that --format takes, such as edges, mtx or parquet.
	Format string
	// Columns picks the source, the target and perhaps the weight of a table,
	// each by name or by position from 1.
	Columns          []string
	Header, NoHeader bool
	// Sheet names the sheet of a workbook.
	Sheet string
	// VertexID is the attribute that names the vertices of a GraphML, GEXF, GML
	// or Pajek file; "id" keeps the ids that its edges use.
	VertexID string
	// Delimiter separates fields; ' ' stands for any run of spaces and tabs.
	Delimiter byte
	// Decimal is the decimal mark, '.' or ','.
	Decimal byte
	// Encoding is a name from the WHATWG Encoding Standard, such as windows-1251.
	// It also serves for side files that are not UTF-8.
	Encoding string

	values valueSource // set by FromEdges
}

// Flags binds the fields that users set to flags.
func (s *Source) Flags(set *flag.FlagSet) {
	set.BoolVar(&s.Undirected, "undirected", s.Undirected, "follow every edge both ways")
	set.BoolVar(&s.Reverse, "reverse", s.Reverse, "flip every edge")
	set.BoolVar(&s.Unweighted, "unweighted", s.Unweighted, "ignore weights")
	set.BoolVar(&s.Multigraph, "multigraph", s.Multigraph, "keep repeated unweighted edges")
	set.BoolVar(&s.Bipartite, "bipartite", s.Bipartite, "keep the two columns' ids apart, as NAME:id")
	set.StringVar(&s.Vertices, "vertices", s.Vertices, "add the vertices in `FILE`, which need not have edges")
	set.IntVar(&s.VertexCount, "vertex-count", s.VertexCount, "add the vertices 0 to `N`-1, which need not have edges")
	set.Var(options.Choice(&s.Format, formatNames()...), "format", "the graph's format, if its content and name do not tell")
	set.Var(options.List(&s.Columns), "columns", "the columns `SRC,DST[,WEIGHT]`, by name or by position from 1")
	set.StringVar(&s.Sheet, "sheet", s.Sheet, "the `NAME` of a workbook's sheet of edges")
	set.StringVar(&s.VertexID, "vertex-id", s.VertexID, "the `ATTRIBUTE` that names vertices in GraphML, GEXF, GML or Pajek, such as label or id")
	set.BoolVar(&s.Header, "header", s.Header, "the first row names the columns")
	set.BoolVar(&s.NoHeader, "no-header", s.NoHeader, "the first row is an edge")
	set.Var(options.Func("", s.setDelimiter), "delimiter", "what separates fields: one `CHARACTER`, tab, space or ::")
	set.Var(options.Func("", s.setDecimal), "decimal", "the decimal mark of weights, `point|comma`")
	set.StringVar(&s.Encoding, "encoding", s.Encoding, "the `NAME` of the text's encoding, such as windows-1251")
}

func (s *Source) setDelimiter(value string) error {
	value = strings.NewReplacer("tab", "\t", `\t`, "\t", "space", " ", "::", string([]byte{text.DoubleColon})).Replace(value)
	if len(value) != 1 || value[0] == 0 {
		return errors.New("want one character, ::, tab or space")
	}
	s.Delimiter = value[0]
	return nil
}

func (s *Source) setDecimal(value string) error {
	if s.Decimal = map[string]byte{"point": '.', ".": '.', "comma": ',', ",": ','}[value]; s.Decimal == 0 {
		return errors.New("want point or comma")
	}
	return nil
}

func (s *Source) validate() error {
	switch {
	case s.values != nil && (s.Reader != nil || s.Format != "" || len(s.Columns) > 0):
		return fault.Inputf("Reader, Format and Columns do not apply to a source from FromEdges")
	case s.VertexCount < 0 || s.VertexCount > ids.MaxCount:
		return fault.Inputf("--vertex-count must be from 0 to %d, not %d", ids.MaxCount, s.VertexCount)
	case s.Header && s.NoHeader:
		return fault.Inputf("--header and --no-header contradict each other")
	case len(s.Columns) == 1 || len(s.Columns) > 3:
		return fault.Inputf("--columns takes SRC,DST or SRC,DST,WEIGHT, not %s", strings.Join(s.Columns, ","))
	case strings.IndexByte("\"\r\n0123456789.", s.Delimiter) >= 0:
		return fault.Inputf("--delimiter cannot be %q", s.Delimiter)
	case s.Decimal != 0 && s.Decimal != '.' && s.Decimal != ',':
		return fault.Inputf("--decimal cannot be %q", s.Decimal)
	case s.Format != "" && formatNamed(s.Format) == nil:
		return fault.Inputf("--format must be one of %s, not %q", strings.Join(formatNames(), ", "), s.Format)
	case s.Encoding != "":
		return text.CheckEncoding(s.Encoding)
	}
	return nil
}

// Resources are what loading may use. The zero value loads silently onto the Go heap.
type Resources struct {
	Memory  *memory.Account
	Scratch *outofcore.Dir
	Spill   outofcore.Policy
	// MaxResident is the most bytes of edges to keep in memory when they could
	// go to disk instead; 0 is no bound.
	MaxResident int64
	// Log is told what was understood (Info) and what looks wrong (Warn).
	Log *slog.Logger
}
