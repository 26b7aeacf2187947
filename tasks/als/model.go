package als

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex"
)

// The totals, each a sum of squared errors.
const (
	usedError = iota
	// runningError is that of the used ratings as of the items' last turn.
	runningError
	heldOutError
	// lastGain is what the last iteration took off the usedError.
	lastGain
)

// With biases, a squared length is also penalized by so many times the mean
// squared error: by the noise over the variance that is expected of a factor or
// a bias, in units of the ratings' variance.
const factorPrior, biasPrior = 14, 5

// With about so many ratings or fewer, that part fades, or it would leave
// nothing of the factors.
const fewRatings = 1000

type (
	node    = vertex.Vertex[float64]
	ratings = vertex.In[float64]
)

// A model's value at a vertex is its factors and, with biases, its bias and then
// its part of the running error. It fits the ratings less their mean then.
type model struct {
	Options
	split
	summary   summary
	tolerance float64
	unknowns  int // the factors and the bias
	limit     int // on iterations
}

func program(job vertex.Job[Options]) vertex.Program {
	m := &model{job.Options, splitOf(job), summaryOf(job), job.Tolerance, job.Options.Rank, job.Iterations}
	p := vertex.GAS[float64, float64]{
		Second: m.isItem, Init: m.init, Gather: m.gather, Merge: floats.Add, Apply: m.apply,
		Measure: m.measure, Report: m.report, Row: m.row, Width: m.Rank,
	}
	for i := range m.Rank {
		p.Columns = append(p.Columns, tasks.Column{Name: fmt.Sprintf("f%d", i+1)})
	}
	if m.Biases {
		m.unknowns++
		p.Width += 2
		p.Gather = m.gatherWithBiases
		p.Columns = append(p.Columns, tasks.Column{Name: "bias"})
	}
	p.SumWidth = m.unknowns*m.unknowns + m.unknowns + 2
	return p
}

func (m *model) init(v *node) {
	for i := range m.Rank {
		v.Vector()[i] = m.random(math.MaxUint32-uint32(i), v.ID()) - 0.5
	}
	if !m.Biases {
		*v.Value() = 1 // so that the first fit finds the users' means
	}
	v.Activate(0)
}

// equations are a view of a sum: the normal equations of one vertex.
type equations struct {
	matrix, right []float64 // only the matrix's upper triangle is filled
	// count is of the ratings, and squares the sum of the squares of what is to be fitted.
	count, squares *float64
}

func (m *model) equations(sum []float64) equations {
	n := m.unknowns
	return equations{sum[:n*n], sum[n*n:][:n], &sum[n*n+n], &sum[n*n+n+1]}
}

// add adds a neighbour's factors, and the part of its rating that they are to explain.
func (e equations) add(factors []float64, target float64) {
	for row, x := range factors {
		floats.AddScaled(e.matrix[row*len(e.right):][row:len(factors)], x, factors[row:])
	}
	floats.AddScaled(e.right[:len(factors)], target, factors)
	*e.count++
}

// misses returns the squared errors of x, y·y - 2x·b + x·Ax. Without biases y·y is left out.
func (e equations) misses(x []float64) float64 {
	sum := *e.squares
	for i, xi := range x {
		row := e.matrix[i*len(x):][i:len(x)]
		sum += xi * (2*floats.Dot(row, x[i:]) - row[0]*xi - 2*e.right[i])
	}
	return sum
}

func (m *model) gather(v *node, in *ratings, sum []float64) {
	e := m.equations(sum)
	for i := range in.Len() {
		if m.holdout == 0 || !m.heldOut(v.ID(), in.ID(i)) {
			e.add(in.Vector(i), in.Weight(i)/m.summary.unit)
		}
	}
}

// gatherWithBiases treats the bias as a last factor, which is 1 in every neighbour.
func (m *model) gatherWithBiases(v *node, in *ratings, sum []float64) {
	e, bias := m.equations(sum), m.Rank
	for i := range in.Len() {
		if m.heldOut(v.ID(), in.ID(i)) {
			continue
		}
		other := in.Vector(i)
		target := in.Weight(i)/m.summary.unit - m.summary.mean - other[bias]
		e.add(other[:bias], target)
		for row, x := range other[:bias] {
			e.matrix[row*m.unknowns+bias] += x
		}
		e.matrix[len(e.matrix)-1]++
		e.right[bias] += target
		*e.squares += target * target
	}
}

// penalty returns the penalty on the square of unknown i.
func (m *model) penalty(i int, count, noise float64) float64 {
	if i == m.Rank {
		return m.Regularization + biasPrior*noise
	}
	return m.Regularization*max(count, 1) + factorPrior*noise
}

func (m *model) apply(v *node, sum []float64) (changed bool) {
	e, n, noise := m.equations(sum), m.unknowns, 0.0
	if m.Biases {
		noise = max(v.Total(runningError), 0) / (m.summary.used + fewRatings)
	}
	last, before := v.Iteration() == m.limit-1, 0.0
	if last {
		before = e.misses(v.Vector()[:n])
	}
	for i := range n {
		// A smaller penalty would drown in rounding, and leave the system singular.
		diagonal := &e.matrix[i*n+i]
		*diagonal += max(m.penalty(i, *e.count, noise), *diagonal/1e13)
	}
	var right [mostRank + 1]float64
	copy(right[:], e.right)
	var lapack gonum.Implementation
	if !lapack.Dpotf2(blas.Upper, n, e.matrix, n) {
		return false
	}
	solution, value := e.right, v.Vector()
	lapack.Dpotrs(blas.Upper, n, 1, e.matrix, n, solution, 1)
	if floats.Distance(solution, value[:n], math.Inf(1)) <= m.tolerance {
		return false
	}
	copy(value, solution)
	// At the solution x of (A+P)x = b, the squared errors add up to y·y - x·b - x·Px.
	misses := *e.squares
	for i, x := range solution {
		misses -= x * (right[i] + m.penalty(i, *e.count, noise)*x)
	}
	if last {
		v.Add(lastGain, before-misses)
	}
	if m.Biases && m.isItem(v.ID()) {
		v.Add(runningError, misses-value[n])
		value[n] = misses
	}
	return true
}

// predict returns a rating in the model's unit.
func (m *model) predict(a, b []float64) float64 {
	product := floats.Dot(a[:m.Rank], b[:m.Rank])
	if m.Biases {
		return product + m.summary.mean + a[m.Rank] + b[m.Rank]
	}
	return product
}

// unseen reports whether a vector is that of a user or an item without ratings.
func unseen(vector []float64) bool {
	return !slices.ContainsFunc(vector, func(x float64) bool { return x != 0 })
}

// measure counts each rating at its item.
func (m *model) measure(v *node, in *ratings) {
	for i := 0; i < in.Len() && m.isItem(v.ID()); i++ {
		total, guess := usedError, m.predict(v.Vector(), in.Vector(i))
		if m.heldOut(v.ID(), in.ID(i)) {
			total = heldOutError
			if !m.Biases && (unseen(v.Vector()) || unseen(in.Vector(i))) {
				guess = m.summary.mean
			}
		}
		miss := guess - in.Weight(i)/m.summary.unit
		v.Add(total, miss*miss)
	}
}

func (m *model) report(totals vertex.Totals) map[string]float64 {
	s, figures := m.summary, map[string]float64{}
	if s.used > 0 {
		figures[trainingFigure] = math.Sqrt(totals[usedError]/s.used) * s.unit
	}
	if before := totals[usedError] + totals[lastGain]; before > 0 {
		figures[improvementFigure] = 1 - math.Sqrt(totals[usedError]/before)
	}
	if s.heldOut > 0 {
		figures[heldOutFigure] = math.Sqrt(totals[heldOutError]/s.heldOut) * s.unit
		figures[baselineFigure] = s.baseline * s.unit
	}
	return figures
}

// row gives each side half of the unit, and half of the mean.
func (m *model) row(v *node, rows []float64) []float64 {
	root := math.Sqrt(m.summary.unit)
	for _, factor := range v.Vector()[:m.Rank] {
		rows = append(rows, factor*root)
	}
	if m.Biases {
		rows = append(rows, (v.Vector()[m.Rank]+m.summary.mean/2)*m.summary.unit)
	}
	return rows
}
