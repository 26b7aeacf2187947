// Package gexf reads GEXF, the format of Gephi. Hierarchy and time are ignored.
package gexf

import (
	"cmp"
	"context"
	"strings"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/markup"
	"github.com/volley/volley/graph/internal/nodelink"
	"github.com/volley/volley/graph/internal/text"
)

// Format is GEXF.
var Format = &format.Format{
	Name: "gexf", Endings: []string{".gexf"}, Kind: format.Stream, Magic: markup.RootIs("gexf"), Read: read, Columns: true, Labels: true,
}

type reader struct {
	*markup.Document
	graph *nodelink.Graph
	// titles are the names of attributes, by class and id.
	titles map[[2]string]string
}

func read(ctx context.Context, in *format.Input, sink *format.Sink) error {
	return nodelink.Read(ctx, in, sink, func(g *nodelink.Graph) error {
		g.ImpliedWeight = true
		source := markup.Source{Name: in.Name, Content: in.Reader(), Decoded: in.Encoding != "", Memory: in.Memory}
		return markup.Read(ctx, source, "gexf", func(d *markup.Document) error {
			r, graphs := &reader{Document: d, graph: g, titles: map[[2]string]string{}}, 0
			return d.Each(func(e markup.Element) error {
				if e.Name != "graph" {
					return nil
				} else if graphs++; graphs > 1 {
					return d.Errorf("a GEXF file may hold only one graph")
				}
				usual, err := r.direction(e.Get("defaultedgetype"))
				if g.Undirected = usual != nodelink.OneWay; err != nil {
					return err
				}
				return d.Each(r.element)
			})
		})
	})
}

func (r *reader) direction(word string) (nodelink.Direction, error) {
	switch strings.ToLower(word) {
	case "", "mixed":
		return nodelink.AsGraph, nil
	case "directed", "dir":
		return nodelink.OneWay, nil
	case "undirected", "mutual", "sim", "dou": // the short words are those of the first version
		return nodelink.TwoWay, nil
	}
	return 0, r.Errorf("%s is no type of edge", text.Quote(word))
}

// element reads a child of the graph, or of a node that holds others.
func (r *reader) element(e markup.Element) error {
	switch e.Name {
	case "attributes":
		return r.Each(func(attribute markup.Element) error { return r.attribute(e.Get("class"), attribute) })
	case "nodes", "edges":
		return r.Each(r.element)
	case "node":
		return r.node(e)
	case "edge":
		return r.edge(e)
	}
	return nil
}

func (r *reader) attribute(class string, e markup.Element) error {
	if len(r.titles) == nodelink.MaxAttributes {
		return r.Errorf("the attributes are over the limit of %d", nodelink.MaxAttributes)
	}
	id := e.Get("id")
	title := cmp.Or(e.Get("title"), id)
	if id == "weight" { // where Gephi keeps a weight that changes over time
		title = id
	}
	r.titles[[2]string{class, id}] = title
	if err := r.graph.Charge(128 + len(class) + len(id) + len(title)); err != nil {
		return err
	}
	return r.Each(func(e markup.Element) error {
		if e.Name != "default" || class != "edge" {
			return nil
		}
		value, err := r.Text()
		return cmp.Or(err, r.graph.Default(r.Line(), title, value))
	})
}

// children calls use for each attribute of a node or an edge.
func (r *reader) children(class string, use func(name string, value []byte) error) error {
	return r.Each(func(e markup.Element) error {
		if e.Name != "attvalues" && class == "node" {
			return r.element(e)
		} else if e.Name != "attvalues" {
			return nil
		}
		return r.Each(func(e markup.Element) error {
			id := cmp.Or(e.Get("for"), e.Get("id"))
			return use(cmp.Or(r.titles[[2]string{class, id}], id), []byte(e.Get("value")))
		})
	})
}

func (r *reader) node(e markup.Element) error {
	node, err := r.graph.Node(r.Line(), "node's id", []byte(e.Get("id")))
	if err = cmp.Or(err, r.graph.Label(node, "label", []byte(e.Get("label")))); err != nil {
		return err
	}
	return r.children("node", func(name string, value []byte) error { return r.graph.Label(node, name, value) })
}

func (r *reader) edge(e markup.Element) error {
	line, weight := r.Line(), cmp.Or(e.Get("weight"), e.Get("cardinal"))
	direction, err := r.direction(e.Get("type"))
	if err = cmp.Or(err, r.graph.Value(line, "weight", []byte(weight)), r.graph.Value(line, "label", []byte(e.Get("label")))); err != nil {
		return err
	}
	err = r.children("edge", func(name string, value []byte) error { return r.graph.Value(r.Line(), name, value) })
	return cmp.Or(err, r.graph.Edge(line, []byte(e.Get("source")), []byte(e.Get("target")), direction))
}
