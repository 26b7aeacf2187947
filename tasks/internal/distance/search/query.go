// Package search holds what the distance methods share: the question, its form
// on one partition, and the writer that turns distances into rows.
//
// The methods agree to the last bit because a distance has one definition: the
// least, over all paths, of the weights added up in float64 from the source on.
// Rounding is monotonic, so every order of relaxing arcs ends at that number.
// Packages backward and phast add in other orders, so they serve only where sums
// are exact or the job allows it.
package search

import (
	"math"

	"github.com/volley/volley/tasks"
)

// Options say which rows a job wants.
type Options struct {
	// Limit is the greatest distance that has a row; +Inf for no limit.
	Limit float64
	// Neighbourhood asks for khop's rows, which leave out the source and whose
	// summary is only a count.
	Neighbourhood bool
	// Summary folds the rows of a source into one, and Paths adds each
	// vertex's predecessor. At most one is set.
	Summary, Paths bool
	// Harmonic adds the sum of 1/distance to a summary.
	Harmonic bool
	// Top, if positive, keeps only so many of a source's nearest targets. It
	// does not go with Summary.
	Top int64
}

// A Query is everything besides the graph and the sources that rows depend on.
type Query struct {
	Options
	// Targets, if there are any, are the only vertices that have rows. They are
	// distinct and in vertex order.
	Targets []uint32
	// TargetEnds, if set, cuts Targets into such a list for each source.
	TargetEnds []uint32
	// Origins, if there are any, take the place of the job's one source. The
	// search starts from all at once, and each row says which is nearest. They
	// go with neither Summary, Top nor TargetEnds.
	Origins []uint32
	// ReorderSums allows methods that add weights in another order. It is for the
	// planner alone, and is not encoded.
	ReorderSums bool
}

// Result describes the rows that the kernels give.
//
// With Top, a row holds minus the distance, so that the engine ranks the nearest
// first. With Top and Paths, each worker gives the paths to its own nearest
// targets, among which are the nearest of all.
func (q Query) Result() tasks.Result {
	shape, columns := tasks.Pairs, []tasks.Column{{Name: "distance"}}
	switch {
	case q.Neighbourhood && q.Summary:
		shape, columns = tasks.Summary, []tasks.Column{{Name: "count", Kind: tasks.Whole}}
	case q.Neighbourhood:
		columns = []tasks.Column{{Name: "hops", Kind: tasks.Whole}}
	case q.Summary:
		shape = tasks.Summary
		columns = []tasks.Column{{Name: "reached", Kind: tasks.Whole}, {Name: "total"}, {Name: "farthest", Greatest: true}}
	case q.Paths:
		columns = append(columns, tasks.Column{Name: "previous", Kind: tasks.Vertex})
	case q.Top > 0:
		return tasks.Result{Shape: tasks.Ranked, Columns: columns, Top: int(q.Top)}
	}
	if q.Harmonic {
		columns = append(columns, tasks.Column{Name: "harmonic"})
	}
	if len(q.Origins) > 0 {
		columns = append(columns, tasks.Column{Name: "origin", Kind: tasks.Whole})
	}
	return tasks.Result{Shape: shape, Columns: columns}
}

// NeedsTrees reports whether the rows come from shortest-path trees.
func (q Query) NeedsTrees() bool { return q.Paths || len(q.Origins) > 0 }

// HopLimit is the limit on a graph without weights.
func (o Options) HopLimit() uint32 { return uint32(min(o.Limit, math.MaxUint32)) }

// A Label is the bits of a distance. Labels order as distances do, and unlike
// floats they are compared and selected without branches.
type Label = uint64

// LabelOf returns the label of a distance.
func LabelOf(distance float64) Label { return math.Float64bits(distance) }

// DistanceOf returns the distance of a label.
func DistanceOf(l Label) float64 { return math.Float64frombits(l) }

// Unreached returns the label just beyond the limit. A search starts with it
// everywhere, and so accepts no longer path without ever testing the limit.
func (o Options) Unreached() Label { return LabelOf(o.Limit) + 1 }
