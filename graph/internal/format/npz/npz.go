// Package npz reads a sparse matrix that SciPy or Volley saved, or an array of edges that numpy.savez did.
package npz

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/volley/volley/graph/internal/archive"
	"github.com/volley/volley/graph/internal/columnar"
	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/format/npy"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
)

// The indices of a complete graph shrink to about a two-hundredth.
const maxRatio = 500

// Format is the .npz file.
var Format = &format.Format{
	Name: "npz", Endings: []string{".npz"}, Kind: format.Binary, Read: read, Columns: true,
	Magic: func(head []byte) bool { return strings.HasSuffix(archive.FirstName(head), ".npy") },
}

// edgeNames are what an array of edges is called among others.
var edgeNames = []string{"edge_index", "edges", "edge_list", "edgelist", "adjacency", "adj"}

type reader struct {
	in      *format.Input
	sink    *format.Sink
	account *memory.Account
	archive *archive.Archive
	prefix  string // of the arrays of the matrix
}

func read(ctx context.Context, in *format.Input, sink *format.Sink) (err error) {
	if head, err := in.Head(); err == nil && npy.Format.Magic(head) {
		return npy.Format.Read(ctx, in, sink)
	}
	r := &reader{in: in, sink: sink, account: in.Memory.Sub(memory.Unlimited)}
	defer r.account.Close()
	if r.archive, err = archive.Open(in, r.account, maxRatio); err != nil {
		return err
	}
	// Benchmarks for graph learning keep the adjacency matrix beside others, under a prefix.
	for _, r.prefix = range []string{"", "adj_", "adj_matrix."} {
		if r.has("shape") && r.has("data") {
			return r.readSparse(ctx)
		}
	}
	r.prefix = ""
	return r.readEdges(ctx)
}

func (r *reader) has(name string) bool { return r.archive.Has(r.prefix + name + ".npy") }

func (r *reader) array(name string) (*npy.Array, error) {
	name = r.prefix + name
	return npy.Open(r.in.Name+", array "+name, func() (io.Reader, int64, error) { return r.archive.Member(name + ".npy") })
}

func (r *reader) readEdges(ctx context.Context) error {
	names := r.archive.Names()
	for i := range names {
		names[i] = strings.TrimSuffix(names[i], ".npy")
	}
	chosen := slices.IndexFunc(edgeNames, r.has)
	if chosen < 0 && len(names) != 1 {
		return fault.Inputf("%s holds neither a SciPy matrix nor an array called edges or edge_index, but %s", r.in.Name, text.Quote(strings.Join(names, ", ")))
	}
	name := names[0]
	if chosen >= 0 {
		name = edgeNames[chosen]
	}
	if i := slices.IndexFunc(names, func(other string) bool { return strings.Contains(other, "weight") && other != name }); i >= 0 && !r.sink.Unweighted {
		r.sink.Warnf("Of %s only the array %s was read, not %s; --unweighted confirms that, and a SciPy matrix keeps weights.", r.in.Name, name, names[i])
	}
	a, err := r.array(name)
	if err != nil {
		return err
	}
	return a.ReadGraph(ctx, r.in, r.sink)
}

// integers steps through an array of whole numbers. After an error it gives -1.
type integers struct {
	cursor *npy.Cursor
	value  columnar.Value
	err    error
}

func (r *reader) integers(name string, count int64) *integers {
	a, err := r.array(name)
	if err != nil {
		return &integers{err: err}
	}
	if a.Kind() != columnar.Signed && a.Kind() != columnar.Unsigned || a.Len() != count {
		return &integers{err: fault.Inputf("%s must hold %d whole numbers for a matrix of two dimensions", a.Name, count)}
	}
	cursor, err := a.Items()
	return &integers{cursor: cursor, err: err}
}

func (n *integers) next() int64 {
	if n.err == nil {
		n.err = n.cursor.Next(&n.value)
	}
	if n.err != nil {
		return -1
	}
	return int64(n.value.Bits)
}

func (n *integers) finish() error {
	if n.err != nil {
		return n.err
	}
	return n.cursor.Finish()
}

// layout returns SciPy's name for how the matrix is stored.
func (r *reader) layout() (string, error) {
	if !r.has("format") {
		return text.Pick(r.has("indptr"), "csr", "coo"), nil
	}
	a, err := r.array("format")
	if err != nil {
		return "", err
	}
	var name columnar.Value
	cursor, err := a.Items()
	if err == nil && a.Kind() == columnar.Text {
		err = cursor.Next(&name)
	}
	if err == nil && !slices.Contains([]string{"csr", "csc", "coo"}, string(name.Bytes)) {
		err = fault.Inputf("%s holds a matrix stored as %s; Volley reads csr, csc and coo, so call tocsr() before saving it", r.in.Name, text.Quote(name.Bytes))
	}
	return string(name.Bytes), err
}

func (r *reader) readSparse(ctx context.Context) error {
	if len(r.sink.Columns) > 0 {
		return fault.Inputf("--columns does not apply to %s, which holds a sparse matrix", r.in.Name)
	}
	layout, err := r.layout()
	if err != nil {
		return err
	}
	shape := r.integers("shape", 2)
	rows, columns := shape.next(), shape.next()
	if err := shape.finish(); err != nil {
		return err
	} else if min(rows, columns) < 0 {
		return fault.Inputf("%s declares the shape (%d, %d)", r.in.Name, rows, columns)
	}
	values, err := r.array("data")
	if err != nil {
		return err
	}
	m, err := npy.NewMatrix(r.sink, rows, columns, values)
	if err != nil {
		return err
	}
	if err := r.addVertices(ctx, m, rows, columns); err != nil {
		return err
	}
	var order order
	add := func(major, minor int64) error {
		if order.see(major, minor); layout == "csc" {
			return m.Add(ctx, minor, major)
		}
		return m.Add(ctx, major, minor)
	}
	switch layout {
	case "coo":
		err = r.eachCoordinate(values.Len(), add)
	case "csr":
		err = r.eachCompressed(rows, values.Len(), add)
	default:
		err = r.eachCompressed(columns, values.Len(), add)
	}
	if err != nil {
		return err
	}
	if order.broken && r.sink.Weighted && !r.sink.Unweighted && !r.sink.Undirected {
		r.sink.AfterBuild(func(g *format.Graph) { r.checkRepeats(ctx, g) })
	}
	return m.Finish()
}

// addVertices uses the ids that Volley keeps beside a matrix, if they are there.
func (r *reader) addVertices(ctx context.Context, m *npy.Matrix, rows, columns int64) error {
	if !r.has("sources") || !r.has("targets") {
		return m.Number(ctx, r.in)
	}
	sources, err1 := r.array("sources")
	targets, err2 := r.array("targets")
	if err := cmp.Or(err1, err2); err != nil {
		return err
	}
	if sources.Len() != rows || targets.Len() != columns || sources.Kind() == columnar.Other || targets.Kind() == columnar.Other {
		return fault.Inputf("the arrays sources and targets of %s do not name its %d rows and %d columns", r.in.Name, rows, columns)
	}
	return m.Name(ctx, [2]*npy.Array{sources, targets}, r.account)
}

func (r *reader) eachCoordinate(entries int64, add func(row, column int64) error) error {
	rows, columns := r.integers("row", entries), r.integers("col", entries)
	for range entries {
		row, column := rows.next(), columns.next()
		if rows.err != nil || columns.err != nil {
			break
		}
		if err := add(row, column); err != nil {
			return err
		}
	}
	return cmp.Or(rows.finish(), columns.finish())
}

// eachCompressed reads so many rows, or columns, that each list their entries.
func (r *reader) eachCompressed(lines, entries int64, add func(major, minor int64) error) error {
	ends, indices := r.integers("indptr", lines+1), r.integers("indices", entries)
	at := ends.next()
	sound := at == 0
	for major := int64(0); major < lines && sound; major++ {
		end := ends.next()
		for sound = at <= end && end <= entries; sound && at < end; at++ {
			minor := indices.next()
			if indices.err != nil {
				return indices.err
			}
			if err := add(major, minor); err != nil {
				return err
			}
		}
	}
	if err := cmp.Or(ends.finish(), indices.finish()); err != nil || sound && at == entries {
		return err
	}
	return fault.Inputf("the array indptr of %s does not rise from 0 to its %d entries", r.in.Name, entries)
}

// An order notes whether entries rise, in which case none is repeated.
type order struct {
	major, minor  int64
	begun, broken bool
}

func (o *order) see(major, minor int64) {
	o.broken = o.broken || o.begun && (major < o.major || major == o.major && minor <= o.minor)
	o.major, o.minor, o.begun = major, minor, true
}

// checkRepeats warns of entries that SciPy would add up.
func (r *reader) checkRepeats(ctx context.Context, g *format.Graph) {
	repeated := errors.New("repeated")
	err := g.Edges.EachVertex(ctx, r.in.Memory, func(arcs csr.Arcs) error {
		for i := 1; i < len(arcs.Targets); i++ {
			if arcs.Targets[i] == arcs.Targets[i-1] {
				return repeated
			}
		}
		return nil
	})
	if errors.Is(err, repeated) {
		r.sink.Warnf("%s repeats entries, which stay parallel edges, so a distance takes the lightest where SciPy takes their sum; call sum_duplicates() before saving it.", r.in.Name)
	}
}
