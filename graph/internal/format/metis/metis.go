// Package metis reads METIS graphs: a line of counts, and then a line with the
// neighbours of each vertex in turn.
package metis

import (
	"bytes"
	"context"
	"math"
	"strings"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
)

// Format is METIS.
var Format = &format.Format{Name: "metis", Endings: []string{".graph", ".metis"}, Matches: matches, Read: read, LongLines: true}

// A header is the first line of a file.
type header struct {
	vertices, edges int64
	leading         int64 // numbers on each line before the neighbours: its size and weights
	weighted        bool
}

func parseHeader(words []string) (m header, ok bool) {
	numbers, ok := format.Counts(words)
	if !ok || len(numbers) < 2 || len(numbers) > 4 {
		return m, false
	}
	numbers = append(numbers, 0, 0)
	flags, vertexWeights := numbers[2], max(numbers[3], 1)
	if flags > 111 || flags%10 > 1 || flags/10%10 > 1 || vertexWeights > text.MaxColumns {
		return m, false
	}
	return header{vertices: numbers[0], edges: numbers[1], leading: flags/100 + flags/10%10*vertexWeights, weighted: flags%10 == 1}, true
}

// matches knows a header of counts above lines of uneven length that agree with it.
func matches(_ []text.Comment, sample []byte) bool {
	first, rest, _ := bytes.Cut(sample, []byte{'\n'})
	m, ok := parseHeader(strings.Fields(string(first[:min(len(first), 80)])))
	if !ok {
		return false
	}
	const mostLines = 200
	var vertex, entries int64
	widths := map[int64]bool{}
	for line := range bytes.Lines(rest) {
		if line[0] == '%' {
			continue
		}
		width, numeric := countNumbers(line)
		if vertex++; !numeric || width > 0 && (vertex > m.vertices || width < m.leading) {
			return false
		}
		if width > 0 {
			widths[width], entries = true, entries+width-m.leading
		}
		if vertex == mostLines {
			return len(widths) > 3
		}
	}
	if m.weighted {
		entries /= 2
	}
	return len(widths) > 1 && entries == 2*m.edges
}

func countNumbers(line []byte) (count int64, numeric bool) {
	for word, rest := text.Word(line); len(word) > 0; word, rest = text.Word(rest) {
		if count++; word[0]-'0' > 9 {
			return count, false
		}
	}
	return count, true
}

func read(ctx context.Context, in *format.Input, sink *format.Sink) error {
	words, line, err := in.HeaderLine()
	if err != nil {
		return err
	}
	m, ok := parseHeader(words)
	if !ok {
		return in.Errorf(line, `a METIS file must start with "VERTICES EDGES [FMT [NCON]]"`+otherThanMETIS)
	}
	if err := sink.Declare(in, line, 1, m.vertices); err != nil {
		return err
	}
	sink.Weighted, in.MaxLine, in.CountComments = m.weighted, text.MaxList, true
	counts := make([]counter, len(sink.Writers))
	entries, err := sink.EachChunk(ctx, in, len(sink.Writers), func(w *format.Writer, chunk *text.Scanner) error {
		vertex, c := int64(chunk.Ordinal), &counts[w.Index]
		for line, ok := chunk.NextLine(); ok; line, ok = chunk.NextLine() {
			if len(line) > 0 && line[0] == '%' {
				continue
			}
			vertex++
			c.lines++
			if err := m.parse(sink, w, c, chunk, vertex, line); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	var sum counter
	for i := range counts {
		sum.merge(&counts[i])
	}
	return m.setDirection(in, sink, line, entries, &sum)
}

const otherThanMETIS = "; if this is not METIS, give --format edges or --format adjacency"

func (m header) parse(sink *format.Sink, w *format.Writer, c *counter, row *text.Scanner, vertex int64, line []byte) error {
	word, rest := text.Word(line)
	if vertex > m.vertices {
		if len(word) > 0 {
			return row.Errorf("the header declares only %d vertices"+otherThanMETIS, m.vertices)
		}
		return nil
	}
	for range m.leading {
		if len(word) == 0 {
			return row.Errorf("the line lacks the vertex size or weights that the header's FMT announces")
		}
		word, rest = text.Word(rest)
	}
	for ; len(word) > 0; word, rest = text.Word(rest) {
		neighbour, err := format.VertexNumber(row, word, m.vertices)
		if err != nil {
			return fault.Inputf("%w"+otherThanMETIS, err)
		}
		weight := 1.0
		if m.weighted {
			word, rest = text.Word(rest)
			if weight, err = sink.Weight(row, word); err != nil {
				return err
			}
		}
		w.Rows++
		c.add(uint32(vertex), neighbour, weight)
		w.Keys(uint32(vertex), neighbour, weight)
	}
	return nil
}

// setDirection settles the direction. The format is undirected, but some tools
// write directed graphs in it and then count arcs.
func (m header) setDirection(in *format.Input, sink *format.Sink, line int, entries int64, s *counter) error {
	countsEdges := entries == 2*m.edges || entries+s.loops == 2*m.edges || entries-s.loops == 2*m.edges
	switch {
	case !countsEdges && (entries != m.edges || s.lines < m.vertices):
		return fault.Inputf("%w"+otherThanMETIS, in.CountError(line, m.edges, entries/2, "edges"))
	case s.arcs == 0 && s.weights == 0:
		sink.Direction = format.Symmetric
	case sink.Undirected:
	case s.arcs == 0:
		return in.Errorf(line, "some edge has another weight in one direction than in the other; --undirected keeps both, and --unweighted ignores them")
	case countsEdges:
		return in.Errorf(line, "some edge is listed under only one of its vertices; --undirected adds the other direction")
	default:
		sink.Warnf("%s lists edges in one direction only and counts each as one, so it was read as directed; --undirected adds the other direction.", in.Name)
	}
	return nil
}

// A counter sums a hash of each arc, with a sign for its direction. The sums
// are zero if every arc has a twin that runs the other way.
type counter struct {
	arcs, weights uint64
	loops, lines  int64
	_             [64]byte // keeps counters out of each other's cache lines
}

func (s *counter) add(from, to uint32, weight float64) {
	arc := mix(uint64(min(from, to))<<32 | uint64(max(from, to)))
	weighed := mix(arc ^ math.Float64bits(math.Abs(weight)))
	if weight < 0 {
		weighed = ^weighed
	}
	switch {
	case from < to:
		s.arcs, s.weights = s.arcs+arc, s.weights+weighed
	case from > to:
		s.arcs, s.weights = s.arcs-arc, s.weights-weighed
	default:
		s.loops++
	}
}

func (s *counter) merge(other *counter) {
	*s = counter{arcs: s.arcs + other.arcs, weights: s.weights + other.weights, loops: s.loops + other.loops, lines: s.lines + other.lines}
}

// mix is the finalizer of SplitMix64.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
