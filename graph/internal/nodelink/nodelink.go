// Package nodelink collects a graph whose file lists nodes and edges with
// attributes: GraphML, GEXF, GML or Pajek.
//
// Only the whole file shows whether its labels can serve as ids, which attribute
// is the weight, and whether all edges are undirected. So labels and edges wait
// in a spool, on disk if need be, and go to the sink at the end.
package nodelink

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"math"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/ids"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/census"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/outofcore"
)

// A Direction is what an edge says of itself.
type Direction byte

// The directions.
const (
	AsGraph Direction = iota
	OneWay
	TwoWay
)

// A Graph takes what a file lists, in any order.
type Graph struct {
	// Undirected says how edges run that are AsGraph.
	Undirected bool
	// Naming lists the attributes whose values are better ids than the file's own, best first.
	Naming []string
	// ImpliedWeight says that the format gives an edge without "weight" the weight 1.
	ImpliedWeight bool

	in      *format.Input
	sink    *format.Sink
	account *memory.Account

	ids           *ids.Collector
	marker        *ids.Marker
	labels, edges tape
	labelled      []string // the attributes in labels
	directions    [3]int64 // the edges of each
	flipped       bool     // by --columns

	attributes attributes
}

// Read has parse fill a graph, which it then hands to the sink.
func Read(ctx context.Context, in *format.Input, sink *format.Sink, parse func(*Graph) error) error {
	if sink.Bipartite {
		return fault.Inputf("--bipartite does not apply to %s, whose format names all vertices alike", in.Name)
	}
	g := &Graph{in: in, sink: sink, account: in.Memory.Sub(memory.Unlimited)}
	defer g.account.Close()
	if err := g.followColumns(); err != nil {
		return err
	}
	held := in.Memory.Usage().Used
	spool, spills := sink.NewSpool(g.account.Sub(memory.Unlimited))
	defer spool.Close()
	g.labels.log, g.edges.log = spool.NewLog(memory.Graph), spool.NewLog(memory.Graph)
	g.ids = ids.NewCollector(g.account, 1, in.Size/16) // a node takes more text here than in an edge list
	g.marker = g.ids.NewMarker()
	err := parse(g)
	if err == nil {
		err = g.finish(ctx)
	}
	if lack, ok := errors.AsType[*memory.LimitError](err); ok && lack.Ceiling == "" {
		if _, told := errors.AsType[*census.Error](err); !told {
			return g.wholeNeed(lack, held, spills)
		}
	}
	return err
}

// wholeNeed makes a lack of memory tell what the whole graph needs, beside what others held before.
// Ids and tapes that do not fit go on counting, so it has mostly seen the whole file.
func (g *Graph) wholeNeed(lack *memory.LimitError, held int64, spills bool) error {
	const (
		bytesPerName  = 64 // in the sink, beside two copies of its text
		bytesPerNode  = 5  // its key and its mark
		spoolsReserve = 8 * outofcore.MaxRecord
	)
	nodes := g.ids.Census()
	size := census.Graph{Vertices: nodes.Count, Arcs: g.edgeCount(), IDBytes: nodes.Table}
	if size.Arcs += g.directions[TwoWay]; g.Undirected {
		size.Arcs += g.directions[AsGraph]
	}
	if g.attributes.candidates > 0 {
		size.Weights = csr.RealWeights
	}
	names := nodes.Peak
	if g.labels.size > 0 {
		size.IDBytes, names = g.labels.size+nodes.Count, 3*g.labels.size+bytesPerName*nodes.Count
	}
	need := held + spoolsReserve + max(nodes.Peak, nodes.Table+nodes.Numbering+bytesPerNode*nodes.Count+names)
	if !spills {
		need += g.labels.size + max(g.edges.size, 2*size.EdgeBytes())
	}
	return &census.Error{LimitError: &memory.LimitError{Need: max(need, lack.Need), Limit: lack.Limit}, Graph: size}
}

// Charge counts memory that a parser holds until the end.
func (g *Graph) Charge(bytes int) error { return g.account.Charge(memory.Graph, int64(bytes)) }

// Declare adds count nodes numbered from first, whose numbers are their keys. It must come first.
func (g *Graph) Declare(line int, first uint32, count int64) error {
	const bytesEach = 8
	if err := g.sink.CheckCount(g.in, line, count, bytesEach); err != nil {
		return err
	}
	return g.ids.Declare(first, uint32(count))
}

// Node adds a node, or finds it again, and returns its key. what is how an error calls the id.
func (g *Graph) Node(line int, what string, id []byte) (key uint32, err error) {
	if err := format.CheckID(id); err != nil {
		return 0, g.in.Errorf(line, "the %s %s %w", what, text.Quote(id), err)
	}
	if key, err = g.ids.Key(id); err != nil {
		return 0, err
	}
	return key, g.marker.Mark([]uint32{key})
}

// Edge adds an edge between two ids, with the values given since the last edge.
func (g *Graph) Edge(line int, source, target []byte, direction Direction) error {
	from, err1 := g.Node(line, "edge's source", source)
	to, err2 := g.Node(line, "edge's target", target)
	if err := cmp.Or(err1, err2); err != nil {
		return err
	}
	return g.Join(from, to, direction)
}

// An edge's record has two keys, a direction and a count; then, that often, an attribute's number and its value.
const edgeSize, valueSize = 10, 9

// Join is Edge for two keys.
func (g *Graph) Join(from, to uint32, direction Direction) error {
	g.directions[direction]++
	values := g.attributes.pending
	record := binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(g.edges.buffer, from), to)
	g.edges.buffer = append(append(record, byte(direction), byte(len(values)/valueSize)), values...)
	g.attributes.pending = values[:0]
	return g.edges.endRecord()
}

func (g *Graph) finish(ctx context.Context) error {
	weight, err := g.chooseWeight()
	if err = cmp.Or(err, g.labels.full, g.edges.full); err != nil {
		return err
	}
	keyOf, err := g.addVertices(ctx)
	if err != nil {
		return err
	}
	twoWay := [...]bool{AsGraph: g.Undirected, TwoWay: true}
	oneWays := g.directions[OneWay]
	if !g.Undirected {
		oneWays += g.directions[AsGraph]
	}
	if oneWays == 0 && (g.Undirected || g.directions[TwoWay] > 0) {
		g.sink.Direction = format.Undirected
	}
	mixed, w := oneWays > 0 && !g.sink.Undirected, g.sink.Writers[0]
	return g.edges.play(ctx, true, func(record []byte) (int, error) {
		from, to := keyOf(binary.LittleEndian.Uint32(record)), keyOf(binary.LittleEndian.Uint32(record[4:]))
		if g.flipped {
			from, to = to, from
		}
		size, value := edgeSize+valueSize*int(record[9]), weight.fallback
		for values := record[edgeSize:size]; len(values) > 0; values = values[valueSize:] {
			if int(values[0]) == weight.number {
				value = math.Float64frombits(binary.LittleEndian.Uint64(values[1:]))
			}
		}
		if w.Keys(from, to, value); mixed && twoWay[record[8]] && from != to {
			w.Keys(to, from, value)
		}
		return size, w.Err()
	})
}
