package format

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"
	"sync"

	"github.com/volley/volley/graph/internal/build"
	"github.com/volley/volley/graph/internal/ids"
	"github.com/volley/volley/internal/census"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/outofcore"
)

// A Direction is what a file says of its edges.
type Direction int

// The directions. A file that mixes them is Directed, and uses [Writer.TwoWay].
const (
	Directed   Direction = iota
	Undirected           // each listed edge stands for an arc each way
	Symmetric            // undirected, and each direction is listed
)

// A Graph is what the edges have been built into.
type Graph = build.Result

// A Layout is what a reader found out about a table, for the graph's description.
type Layout struct {
	Format    string // if it turned out to be another than the one whose reader began
	Delimiter string
	Header    bool
	Columns   []string

	Sheet, VertexID string
	// SaysDirection is set for a table that leaves no doubt which way its edges run.
	SaysDirection bool
}

// A Sink takes the edges of one graph, and what its files say about them.
type Sink struct {
	Options
	// Writers has one for each goroutine that may write at once.
	Writers []*Writer

	// Readers set these. Undirected has to be set before any two-way edge is written.
	Direction Direction
	Weighted  bool
	Layout    Layout

	builder *build.Builder
	memory  *memory.Account
	sides   [2]string

	mu       sync.Mutex
	warnings []string
	checks   []func(*Graph)
}

// NewSink returns a sink that fills a builder, whose memory comes from account.
func NewSink(options Options, builder *build.Builder, account *memory.Account) *Sink {
	s := &Sink{Options: options, builder: builder, memory: account}
	for i, runs := range builder.Writers {
		s.Writers = append(s.Writers, &Writer{Index: i, sink: s, runs: runs})
	}
	return s
}

// SetSides makes the graph bipartite: from now on, sources and targets get
// these names and a colon before their ids.
func (s *Sink) SetSides(source, target string) error {
	s.sides = [2]string{source + ":", target + ":"}
	if max(len(source), len(target)) >= ids.MaxPrefix {
		return fault.Inputf("--bipartite needs column names of under %d bytes", ids.MaxPrefix)
	}
	if strings.HasPrefix(s.sides[0], s.sides[1]) || strings.HasPrefix(s.sides[1], s.sides[0]) {
		return fault.Inputf("--bipartite cannot tell the columns %q and %q apart by name", source, target)
	}
	return nil
}

// Sides returns what the ids of sources and of targets start with.
func (s *Sink) Sides() [2]string { return s.sides }

// HasSides reports whether the graph is bipartite.
func (s *Sink) HasSides() bool { return s.sides[0] != "" }

// CheckSide returns an error unless the id of a lone vertex belongs to a side, if there are sides.
func (s *Sink) CheckSide(id []byte) error {
	if !bytes.HasPrefix(id, []byte(s.sides[0])) && !bytes.HasPrefix(id, []byte(s.sides[1])) {
		return fmt.Errorf("in this bipartite graph, an id must start with %s or %s", s.sides[0], s.sides[1])
	}
	return nil
}

// NewSpool returns a spool for what a reader must hold back, and whether it may go to disk.
func (s *Sink) NewSpool(account *memory.Account) (spool *outofcore.Spool, spills bool) {
	return s.builder.NewSpool(account)
}

// CheckCount refuses a declared number of vertices that could not be held,
// before any time goes into them.
func (s *Sink) CheckCount(in *Input, line int, vertices, bytesEach int64) error {
	if vertices > ids.MaxCount {
		return in.Errorf(line, "%d vertices are over the limit of %d", vertices, ids.MaxCount)
	}
	if need, room := vertices*bytesEach, s.memory.Room(); need > room {
		used := s.memory.Usage().Used
		return &census.Error{
			LimitError: &memory.LimitError{Need: used + need, Limit: used + room},
			Graph:      census.Graph{Vertices: vertices, Partial: true},
		}
	}
	return nil
}

// Declare adds count vertices numbered from first, which is 0 or 1. Their
// numbers are their keys. It must come before anything is written.
func (s *Sink) Declare(in *Input, line int, first uint32, count int64) error {
	if s.Bipartite {
		return fault.Inputf("--bipartite does not apply to %s, whose format numbers all vertices alike", in.Name)
	}
	const offsetSize = 4
	if err := s.CheckCount(in, line, count, offsetSize); err != nil {
		return err
	}
	return s.builder.IDs.Declare(first, uint32(count))
}

// DeclareSides makes a vertex of every row of a matrix, and another of every
// column. Both are numbered from first.
func (s *Sink) DeclareSides(ctx context.Context, in *Input, line int, first, rows, columns int64) error {
	const bytesPerName = 64
	for _, count := range []int64{rows, columns, rows + columns} {
		if err := s.CheckCount(in, line, count, bytesPerName); err != nil {
			return err
		}
	}
	if err := s.SetSides("row", "column"); err != nil {
		return err
	}
	w := s.Writers[0]
	var id []byte
	for side, count := range []int64{rows, columns} {
		for number := range count {
			id = strconv.AppendInt(id[:0], first+number, 10)
			if w.Vertex(w.Sided(side, id)); w.Err() != nil || ctx.Err() != nil {
				return cmp.Or(w.Err(), ctx.Err())
			}
		}
	}
	return nil
}

// WeightFlaw says what is wrong with a weight, as in "the weight is negative"; "" if nothing.
func (s *Sink) WeightFlaw(weight float64) string {
	switch {
	case math.IsNaN(weight):
		return "not a number"
	case math.IsInf(weight, 0):
		return "infinite"
	case weight < 0 && !s.SignedWeights:
		return "negative"
	}
	return ""
}

// Warnf keeps a warning until the graph has loaded. It is safe for concurrent use.
func (s *Sink) Warnf(format string, args ...any) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.warnings = append(s.warnings, fmt.Sprintf(format, args...))
}

// AfterBuild keeps a check of the finished graph, which may call Warnf.
func (s *Sink) AfterBuild(check func(*Graph)) { s.checks = append(s.checks, check) }

// Warnings runs the checks, and returns all warnings.
func (s *Sink) Warnings(g *Graph) []string {
	for _, check := range s.checks {
		check(g)
	}
	return s.warnings
}

// Shape returns which arcs the edges so far stand for, and whether they make a directed graph.
func (s *Sink) Shape() (shape build.Shape, directed bool) {
	var paired int64
	for _, w := range s.Writers {
		paired += w.paired
	}
	symmetric := s.Direction == Symmetric || paired > 0 && paired == s.builder.Listed()
	directed = !symmetric && !s.mirrors()
	return build.Shape{Weighted: s.Weighted && !s.Unweighted, Mirror: !directed && !symmetric}, directed
}

// mirrors reports whether the builder will add the reverse of each edge.
func (s *Sink) mirrors() bool { return s.Undirected || s.Direction == Undirected }
