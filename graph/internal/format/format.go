// Package format is what lies between the loader and the reader of one file
// format: an [Input] to read from and a [Sink] to write edges to.
//
// Each format is a package below this one that exports a [Format], and has one
// line in the list in graph/formats.go.
package format

import (
	"context"

	"github.com/volley/volley/graph/internal/text"
)

// A Kind says how far an input is prepared before its format reads it.
type Kind int

const (
	// Lines are decoded, and stand at the first line below any comments.
	Lines Kind = iota
	// Stream is decoded text whose line ends mean nothing. It comes from [text.Stream.Reader].
	Stream
	// Binary content is only decompressed.
	Binary
)

// A ReadFunc reads one file.
type ReadFunc func(ctx context.Context, in *Input, sink *Sink) error

// A Format is one way to write down a graph.
type Format struct {
	Name    string   // as --format takes it
	Endings []string // in lower case, with the dot
	Kind    Kind

	// Magic knows a Binary or Stream format by its first 4 KiB.
	Magic func(head []byte) bool
	// Matches knows a format of Lines by its comments and the lines that follow them.
	Matches func(comments []text.Comment, sample []byte) bool

	Read ReadFunc
	// Parts takes the place of Read in a format that can come as a folder. What
	// it returns is called for each part in turn.
	Parts func() ReadFunc

	Columns   bool // takes --columns
	Labels    bool // takes --vertex-id
	Sheets    bool // takes --sheet
	Delimited bool // takes --delimiter and --header, though it is no edge list
	LongLines bool // a line may list all neighbours of a vertex
}

// Options are the flags that bear on how a file is read.
type Options struct {
	Undirected, Unweighted, Bipartite, SignedWeights, Ratings bool

	Format           string // if it was named
	Columns          []string
	Header, NoHeader bool
	Sheet, VertexID  string
}

// Prefix returns a Magic that looks for these first bytes.
func Prefix(magic string) func(head []byte) bool {
	return func(head []byte) bool { return len(head) >= len(magic) && string(head[:len(magic)]) == magic }
}
