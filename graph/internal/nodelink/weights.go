package nodelink

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/volley/volley/graph/internal/table"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
)

const (
	// MaxAttributes is the most attributes that a file's edges, or its nodes, may have between them.
	MaxAttributes = 16 << 10
	maxCandidates = 255
	// What an attribute takes beside its name.
	bytesPerAttribute = 256
)

// An attribute is what has been seen under one name on the edges.
type attribute struct {
	name     string
	number   int     // in the edges' records; -1 if it cannot become the weight
	fallback float64 // for an edge without it
	declared bool    // the file gives the fallback

	edges, numbers int64 // those that have it, and its values that are numbers
	lastEdge       int64
	lastValue      float64
	varies         bool  // an edge has several values of it
	flaw           error // of the first value that cannot be a weight
}

type attributes struct {
	byName     map[string]*attribute
	list       []*attribute
	candidates int
	pending    []byte // the values of the next edge
}

// followColumns checks --columns, which here can only swap the ends and pick the weight.
func (g *Graph) followColumns() error {
	columns := g.sink.Columns
	if len(columns) == 0 {
		return nil
	}
	switch strings.ToLower(columns[0] + "," + columns[1]) {
	case "source,target", "1,2":
	case "target,source", "2,1":
		g.flipped = true
	default:
		return fault.Inputf("--columns: the edges of %s run from source to target, so give source,target[,ATTRIBUTE]; --vertex-id picks what names the vertices", g.in.Name)
	}
	return nil
}

// isCandidate reports whether an attribute may become the weight.
func (g *Graph) isCandidate(name string) bool {
	if columns := g.sink.Columns; len(columns) > 0 {
		return len(columns) > 2 && strings.EqualFold(name, columns[2])
	}
	return strings.EqualFold(name, "value") || len(table.NamedLikeWeight([]string{name})) > 0
}

func (g *Graph) attribute(line int, name string) (*attribute, error) {
	all := &g.attributes
	if a := all.byName[name]; a != nil {
		return a, nil
	}
	a := &attribute{name: strings.Clone(name), number: -1, fallback: 1}
	if g.isCandidate(name) {
		a.number = all.candidates
		all.candidates++
	}
	if len(all.list) == MaxAttributes || all.candidates > maxCandidates {
		return nil, g.in.Errorf(line, "the edges have over %d attributes, or over %d named like a weight, which are the limits; --unweighted ignores them", MaxAttributes, maxCandidates)
	}
	if all.byName == nil {
		all.byName = map[string]*attribute{}
	}
	all.byName[a.name], all.list = a, append(all.list, a)
	return a, g.Charge(bytesPerAttribute + len(name))
}

// parse reads a value of an attribute, and keeps what is wrong with it in case the attribute becomes the weight.
func (g *Graph) parse(line int, a *attribute, value []byte) float64 {
	digits := value
	if g.in.Decimal == ',' {
		digits = bytes.Replace(value, []byte(","), []byte("."), 1)
	}
	number, err := strconv.ParseFloat(string(digits), 64)
	flaw := "not a number"
	if err == nil || errors.Is(err, strconv.ErrRange) {
		a.numbers++
		flaw = g.sink.WeightFlaw(number)
	}
	if flaw != "" && a.flaw == nil && a.number >= 0 {
		a.flaw = g.in.Errorf(line, "the %s %s is %s; --unweighted ignores weights", a.name, text.Quote(value), flaw)
	}
	return number
}

// Value notes an attribute of the next edge.
func (g *Graph) Value(line int, name string, value []byte) error {
	if value = bytes.TrimSpace(value); g.sink.Unweighted || len(value) == 0 {
		return nil
	}
	a, err := g.attribute(line, name)
	// Of any other attribute it is enough to know whether it starts with numbers.
	if err != nil || a.number < 0 && a.edges >= 100 {
		return err
	}
	edge, number := g.edgeCount()+1, g.parse(line, a, value)
	if a.lastEdge == edge {
		a.varies = a.varies || number != a.lastValue
		return nil
	}
	if a.edges, a.lastEdge, a.lastValue = a.edges+1, edge, number; a.number >= 0 {
		g.attributes.pending = binary.LittleEndian.AppendUint64(append(g.attributes.pending, byte(a.number)), math.Float64bits(number))
	}
	return nil
}

// Default notes the value of an attribute for the edges that lack it.
func (g *Graph) Default(line int, name string, value []byte) error {
	if value = bytes.TrimSpace(value); g.sink.Unweighted || len(value) == 0 {
		return nil
	}
	a, err := g.attribute(line, name)
	if err == nil {
		a.fallback, a.declared = g.parse(line, a, value), true
	}
	return err
}

func (g *Graph) edgeCount() int64 {
	return g.directions[AsGraph] + g.directions[OneWay] + g.directions[TwoWay]
}

// chooseWeight returns the attribute that is the weight, or one that no edge has.
func (g *Graph) chooseWeight() (a *attribute, err error) {
	switch columns := g.sink.Columns; {
	case g.sink.Unweighted || len(columns) == 2 || g.edgeCount() == 0:
	case len(columns) > 2:
		a, err = g.askedWeight(columns[2])
	default:
		a = g.guessWeight()
	}
	if a == nil {
		return &attribute{number: -1, fallback: 1}, err
	}
	g.sink.Weighted, g.sink.Layout.Columns = true, []string{"source", "target", a.name}
	if g.flipped {
		slices.Reverse(g.sink.Layout.Columns[:2])
	}
	if lacking := g.edgeCount() - a.edges; lacking > 0 && !a.declared && (!g.ImpliedWeight || a.name != "weight") {
		g.sink.Warnf("In %s, %s no %s and got the weight 1; --unweighted ignores weights.", g.in.Name, text.Counted(lacking, "edge has", "edges have"), a.name)
	}
	if a.varies {
		g.sink.Warnf("In %s an edge has several values of %s, of which the first was read; --unweighted ignores weights.", g.in.Name, a.name)
	}
	return a, a.flaw
}

func (g *Graph) askedWeight(name string) (*attribute, error) {
	if a := g.attributes.byName[name]; a != nil {
		return a, nil
	}
	var names []string
	for _, a := range g.attributes.list {
		if a.number >= 0 {
			return a, nil
		}
		names = append(names, a.name)
	}
	return nil, fault.Inputf("--columns: the edges of %s have no attribute %q; they have %s", g.in.Name, name, text.Pick(names == nil, "none", "these: "+listed(names)))
}

func listed(names []string) string {
	const most = 20
	joined := strings.Join(names[:min(len(names), most)], ", ")
	return strings.ToValidUTF8(joined[:min(len(joined), 400)], "")
}

func (g *Graph) guessWeight() *attribute {
	var numeric []string
	for _, a := range g.attributes.list {
		if a.name == "weight" {
			return a
		}
		if a.number >= 0 && (a.numbers > 0 || strings.EqualFold(a.name, "weight")) || 2*a.numbers > a.edges && !table.Mentions(a.name, identifiers) {
			numeric = append(numeric, a.name)
		}
	}
	likely := table.NamedLikeWeight(numeric)
	// Gephi and Mark Newman's collection call a weight so.
	if value := slices.IndexFunc(numeric, func(name string) bool { return strings.EqualFold(name, "value") }); value >= 0 {
		likely = append(likely, value)
	}
	switch {
	case len(likely) > 1:
		first, second := numeric[likely[0]], numeric[likely[1]]
		g.sink.Warnf("The edges of %s are weighted by %s, but %s could be the weight too; --columns source,target,%s picks that.", g.in.Name, first, second, second)
	case len(likely) == 0 && len(numeric) > 0:
		g.sink.Warnf("No attribute of the edges of %s is named like a weight, so they are unweighted; --columns source,target,%s picks one of %s.", g.in.Name, numeric[0], listed(numeric))
	}
	if len(likely) == 0 {
		return nil
	}
	return g.attributes.byName[numeric[likely[0]]]
}

// identifiers name numbers that measure nothing.
var identifiers = []string{"id", "key", "edge", "osm", "su"}
