package vertex

import (
	"cmp"
	"errors"

	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex/internal/flat"
	"github.com/volley/volley/vertex/internal/gas"
)

// A GAS is a gather-apply-scatter program, as in Gonzalez and others,
// "PowerGraph" (2012). A value is Width items of V, and a sum SumWidth items of A.
//
// An update gathers a sum over the vertex's incoming arcs, applies it to the
// value, and scatters along the outgoing arcs. The job ends when no vertex is
// active. It needs its part of the edges in memory.
type GAS[V, A any] struct {
	// Width and SumWidth are 1 if left at zero.
	Width, SumWidth int
	// EdgeWidth is how many numbers each end of an edge may leave on it for the
	// other. They start at zero. The graph must be undirected, and loses its self-loops.
	// Parallel edges come one after another, on the same worker.
	EdgeWidth int

	// Init sets a value, which starts at zero, and activates the vertex if it is to be updated.
	Init func(v *Vertex[V])
	// Gather merges some of the arcs into sum. The zero sum must stand for no arcs.
	Gather func(v *Vertex[V], in *In[V], sum []A)
	// Merge merges part into sum. The order must not matter.
	Merge func(sum, part []A)
	// Apply updates the value, and may use sum as scratch. Neighbours are sure
	// to see the value only if it reports a change, and then Scatter follows.
	Apply func(v *Vertex[V], sum []A) (changed bool)
	// Scatter activates those neighbours that need it. If nil, that is all.
	Scatter func(v *Vertex[V], out *Out[A])

	Columns []tasks.Column
	// Row appends any number of rows about the vertex, a value for each column.
	Row func(v *Vertex[V], rows []float64) []float64

	// Update says which plans are safe. It counts if Scatter uses [Out.Post].
	Update Property
	// Second makes the two sides of a bipartite graph take turns, and says which
	// vertices wait for the second. An iteration is then a turn of each.
	Second func(id uint32) bool
	// Progress is for a program that may never converge if neighbours are
	// updated at once. It returns a measure, not below zero, that rises as the
	// answer nears. The program runs serializably, or in hybrid mode does so
	// from when synchronous rounds stop raising the measure.
	Progress func(Totals) float64
	// Measure is called at the end, like Gather, to add to the totals.
	Measure func(v *Vertex[V], in *In[V])
	// Report returns figures for the job's report, from the final totals.
	Report func(Totals) map[string]float64
}

func (g GAS[V, A]) plan(s setting, input tasks.Input) (tasks.Plan, error) {
	if g.Init == nil || g.Gather == nil || g.Merge == nil || g.Apply == nil || g.Row == nil {
		return tasks.Plan{}, errors.New("a GAS program needs Init, Gather, Merge, Apply and Row")
	}
	if err := cmp.Or(checkType[V]("value", cmp.Or(g.Width, 1)), checkType[A]("sum", cmp.Or(g.SumWidth, 1)), checkType[float64]("edge", g.EdgeWidth)); err != nil {
		return tasks.Plan{}, err
	}
	return planGAS(g.erase(), g.Update, g.Columns, s, input)
}

func (g GAS[V, A]) install(s setting, site tasks.Site) (tasks.Launcher, error) {
	return installGAS(g.erase(), s, site), nil
}

func (GAS[V, A]) settles() bool { return true }

func (g GAS[V, A]) erase() gas.Program {
	width, sumWidth := max(g.Width, 1), max(g.SumWidth, 1)
	p := gas.Program{
		ValueItems: width, ValueWords: max(flat.Words[V](width), 1),
		SumItems: sumWidth, SumWords: max(flat.Words[A](sumWidth), 1),
		MessageWords: g.EdgeWidth, Columns: len(g.Columns), Caches: g.Update != 0 && g.Scatter != nil,
		Second: g.Second, Progress: g.Progress, Report: g.Report,

		Init: func(c *gas.Cursor) { g.Init(vertexAt[V](c)) },
		Gather: func(c *gas.Cursor, sum []uint64) {
			g.Gather(vertexAt[V](c), arcsInto[V](c), flat.View[A](sum, sumWidth))
		},
		Merge: func(sum, part []uint64) { g.Merge(flat.View[A](sum, sumWidth), flat.View[A](part, sumWidth)) },
		Apply: func(c *gas.Cursor, sum []uint64) bool { return g.Apply(vertexAt[V](c), flat.View[A](sum, sumWidth)) },
		Row:   func(c *gas.Cursor, rows []float64) []float64 { return g.Row(vertexAt[V](c), rows) },
	}
	if g.Scatter != nil {
		p.Scatter = func(c *gas.Cursor) { g.Scatter(vertexAt[V](c), arcsOutOf[A](c)) }
	}
	if g.Measure != nil {
		p.Measure = func(c *gas.Cursor) { g.Measure(vertexAt[V](c), arcsInto[V](c)) }
	}
	return p
}
