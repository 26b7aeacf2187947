package graph

import (
	"flag"
	"io"
	"log/slog"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/outofcore"
)

// A Source says where a graph is and how to read it. What it leaves open is
// found from the content.
type Source struct {
	// Path is a file, a folder of parts, or "-" for standard input. If Reader
	// is set it is read instead, and Path only names it in messages.
	Path   string
	Reader io.Reader

	Undirected, Reverse, Unweighted, Multigraph, Bipartite bool
	// SignedWeights accepts negative weights.
	SignedWeights bool
}

// Flags binds the fields that users set to flags.
func (s *Source) Flags(set *flag.FlagSet) {
	set.BoolVar(&s.Undirected, "undirected", s.Undirected, "follow every edge both ways")
	set.BoolVar(&s.Reverse, "reverse", s.Reverse, "flip every edge")
	set.BoolVar(&s.Unweighted, "unweighted", s.Unweighted, "ignore weights")
	set.BoolVar(&s.Multigraph, "multigraph", s.Multigraph, "keep repeated unweighted edges")
	set.BoolVar(&s.Bipartite, "bipartite", s.Bipartite, "keep the ids of the two columns apart")
}

// Files returns every file that loading would read.
func (s Source) Files() []string { return []string{s.Path} }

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
