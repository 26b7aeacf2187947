// Package graphml reads GraphML. Nested graphs are flattened.
package graphml

import (
	"cmp"
	"context"
	"strings"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/markup"
	"github.com/volley/volley/graph/internal/nodelink"
	"github.com/volley/volley/graph/internal/text"
)

// Format is GraphML.
var Format = &format.Format{
	Name: "graphml", Endings: []string{".graphml"}, Kind: format.Stream, Magic: markup.RootIs("graphml"), Read: read, Columns: true, Labels: true,
}

// A key declares an attribute.
type key struct {
	name    string
	drawing bool // it holds yEd's graphics, and among them a label
}

type reader struct {
	*markup.Document
	in    *format.Input
	sink  *format.Sink
	graph *nodelink.Graph
	// keys are those of nodes and of edges, which some writers number apart.
	keys [2]map[string]key

	graphs  int
	undrawn int64 // one-way edges that yEd does not draw with one arrow at the target
}

const ofNodes, ofEdges = 0, 1

func read(ctx context.Context, in *format.Input, sink *format.Sink) error {
	return nodelink.Read(ctx, in, sink, func(g *nodelink.Graph) error {
		g.Naming = []string{"name", "_nx_name", "_graphml_vertex_id", "label"}
		r := &reader{in: in, sink: sink, graph: g, keys: [2]map[string]key{{}, {}}}
		source := markup.Source{Name: in.Name, Content: in.Reader(), Decoded: in.Encoding != "", Memory: in.Memory}
		return markup.Read(ctx, source, "graphml", r.root)
	})
}

func (r *reader) root(d *markup.Document) error {
	r.Document = d
	err := d.Each(func(e markup.Element) error {
		switch e.Name {
		case "key":
			return r.key(e)
		case "graph":
			if r.graphs++; r.graphs == 1 {
				return r.subgraph(e, nodelink.AsGraph)
			}
		}
		return nil
	})
	if r.graphs > 1 {
		r.sink.Warnf("%s holds %d graphs, of which only the first was read.", r.in.Name, r.graphs)
	}
	if r.undrawn > 0 && !r.sink.Undirected {
		r.sink.Warnf("%s is directed, but draws %s otherwise than with one arrow at the target; --undirected follows every edge both ways.", r.in.Name, text.Counted(r.undrawn, "edge", "edges"))
	}
	return err
}

func (r *reader) key(e markup.Element) error {
	id, domain := e.Get("id"), cmp.Or(e.Get("for"), "all")
	k := key{name: cmp.Or(e.Get("attr.name"), id), drawing: strings.HasSuffix(e.Get("yfiles.type"), "graphics")}
	for of, kind := range []string{ofNodes: "node", ofEdges: "edge"} {
		if len(r.keys[of]) == nodelink.MaxAttributes {
			return r.Errorf("the keys are over the limit of %d", nodelink.MaxAttributes)
		} else if domain == kind || domain == "all" {
			r.keys[of][id] = k
		}
	}
	if err := r.graph.Charge(256 + len(id) + len(k.name)); err != nil {
		return err
	}
	return r.Each(func(e markup.Element) error {
		if e.Name != "default" || domain != "edge" && domain != "all" {
			return nil
		}
		value, err := r.Text()
		return cmp.Or(err, r.graph.Default(r.Line(), k.name, value))
	})
}

// direction reads one of the words for it, or else returns what was known before.
func (r *reader) direction(word string, before nodelink.Direction) (nodelink.Direction, error) {
	switch strings.ToLower(word) {
	case "":
		return before, nil
	case "directed", "true", "1":
		return nodelink.OneWay, nil
	case "undirected", "false", "0":
		return nodelink.TwoWay, nil
	}
	return before, r.Errorf("%s is no direction", text.Quote(word))
}

func (r *reader) subgraph(e markup.Element, outer nodelink.Direction) error {
	usual, err := r.direction(e.Get("edgedefault"), outer)
	if err != nil {
		return err
	}
	if outer == nodelink.AsGraph && usual == nodelink.TwoWay {
		r.graph.Undirected = true
	} else if usual == nodelink.AsGraph {
		if usual = nodelink.OneWay; !r.sink.Undirected {
			r.sink.Warnf("%s has no edgedefault, so its edges are directed unless they say otherwise; --undirected follows every edge both ways.", r.in.Name)
		}
	}
	return r.Each(func(e markup.Element) error {
		switch e.Name {
		case "node":
			return r.node(e, usual)
		case "edge":
			return r.edge(e, usual)
		case "hyperedge", "locator":
			return r.Errorf("Volley does not read GraphML with a <%s>", e.Name)
		}
		return nil
	})
}

// numbered reports whether a name is a letter and a number, as those that a writer makes up are.
func numbered(name, letter string) bool {
	digits, ok := strings.CutPrefix(name, letter)
	return ok && digits != "" && strings.Trim(digits, "0123456789") == ""
}

// node keeps labels where the writer made up the ids: igraph, graph-tool and yEd
// call nodes n0, n1 and so on. NetworkX, which calls its keys d0 and d1, never does.
func (r *reader) node(e markup.Element, usual nodelink.Direction) error {
	id := e.Get("id")
	node, err := r.graph.Node(r.Line(), "node's id", []byte(id))
	if err != nil {
		return err
	}
	if outermost, _, _ := strings.Cut(id, "::"); !numbered(outermost, "n") {
		r.graph.Naming = nil
	}
	return r.Each(func(e markup.Element) error {
		switch k := r.keyOf(ofNodes, e); {
		case e.Name == "graph":
			return r.subgraph(e, usual)
		case e.Name != "data":
		case k.drawing:
			return r.drawing(func(label []byte) error { return r.graph.Label(node, "label", label) }, nil)
		case r.graph.Names(k.name) && (r.sink.VertexID != "" || !numbered(e.Get("key"), "d")):
			label, err := r.Text()
			return cmp.Or(err, r.graph.Label(node, k.name, label))
		}
		return nil
	})
}

// keyOf stands in for a key that was never declared.
func (r *reader) keyOf(of int, data markup.Element) key {
	if k, ok := r.keys[of][data.Get("key")]; ok {
		return k
	}
	return key{name: data.Get("key")}
}

func (r *reader) edge(e markup.Element, usual nodelink.Direction) error {
	line, word := r.Line(), e.Get("directed")
	if kind := e.Get("type"); word == "" && strings.HasSuffix(kind, "directed") { // as Gephi once wrote it
		word = kind
	}
	direction, err := r.direction(word, usual)
	if err = cmp.Or(err, r.graph.Value(line, "weight", []byte(e.Get("weight")))); err != nil {
		return err
	}
	err = r.Each(func(e markup.Element) error {
		switch k := r.keyOf(ofEdges, e); {
		case e.Name == "graph":
			return r.Errorf("Volley does not read a graph inside an edge")
		case e.Name != "data":
			return nil
		case k.drawing:
			return r.drawing(func(label []byte) error { return r.graph.Value(line, "label", label) }, func(arrows markup.Element) {
				if direction == nodelink.OneWay && (arrows.Get("source") != "none" || arrows.Get("target") == "none") {
					r.undrawn++
				}
			})
		default:
			value, err := r.Text()
			return cmp.Or(err, r.graph.Value(r.Line(), k.name, value))
		}
	})
	return cmp.Or(err, r.graph.Edge(line, []byte(e.Get("source")), []byte(e.Get("target")), direction))
}

// drawing finds the labels and arrows in yEd's graphics.
func (r *reader) drawing(label func([]byte) error, arrows func(markup.Element)) error {
	return r.Each(func(e markup.Element) error {
		switch {
		case e.Name == "NodeLabel" || e.Name == "EdgeLabel":
			content, err := r.Text()
			return cmp.Or(err, label(content))
		case e.Name == "Arrows" && arrows != nil:
			arrows(e)
		}
		return r.drawing(label, arrows)
	})
}
