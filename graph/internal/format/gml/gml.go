// Package gml reads the Graph Modelling Language: nested lists of keys and values.
package gml

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/markup"
	"github.com/volley/volley/graph/internal/nodelink"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
)

const maxDepth, maxKey = 256, 1 << 10

// Format is GML.
var Format = &format.Format{Name: "gml", Endings: []string{".gml"}, Kind: format.Stream, Magic: isGML, Read: read, Columns: true, Labels: true}

// isGML looks for "graph [" after at most a few keys such as Creator and Version.
func isGML(head []byte) bool {
	if bytes.IndexByte(head, '[') < 0 {
		return false
	}
	l := lexer{source: bufio.NewReader(bytes.NewReader(head))}
	for range 8 {
		if l.next() != word || !isKey(l.text) {
			return false
		}
		if graph := bytes.EqualFold(l.text, []byte("graph")); l.next() == opening {
			return graph
		}
	}
	return false
}

func isKey(word []byte) bool {
	return ((word[0]|0x20)-'a' < 26 || word[0] == '_' || word[0] >= utf8.RuneSelf) && len(word) <= maxKey
}

type reader struct {
	lexer
	ctx    context.Context
	in     *format.Input
	sink   *format.Sink
	graph  *nodelink.Graph
	depth  int
	legacy bool // a string was not UTF-8

	// Of the current node or edge.
	ends   [2][]byte
	labels []label
}

type label struct {
	attribute string
	text      []byte
}

func read(ctx context.Context, in *format.Input, sink *format.Sink) error {
	return nodelink.Read(ctx, in, sink, func(g *nodelink.Graph) error {
		g.Undirected, g.Naming = true, []string{"label", "name", "igraphnxname"}
		r := &reader{lexer: lexer{source: bufio.NewReaderSize(in.Reader(), 64<<10), line: 1}, ctx: ctx, in: in, sink: sink, graph: g}
		graphs := 0
		err := r.each(func(key string, value token) error {
			switch {
			case key == "Creator" && bytes.HasPrefix(r.text, []byte("igraph")): // whose labels are only for drawing
				g.Naming = []string{"name", "igraphnxname", "label"}
			case strings.EqualFold(key, "graph") && value == opening:
				if graphs++; graphs == 1 {
					return r.each(r.graphEntry)
				}
			}
			return nil
		})
		if graphs > 1 {
			sink.Warnf("%s holds %d graphs, of which only the first was read.", in.Name, graphs)
		} else if graphs == 0 && err == nil {
			return fault.Inputf(`%s is not GML: it has no "graph ["`, in.Name)
		}
		return err
	})
}

// each reads to the end of the current list, and calls visit for every entry. A list that visit leaves unread is skipped.
func (r *reader) each(visit func(key string, value token) error) error {
	for depth := r.depth; ; {
		switch first := r.next(); {
		case r.err != nil || first == end && depth == 0:
			return r.err
		case first == end:
			return r.truncated()
		case first == closing && depth > 0:
			r.depth--
			return r.ctx.Err()
		case first != word || !isKey(r.text):
			return r.in.Errorf(r.line, "expected a key, not %s", text.Pick(first == word || first == quoted, text.Quote(r.text), "a bracket"))
		}
		key := string(r.text)
		value, err := r.value(key)
		if err == nil {
			err = visit(key, value)
		}
		if err == nil && r.depth > depth {
			err = r.each(func(string, token) error { return nil })
		}
		if err != nil {
			return err
		}
	}
}

func (r *reader) truncated() error {
	return cmp.Or(r.err, fault.Inputf("%s is truncated: it ends inside a list or a string", r.in.Name))
}

func (r *reader) value(key string) (token, error) {
	value := r.next()
	switch value {
	case end:
		return value, r.truncated()
	case closing:
		return value, r.in.Errorf(r.line, "the key %s has no value", text.Quote(key))
	case opening:
		if r.depth++; r.depth > maxDepth {
			return value, r.in.Errorf(r.line, "lists are nested over the limit of %d deep", maxDepth)
		}
	}
	return value, nil
}

// name returns the last value as UTF-8.
func (r *reader) name() []byte {
	name := r.text
	if !utf8.Valid(name) && r.in.Encoding == "" {
		if name, _ = charmap.Windows1252.NewDecoder().Bytes(name); !r.legacy { // every byte has a meaning or a stand-in
			r.sink.Warnf("%s is not UTF-8 and was read as Windows-1252, which gives %s on line %d; --encoding names another encoding.", r.in.Name, text.Quote(name), r.line)
		}
		r.legacy = true
	}
	return markup.Unescape(name)
}

func (r *reader) isDirected() (bool, error) {
	switch strings.ToLower(string(r.text)) {
	case "1", "true":
		return true, nil
	case "0", "false":
		return false, nil
	}
	return false, r.in.Errorf(r.line, "directed must be 0 or 1, not %s", text.Quote(r.text))
}

func (r *reader) graphEntry(key string, value token) error {
	switch key = strings.ToLower(key); {
	case key == "directed":
		directed, err := r.isDirected()
		r.graph.Undirected = !directed
		return err
	case key == "node" && value == opening:
		return r.node()
	case key == "edge" && value == opening:
		return r.edge()
	}
	return nil
}

func (r *reader) node() error {
	line, id := r.line, r.ends[0][:0]
	r.labels = r.labels[:0]
	err := r.each(func(key string, _ token) error {
		if strings.EqualFold(key, "id") {
			id = append(id[:0], r.name()...)
		} else if r.graph.Names(key) && len(r.labels) < 4 {
			r.labels = append(r.labels, label{key, bytes.Clone(r.name())})
		}
		return nil
	})
	if r.ends[0] = id; err != nil {
		return err
	}
	node, err := r.graph.Node(line, "node's id", id)
	for _, l := range r.labels {
		err = cmp.Or(err, r.graph.Label(node, l.attribute, l.text))
	}
	return err
}

func (r *reader) edge() error {
	line, direction := r.line, nodelink.AsGraph
	r.ends = [2][]byte{r.ends[0][:0], r.ends[1][:0]}
	var given [2]bool
	err := r.each(func(key string, _ token) error {
		side := 0
		switch strings.ToLower(key) {
		case "target":
			side = 1
			fallthrough
		case "source":
			// A later key of this name is an attribute, such as where the data came from.
			if !given[side] {
				r.ends[side], given[side] = append(r.ends[side], r.name()...), true
			}
			return nil
		case "directed":
			directed, err := r.isDirected()
			if direction = nodelink.TwoWay; directed {
				direction = nodelink.OneWay
			}
			return err
		}
		return r.graph.Value(r.line, key, r.text)
	})
	return cmp.Or(err, r.graph.Edge(line, r.ends[0], r.ends[1], direction))
}
