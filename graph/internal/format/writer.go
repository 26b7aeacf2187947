package format

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"unicode/utf8"

	"github.com/volley/volley/graph/internal/build"
	"github.com/volley/volley/graph/internal/ids"
)

// A Writer takes the edges that one goroutine finds. Ids must pass [CheckID]
// and weights [Sink.WeightFlaw]; an edge without a weight has 1. A failure is
// kept for [Writer.Err].
type Writer struct {
	Index int // in Sink.Writers
	// Rows is for a reader to count in. [Sink.EachChunk] returns the sum.
	Rows int64

	sink     *Sink
	runs     *build.RunWriter
	paired   int64 // arcs that TwoWay wrote
	prefixed [2][]byte
	digits   []byte
	_        [64]byte // keeps writers out of each other's cache lines
}

// Edge adds an edge between two ids.
func (w *Writer) Edge(from, to []byte, weight float64) {
	w.runs.AddIDs(w.Sided(0, from), w.Sided(1, to), weight)
}

// Reverse adds an edge that leads from a target back to its source.
func (w *Writer) Reverse(from, to []byte, weight float64) {
	w.runs.AddIDs(w.Sided(1, to), w.Sided(0, from), weight)
}

// TwoWay adds an edge that runs both ways. If all do, the graph is undirected.
func (w *Writer) TwoWay(from, to []byte, weight float64) {
	if w.Edge(from, to, weight); w.sink.mirrors() {
		return
	}
	if w.paired++; w.sink.HasSides() || !bytes.Equal(from, to) {
		w.Reverse(from, to, weight)
		w.paired++
	}
}

// Integers is Edge for whole ids.
func (w *Writer) Integers(from, to int64, weight float64) {
	if direct := uint64(w.sink.builder.IDs.Direct()); uint64(from) < direct && uint64(to) < direct && !w.sink.HasSides() {
		w.runs.Add(uint32(from), uint32(to), weight)
		return
	}
	w.digits = strconv.AppendInt(w.digits[:0], from, 10)
	cut := len(w.digits)
	w.digits = strconv.AppendInt(w.digits, to, 10)
	w.Edge(w.digits[:cut], w.digits[cut:], weight)
}

// Vertex adds a vertex that may have no edge, and returns its key. In a
// bipartite graph its id comes from [Writer.Sided].
func (w *Writer) Vertex(id []byte) (key uint32) { return w.runs.AddVertex(id) }

// Keys adds an edge between two vertices that were added or declared.
func (w *Writer) Keys(from, to uint32, weight float64) { w.runs.Add(from, to, weight) }

// Sided returns an id as it is named on one side: 0 for sources, 1 for targets.
func (w *Writer) Sided(side int, id []byte) []byte {
	prefix := w.sink.sides[side]
	if prefix == "" {
		return id
	}
	w.prefixed[side] = append(append(w.prefixed[side][:0], prefix...), id...)
	return w.prefixed[side]
}

// Err returns the first failure to keep what was added.
func (w *Writer) Err() error { return w.runs.Err() }

// CheckID returns an error that reads on from "the id", if this cannot be one.
func CheckID(id []byte) error {
	var all byte
	for _, c := range id {
		if all |= c; c < ' ' && c != '\t' {
			return errors.New("holds a line break or a control character")
		}
	}
	switch {
	case len(id) == 0:
		return errors.New("is empty")
	case len(id) > ids.MaxLength:
		return fmt.Errorf("has %d bytes, over the limit of %d", len(id), ids.MaxLength)
	case all >= utf8.RuneSelf && !utf8.Valid(id):
		return errors.New("is not UTF-8")
	}
	return nil
}
