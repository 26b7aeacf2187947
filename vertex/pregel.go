package vertex

import (
	"cmp"
	"errors"
	"iter"
	"unsafe"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex/internal/pregel"
)

// A Pregel is a program of values V and messages M, as in Malewicz and others,
// "Pregel" (2010).
//
// In a whole-graph task every vertex starts awake. Otherwise the program runs
// once for each source, which alone starts awake, and only the vertices that it
// reaches have rows. A run ends when all have halted and no message is under way.
type Pregel[V, M any] struct {
	// Init, if set, is called before a vertex's first Compute. Values start at zero.
	Init func(n *Node[V, M])
	// Compute is called for a vertex that is awake or has messages. Their order is not fixed.
	Compute func(n *Node[V, M], messages []M)
	// Combiner, if set, folds the messages to one vertex into one, on the way.
	Combiner Combiner[M]
	// Along, if set, says what a broadcast becomes on an arc of some weight.
	Along func(message M, weight float64) M

	Columns []tasks.Column
	// Row appends any number of rows about the vertex, a value for each column.
	// With sources it appends at most one.
	Row func(n *Node[V, M], rows []float64) []float64

	// Unordered declares that the answer does not depend on when messages
	// arrive, so that the program may run without barriers. It must then use
	// neither [Node.Superstep] nor aggregators.
	Unordered bool
	// ReadsArcs allows [Node.Arcs]. It keeps all the arcs of a vertex with it,
	// which rules out mirrors and vertex cuts.
	ReadsArcs bool
}

// A Combiner folds two messages into one. The order must not matter.
type Combiner[M any] struct{ c pregel.Combiner[M] }

// Number is any integer or floating-point type.
type Number = pregel.Number

// Least returns the combiner that keeps the smallest message.
func Least[M Number]() Combiner[M] { return Combiner[M]{pregel.Least[M]()} }

// Total returns the combiner that adds messages.
func Total[M Number]() Combiner[M] { return Combiner[M]{pregel.Total[M]()} }

// CombineWith returns any other combiner. It costs a call for each message.
func CombineWith[M any](merge func(a, b M) M) Combiner[M] {
	return Combiner[M]{pregel.Combiner[M]{Merge: merge}}
}

// A Node is the vertex that a [Pregel] is called for.
type Node[V, M any] struct{ c pregel.Cursor[V, M] }

func nodeAt[V, M any](c *pregel.Cursor[V, M]) *Node[V, M] { return (*Node[V, M])(unsafe.Pointer(c)) }

// ID returns the vertex's place in vertex order, from 0.
func (n *Node[V, M]) ID() uint32 { return n.c.Partition.Vertex(uint32(n.c.Local)) }

// IsSource reports whether this run started from the vertex.
func (n *Node[V, M]) IsSource() bool { return n.c.Starts[n.c.Lane] == n.c.Local }

// Value returns the vertex's value, to read or change.
func (n *Node[V, M]) Value() *V { return n.c.Value }

// OutWeight returns the weight of all arcs that leave the vertex. Without
// weights that is their number.
func (n *Node[V, M]) OutWeight() float64 { return n.c.OutWeights[n.c.Local] }

// Superstep returns the number of this superstep, from 0.
func (n *Node[V, M]) Superstep() int { return n.c.Superstep }

// Arcs yields the target's ID and the weight of each arc that leaves the
// vertex. It needs [Pregel.ReadsArcs].
func (n *Node[V, M]) Arcs() iter.Seq2[uint32, float64] {
	return func(yield func(uint32, float64) bool) {
		if !n.c.HasArcs {
			n.c.Fail(errors.New("a program that calls Arcs must set ReadsArcs"))
			return
		}
		for b, arc, end := n.c.Arcs(n.c.Local); arc < end; arc++ {
			if !yield(n.c.Partition.Vertex(b.Targets[arc]), b.Weight(arc)) {
				return
			}
		}
	}
}

// Broadcast sends a message along every arc that leaves the vertex.
func (n *Node[V, M]) Broadcast(message M) { n.c.Broadcast(message) }

// Send sends a message to the vertex with this ID, neighbour or not.
func (n *Node[V, M]) Send(to uint32, message M) { n.c.Send(to, message) }

// VoteToHalt puts the vertex to sleep until a message comes.
func (n *Node[V, M]) VoteToHalt() { n.c.Halted = true }

// Aggregate gives a number to one of four aggregators, in a whole-graph task.
func (n *Node[V, M]) Aggregate(aggregator int, x float64) {
	if len(n.c.Sources) > 0 {
		n.c.Fail(errors.New("only a whole-graph program has aggregators"))
	}
	a := &n.c.Aggregates
	a.Sum[aggregator] += x
	a.Min[aggregator], a.Max[aggregator] = min(a.Min[aggregator], x), max(a.Max[aggregator], x)
}

// Aggregated combines the numbers that an aggregator was given in the superstep before.
func (n *Node[V, M]) Aggregated(aggregator int) (sum, least, greatest float64) {
	a := &n.c.Aggregated
	return a.Sum[aggregator], a.Min[aggregator], a.Max[aggregator]
}

func (Pregel[V, M]) settles() bool { return true }

func (p Pregel[V, M]) lockstep(s setting) bool { return !p.Unordered || s.Iterations > 0 }

func (p Pregel[V, M]) plan(s setting, input tasks.Input) (tasks.Plan, error) {
	plan := tasks.Plan{
		Method: "pregel", Result: tasks.Result{Shape: tasks.Pairs, Columns: p.Columns},
		Lockstep: p.lockstep(s), Mirrors: !p.ReadsArcs,
	}
	if s.WholeGraph {
		plan.Result.Shape = tasks.PerVertex
	}
	if plan.Lockstep {
		plan.Mode = withBarriers(input, s.Name)
	}
	if s.WholeGraph {
		input.Ignore(s.Name+" passes messages, on one goroutine in each worker", "threads")
	}
	noteIdleHybrid(plan, s, input)
	switch {
	case p.Compute == nil || p.Row == nil:
		return plan, errors.New("a Pregel program needs Compute and Row")
	case cmp.Or(s.Plan, AutoPlan) != AutoPlan || s.Scheduler != "" || s.Barrier:
		return plan, fault.Inputf("%s passes messages, so --plan, --scheduler and --barrier do not apply to it", s.Name)
	}
	return plan, cmp.Or(checkType[V]("value", 1), checkType[M]("message", 1))
}

func (p Pregel[V, M]) install(s setting, site tasks.Site) (tasks.Launcher, error) {
	program := pregel.Program[V, M]{
		Combiner: p.Combiner.c, Along: p.Along, Columns: len(p.Columns), ReadsArcs: p.ReadsArcs,
		WholeGraph: s.WholeGraph, Lockstep: p.lockstep(s), Supersteps: s.Iterations,

		Init:    func(*pregel.Cursor[V, M]) {},
		Compute: func(c *pregel.Cursor[V, M], messages []M) { p.Compute(nodeAt(c), messages) },
		Row:     func(c *pregel.Cursor[V, M], rows []float64) []float64 { return p.Row(nodeAt(c), rows) },
	}
	if p.Init != nil {
		program.Init = func(c *pregel.Cursor[V, M]) { p.Init(nodeAt(c)) }
	}
	return pregel.Install(program, site)
}
