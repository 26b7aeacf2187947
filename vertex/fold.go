package vertex

import (
	"cmp"
	"errors"

	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex/internal/gas"
	"github.com/volley/volley/vertex/internal/unionfind"
)

// A Fold is a [GAS] program whose value is one number and whose gather is built
// in. The work per edge is a tight loop under every plan, and outside
// serializable mode the edges may be on disk.
type Fold struct {
	Gather Gather
	// Init returns the first value, and activates the vertex if it is to be updated.
	Init func(v *Vertex[float64]) float64
	// Apply returns the next value. If that differs, the neighbours are activated.
	// The bulk and auto plans also call it for vertices that are not active.
	Apply func(v *Vertex[float64], value, gathered float64) float64
	// Reweigh, if set, replaces the weight of each arc of a weighted graph, given
	// the [Vertex.ID] that it leaves. The edges must then fit in memory.
	Reweigh func(from uint32, weight float64) float64

	Columns []tasks.Column
	// Row appends any number of rows about the vertex, a value for each column.
	Row func(v *Vertex[float64], rows []float64) []float64

	// Update says which plans are safe. A [Sum] may be declared [Linear], and a
	// minimum [Monotonic] if Apply never raises a value.
	Update Property
	// Lockstep updates every vertex in each of exactly [Schedule.Iterations]
	// synchronous rounds, so that Apply may depend on the [Totals].
	Lockstep bool
	// Components declares that the one column ends as the least [Vertex.ID] in the
	// vertex's connected component. On an undirected graph that is partitioned or on
	// disk, the auto plan then finds it by union-find, and calls none of the functions.
	Components bool
}

// A Gather is what a [Fold] computes over the arcs that reach a vertex.
type Gather uint8

// The gathers. An arc without a weight weighs 1, and the minimum of no arcs is +Inf.
const (
	Sum     = Gather(gas.Sum)     // the sum of the neighbours' values, each times its arc's weight
	Min     = Gather(gas.Min)     // the least of the neighbours' values
	MinPlus = Gather(gas.MinPlus) // the least of the neighbours' values, each plus its arc's weight
)

func (f Fold) plan(s setting, input tasks.Input) (tasks.Plan, error) {
	switch {
	case f.Init == nil || f.Apply == nil || f.Row == nil || f.Gather > MinPlus:
		return tasks.Plan{}, errors.New("a Fold program needs a Gather, Init, Apply and Row")
	case f.Update != 0 && (f.Update == Linear) != (f.Gather == Sum):
		return tasks.Plan{}, errors.New("a Fold's sum cannot be Monotonic, nor its minimum Linear")
	case f.Components && len(f.Columns) != 1:
		return tasks.Plan{}, errors.New("a Fold that finds Components must have one column")
	}
	plan, err := planGAS(f.erase(), f.Update, f.Columns, s, input)
	if f.unites(s, input.Partitioned && input.Workers > 1 || input.Streamed) {
		// A parent and a head, and as much again twice over for the frames of a round.
		plan.Method, plan.Footprint = "union-find", tasks.Footprint{Vertex: 24}
		input.Ignore("union-find has no rounds, and one thread in each partition", "barrier", "scheduler", "threads")
	}
	return plan, err
}

// unites reports whether union-find takes the place of rounds. On a whole graph
// in memory, a flood is as quick along long paths.
func (f Fold) unites(s setting, partitionedOrStreamed bool) bool {
	return f.Components && partitionedOrStreamed && s.undirected && s.Iterations == 0 && cmp.Or(s.Plan, AutoPlan) == AutoPlan
}

func (f Fold) install(s setting, site tasks.Site) (tasks.Launcher, error) {
	if p := site.Partition; f.unites(s, p.Workers > 1 || p.Edges.Resident() == nil) {
		return unionfind.Launcher(p), nil
	}
	return installGAS(f.erase(), s, site), nil
}

func (f Fold) settles() bool { return !f.Lockstep }

func (f Fold) erase() gas.Program {
	fold := gas.Fold{Combiner: gas.Combiner(f.Gather), Apply: func(c *gas.Cursor, value, gathered float64) float64 {
		return f.Apply(vertexAt[float64](c), value, gathered)
	}}
	p := fold.Program()
	p.Columns, p.Caches, p.Global, p.Reweigh = len(f.Columns), f.Update != 0, f.Lockstep, f.Reweigh
	p.Init = func(c *gas.Cursor) {
		v := vertexAt[float64](c)
		*v.Value() = f.Init(v)
	}
	p.Row = func(c *gas.Cursor, rows []float64) []float64 { return f.Row(vertexAt[float64](c), rows) }
	return p
}
