// Package als factors a table of ratings by alternating least squares. Each
// user and each item gets a vector, such that the dot product of two predicts
// the rating.
//
// With the items' vectors fixed, the best vector for a user solves a small
// linear system, and the other way round. So the two sides take turns. The
// penalty on a vector's length grows with its number of ratings, as in Zhou and
// others, "Large-Scale Parallel Collaborative Filtering for the Netflix Prize"
// (2008). The report gives the root mean square error on the ratings that were
// used, and on any that were held out.
package als

import (
	"flag"
	"fmt"
	"math"
	"sort"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex"
)

// Options are the options of the task.
type Options struct {
	// Rank is the length of the vectors.
	Rank int
	// Regularization is the penalty on a vector's squared length, per rating.
	Regularization float64
	// Holdout is the share of the ratings, chosen by the seed, that only test the fit.
	Holdout float64
}

// New returns the task with its default options.
func New() *vertex.Task[Options] {
	return &vertex.Task[Options]{
		Info: tasks.Info{
			Name: "als", WholeGraph: true, Undirected: true, Bipartite: true, SignedWeights: true,
			Summary: "Factor a table of user,item,rating by alternating least squares",
			Example: "volley als ratings.csv --rank 2",
		},
		Options:   Options{Rank: 10, Regularization: 0.05},
		Schedule:  vertex.Schedule{Iterations: 20, Tolerance: 1e-6},
		Footprint: func(o Options) tasks.Footprint { return tasks.Footprint{Vertex: float64(8*o.Rank + 32), Arc: 12} },
		Bind: func(flags *flag.FlagSet, o *Options) {
			flags.IntVar(&o.Rank, "rank", o.Rank, "give each user and item `R` factors")
			flags.Float64Var(&o.Regularization, "regularization", o.Regularization, "penalize long vectors by `L` for each rating")
			flags.Float64Var(&o.Holdout, "holdout", o.Holdout, "keep this `SHARE` of the ratings out of the fit, and report the error on them")
		},
		Check: check, Prepare: findSides, Program: program,
	}
}

const (
	mostRank = 120
	// Beyond this, sums of squares could overflow.
	largestRating = 1e50
)

func check(o Options) error {
	switch {
	case o.Rank < 1 || o.Rank > mostRank:
		return fmt.Errorf("--rank must be from 1 to %d, not %d", mostRank, o.Rank)
	case !(o.Regularization > 0) || math.IsInf(o.Regularization, 1):
		return fmt.Errorf("--regularization must be above 0, not %v", o.Regularization)
	case !(o.Holdout >= 0 && o.Holdout < 1):
		return fmt.Errorf("--holdout must be at least 0 and below 1, not %v", o.Holdout)
	}
	return nil
}

// findSides sets the job's data to the range of the items. Each side's ids have
// their own prefix, so each side is one run of the vertex order.
func findSides(input tasks.Input, job *vertex.Job[Options]) error {
	ids := input.Graph.IDs
	first, bipartite := ids.Side(0)
	if !bipartite {
		return vertex.Refuse("als needs rows of user,item,rating, or a graph imported with --bipartite")
	}
	if input.Graph.MaxWeight > largestRating {
		return vertex.Refuse("a rating of %v is too large for als; scale the ratings down", input.Graph.MaxWeight)
	}
	middle := sort.Search(ids.Len(), func(v int) bool {
		side, _ := ids.Side(uint32(v))
		return side != first
	})
	if job.Data = []float64{float64(middle), float64(ids.Len())}; first == 1 {
		job.Data = []float64{0, float64(middle)}
	}
	return nil
}

// The totals: squared errors, then their number, for used and for held-out ratings.
const (
	usedError    = 0
	heldOutError = 2
)

type (
	node    = vertex.Vertex[float64]
	ratings = vertex.In[float64]
	model   struct{ vertex.Job[Options] }
)

func program(job vertex.Job[Options]) vertex.Program {
	m, rank := &model{job}, job.Options.Rank
	p := vertex.GAS[float64, float64]{
		Width: rank, SumWidth: rank*rank + rank + 1,
		Second: m.isItem, Init: m.init, Gather: m.gather, Merge: floats.Add, Apply: m.apply,
		Measure: m.measure, Report: report,
		Row: func(v *node, rows []float64) []float64 { return append(rows, v.Vector()...) },
	}
	for i := range rank {
		p.Columns = append(p.Columns, tasks.Column{Name: fmt.Sprintf("f%d", i+1)})
	}
	return p
}

func (m *model) isItem(id uint32) bool { return float64(id) >= m.Data[0] && float64(id) < m.Data[1] }

// random returns a number from 0 up to 1 that depends on the seed, a and b alone.
func (m *model) random(a, b uint32) float64 {
	x := m.Seed*0x9e3779b97f4a7c15 + (uint64(a)<<32 | uint64(b))
	for range 2 {
		x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
		x = (x ^ x>>27) * 0x94d049bb133111eb
	}
	return float64((x^x>>31)>>11) / (1 << 53)
}

func (m *model) heldOut(v *node, in *ratings, i int) bool {
	return m.Options.Holdout > 0 && m.random(min(v.ID(), in.ID(i)), max(v.ID(), in.ID(i))) < m.Options.Holdout
}

// init starts the first factor at 1, so that the first fit finds the users' means.
func (m *model) init(v *node) {
	for i := range v.Vector() {
		v.Vector()[i] = m.random(math.MaxUint32-uint32(i), v.ID()) - 0.5
	}
	*v.Value() = 1
	v.Activate(0)
}

// system splits a sum into the upper triangle of the normal equations' matrix,
// their right-hand side, and the number of ratings.
func (m *model) system(sum []float64) (matrix, right []float64, count *float64) {
	rank := m.Options.Rank
	return sum[:rank*rank], sum[rank*rank:][:rank], &sum[rank*rank+rank]
}

func (m *model) gather(v *node, in *ratings, sum []float64) {
	matrix, right, count := m.system(sum)
	for i := range in.Len() {
		if m.heldOut(v, in, i) {
			continue
		}
		other := in.Vector(i)
		for row, x := range other {
			floats.AddScaled(matrix[row*len(other):][row:len(other)], x, other[row:])
		}
		floats.AddScaled(right, in.Weight(i), other)
		*count++
	}
}

func (m *model) apply(v *node, sum []float64) (changed bool) {
	rank := m.Options.Rank
	matrix, solution, count := m.system(sum)
	for i := range rank {
		matrix[i*rank+i] += m.Options.Regularization * max(*count, 1)
	}
	var lapack gonum.Implementation
	if !lapack.Dpotf2(blas.Upper, rank, matrix, rank) {
		return false // rounding has drowned the penalty
	}
	lapack.Dpotrs(blas.Upper, rank, 1, matrix, rank, solution, 1)
	if changed = floats.Distance(solution, v.Vector(), math.Inf(1)) > m.Tolerance; changed {
		copy(v.Vector(), solution)
	}
	return changed
}

// measure counts each rating at its item.
func (m *model) measure(v *node, in *ratings) {
	for i := 0; i < in.Len() && m.isItem(v.ID()); i++ {
		total, miss := usedError, floats.Dot(v.Vector(), in.Vector(i))-in.Weight(i)
		if m.heldOut(v, in, i) {
			total = heldOutError
		}
		v.Add(total, miss*miss)
		v.Add(total+1, 1)
	}
}

func report(totals vertex.Totals) map[string]float64 {
	figures := map[string]float64{}
	for name, total := range map[string]int{"training_rmse": usedError, "held_out_rmse": heldOutError} {
		if rmse := math.Sqrt(totals[total] / totals[total+1]); rmse < math.Inf(1) { // NaN if there are none
			figures[name] = rmse
		}
	}
	return figures
}
