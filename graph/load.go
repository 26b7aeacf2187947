package graph

import (
	"bufio"
	"cmp"
	"context"
	"hash/fnv"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/outofcore"
)

// IDs maps between vertex numbers and the ids that the user gave.
type IDs struct {
	names    []string
	numbers  map[string]uint32
	integers bool
	left     int
}

// Len returns the number of vertices.
func (ids *IDs) Len() int { return len(ids.names) }

// Append appends the id of a vertex to text.
func (ids *IDs) Append(text []byte, vertex uint32) []byte { return append(text, ids.names[vertex]...) }

// Find returns the vertex with this id.
func (ids *IDs) Find(id string) (vertex uint32, ok bool) {
	vertex, ok = ids.numbers[id]
	return vertex, ok
}

// Integer returns the id of a vertex as a number. ok is the same for every
// vertex: whether all ids are int64s in their plain decimal spelling.
func (ids *IDs) Integer(vertex uint32) (id int64, ok bool) {
	id, _ = strconv.ParseInt(ids.names[vertex], 10, 64)
	return id, ids.integers
}

// Side returns 0 for a vertex of the first column of a bipartite graph and 1
// for one of the second. ok is false if the graph was not read as bipartite.
func (ids *IDs) Side(vertex uint32) (side int, ok bool) {
	if strings.HasPrefix(ids.names[vertex], "target:") {
		side = 1
	}
	return side, ids.left > 0
}

type arc struct {
	from, to uint32
	weight   float64
}

// Load reads a graph.
func Load(_ context.Context, s Source, r Resources) (*Graph, error) {
	in := s.Reader
	if in == nil {
		f, err := os.Open(s.Path)
		if err != nil {
			return nil, fault.Inputf("%w", err)
		}
		defer f.Close()
		in = f
	}
	g := &Graph{IDs: &IDs{numbers: map[string]uint32{}, integers: true}, Directed: !s.Undirected}
	arcs, kind, err := g.parse(in, s)
	if err != nil {
		return nil, err
	}
	g.IDs.order(arcs)
	slices.SortFunc(arcs, func(a, b arc) int {
		if a.from != b.from {
			return int(a.from) - int(b.from)
		}
		return cmp.Or(cmp.Compare(a.to, b.to), cmp.Compare(a.weight, b.weight))
	})
	if kind == csr.NoWeights && !s.Multigraph {
		arcs = slices.Compact(arcs)
	}
	var w *csr.Writer
	if r.Scratch != nil && r.Spill == outofcore.Always {
		w, err = csr.NewStoredWriter(r.Memory, kind, r.Scratch)
	} else {
		w, err = csr.NewResidentWriter(r.Memory, kind, g.IDs.Len(), int64(len(arcs)))
	}
	if err != nil {
		return nil, err
	}
	var targets, whole []uint32
	var reals []float64
	for v := range uint32(g.IDs.Len()) {
		targets, whole, reals = targets[:0], whole[:0], reals[:0]
		for ; len(arcs) > 0 && arcs[0].from == v; arcs = arcs[1:] {
			a := arcs[0]
			targets, whole, reals = append(targets, a.to), append(whole, uint32(a.weight)), append(reals, a.weight)
			g.MaxWeight = max(g.MaxWeight, a.weight)
		}
		g.MaxDegree = max(g.MaxDegree, len(targets))
		if err := w.Append(targets, whole, reals); err != nil {
			return nil, err
		}
	}
	g.Edges, err = w.Finish()
	return g, err
}

func fields(line string) []string {
	return strings.FieldsFunc(line, func(r rune) bool { return r <= ' ' || r == ',' })
}

func (g *Graph) parse(in io.Reader, s Source) (arcs []arc, kind csr.Weights, err error) {
	lines := bufio.NewScanner(in)
	for line := 1; lines.Scan(); line++ {
		f := fields(lines.Text())
		if len(f) < 2 || f[0][0] == '#' || f[0] == "source" {
			continue
		}
		if s.Bipartite {
			f[0], f[1], g.IDs.left = "source:"+f[0], "target:"+f[1], 1
		}
		a := arc{g.IDs.add(f[0]), g.IDs.add(f[1]), 1}
		if len(f) > 2 && !s.Unweighted {
			if a.weight, err = strconv.ParseFloat(f[2], 64); err != nil || a.weight < 0 && !s.SignedWeights {
				return nil, 0, fault.Inputf("%s, line %d: the weight %s is negative or no number", s.Path, line, f[2])
			}
			if kind = max(kind, csr.WholeWeights); a.weight != math.Trunc(a.weight) || a.weight < 0 || a.weight > math.MaxUint32 {
				kind = csr.RealWeights
			}
		}
		if s.Reverse {
			a.from, a.to = a.to, a.from
		}
		if arcs = append(arcs, a); s.Undirected && a.from != a.to {
			arcs = append(arcs, arc{a.to, a.from, a.weight})
		}
	}
	return arcs, kind, lines.Err()
}

func (ids *IDs) add(id string) uint32 {
	v, ok := ids.numbers[id]
	if !ok {
		n, _ := strconv.ParseInt(id, 10, 64)
		v, ids.integers = uint32(len(ids.names)), ids.integers && strconv.FormatInt(n, 10) == id
		ids.numbers[id], ids.names = v, append(ids.names, id)
	}
	return v
}

func (ids *IDs) order(arcs []arc) {
	slices.SortFunc(ids.names, func(a, b string) int {
		if !ids.integers {
			return strings.Compare(a, b)
		}
		x, _ := strconv.ParseInt(a, 10, 64)
		y, _ := strconv.ParseInt(b, 10, 64)
		return cmp.Compare(x, y)
	})
	rank := make([]uint32, len(ids.names))
	for v, id := range ids.names {
		rank[ids.numbers[id]], ids.numbers[id] = uint32(v), uint32(v)
	}
	for i, a := range arcs {
		arcs[i].from, arcs[i].to = rank[a.from], rank[a.to]
	}
}

// Fingerprint returns a hash of the ids, arcs and weights, the same whether the
// edges are in memory or on disk.
func (g *Graph) Fingerprint() (uint64, error) {
	h := fnv.New64a()
	h.Write([]byte(strings.Join(g.IDs.names, "\n")))
	r, err := g.Edges.NewReader(nil)
	for i := 0; err == nil && i < g.Edges.Blocks(); i++ {
		var b *Block
		if b, err = r.Read(i); err == nil {
			for v := b.First; v < b.End(); v++ {
				for at, end := b.Span(v); at < end; at++ {
					h.Write(raw.Bytes([]arc{{v, b.Targets[at], b.Weight(at)}}))
				}
			}
		}
	}
	return h.Sum64(), err
}

// ReadVertices reads a list of ids, keeping its order and its repeats.
func (g *Graph) ReadVertices(path string) (vertices []uint32, err error) {
	err = ReadTable(path, []string{"vertex"}, 1, func(row Row) error {
		v, ok := g.IDs.Find(row.Text(0))
		if !ok {
			return row.Errorf("the graph has no vertex %q", row.Text(0))
		}
		vertices = append(vertices, v)
		return nil
	})
	return vertices, err
}

// A Row is one row of a table, valid until the next is read. Its cells are
// numbered like the columns given to [ReadTable].
type Row struct {
	path  string
	line  int
	cells []string
}

// Line returns the row's line in its file.
func (r Row) Line() int { return r.line }

// Has reports whether a cell is present and not empty.
func (r Row) Has(i int) bool { return i < len(r.cells) }

// Text returns a cell, or "" if it is absent.
func (r Row) Text(i int) string {
	if !r.Has(i) {
		return ""
	}
	return r.cells[i]
}

// Number returns a cell as a finite number, or an error with its file and line.
func (r Row) Number(i int) (float64, error) {
	x, err := strconv.ParseFloat(r.Text(i), 64)
	if err != nil {
		return 0, r.Errorf("%q is not a number", r.Text(i))
	}
	return x, nil
}

// Errorf returns an input error that starts with the row's file and line.
func (r Row) Errorf(format string, args ...any) error {
	return fault.Inputf("%s, line %d: "+format, append([]any{r.path, r.line}, args...)...)
}

// ReadTable calls row for each row of a text table. With a header, columns are
// found by name, else by position. The first required columns must be filled.
func ReadTable(path string, columns []string, required int, row func(Row) error) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return fault.Inputf("%w", err)
	}
	for i, line := range strings.Split(string(data), "\n") {
		r := Row{path, i + 1, fields(line)}
		if len(r.cells) == 0 || i == 0 && r.cells[0] == columns[0] {
			continue
		}
		if len(r.cells) < required {
			return r.Errorf("no %s", columns[len(r.cells)])
		}
		if err := row(r); err != nil {
			return err
		}
	}
	return nil
}
