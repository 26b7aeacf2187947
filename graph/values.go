package graph

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"reflect"
	"strconv"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/kit/parallel"
)

// An ID is a type whose values can name vertices.
type ID interface {
	~string | ~int | ~int8 | ~int16 | ~int32 | ~int64 | ~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64
}

// FromEdges returns the source of a graph with these edges, each from its first
// id to its second. weights is nil, or has one for each edge. vertices adds
// vertices that need not have an edge.
//
// Nothing is parsed or guessed: any text of up to 16 KiB is an id, unless it is
// empty, is not UTF-8 or holds a control character other than tab. The slices are
// read whenever the source is loaded, and the graph keeps no reference to them.
// Set Undirected, Reverse and so on in the result as for a file.
func FromEdges[V ID](edges [][2]V, weights []float64, vertices ...V) Source {
	return Source{Path: "the given edges", values: &values[V]{edges, weights, vertices}}
}

// A valueSource writes edges that a program holds to a sink.
type valueSource interface {
	// size is about how long the edges would be as text.
	size() int64
	write(ctx context.Context, sink *format.Sink) error
}

type values[V ID] struct {
	edges    [][2]V
	weights  []float64
	vertices []V
}

func (v *values[V]) size() int64 { return 16 * int64(len(v.edges)) }

func (v *values[V]) write(ctx context.Context, sink *format.Sink) error {
	if sink.Weighted = v.weights != nil && !sink.Unweighted; v.weights != nil && len(v.weights) != len(v.edges) {
		return fault.Inputf("there are %d edges, but %d weights", len(v.edges), len(v.weights))
	}
	if sink.Bipartite {
		if err := sink.SetSides("source", "target"); err != nil {
			return err
		}
	}
	const chunk = 16 << 10
	err := parallel.Ranges(ctx, len(sink.Writers), len(v.edges), chunk, func(thread, from, to int) error {
		return v.writeEdges(sink, sink.Writers[thread], from, to)
	})
	if err != nil {
		return err
	}
	w, id := sink.Writers[0], newSpeller[V]()
	for i, vertex := range v.vertices {
		name, err := id.spell(vertex)
		if err == nil {
			err = sink.CheckSide(name)
		}
		if err != nil {
			return fault.Inputf("vertices[%d]: %w", i, err)
		}
		w.Vertex(name)
	}
	return w.Err()
}

func (v *values[V]) writeEdges(sink *format.Sink, w *format.Writer, first, end int) error {
	source, target := newSpeller[V](), newSpeller[V]()
	for i := first; i < end; i++ {
		edge, weight := v.edges[i], 1.0
		if sink.Weighted {
			if weight = v.weights[i]; sink.WeightFlaw(weight) != "" {
				return fault.Inputf("weights[%d]: the weight %v is %s", i, weight, sink.WeightFlaw(weight))
			}
		}
		if from, ok := source.integer(edge[0]); ok {
			if to, ok := target.integer(edge[1]); ok {
				w.Integers(from, to, weight)
				continue
			}
		}
		from, fromErr := source.spell(edge[0])
		to, toErr := target.spell(edge[1])
		if err := cmp.Or(fromErr, toErr); err != nil {
			return fault.Inputf("edges[%d]: %w", i, err)
		}
		w.Edge(from, to, weight)
	}
	return w.Err()
}

// A speller reads ids of any type without allocating.
type speller[V ID] struct {
	id    V
	value reflect.Value // of id
	text  []byte
}

func newSpeller[V ID]() *speller[V] {
	s := new(speller[V])
	s.value = reflect.ValueOf(&s.id).Elem()
	return s
}

func (s *speller[V]) integer(id V) (number int64, ok bool) {
	switch s.id = id; {
	case s.value.CanInt():
		return s.value.Int(), true
	case s.value.CanUint():
		return int64(s.value.Uint()), s.value.Uint() <= math.MaxInt64
	}
	return 0, false
}

// spell returns an id as text, which is valid until the next call.
func (s *speller[V]) spell(id V) ([]byte, error) {
	switch s.id = id; {
	case s.value.CanInt():
		s.text = strconv.AppendInt(s.text[:0], s.value.Int(), 10)
	case s.value.CanUint():
		s.text = strconv.AppendUint(s.text[:0], s.value.Uint(), 10)
	default:
		s.text = append(s.text[:0], s.value.String()...)
	}
	if err := format.CheckID(s.text); err != nil {
		return nil, fmt.Errorf("the id %s %w", text.Quote(s.text), err)
	}
	return s.text, nil
}
