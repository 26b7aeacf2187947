// Package lma fits models to data by the Levenberg-Marquardt algorithm.
//
// [Method] plugs into gonum's optimize.Minimize, and [LeastSquares] turns a
// model into a problem for it. Nothing is random: one start gives one answer.
package lma

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
)

// ErrNotFinite says that the cost or a derivative is NaN or infinite at the start.
var ErrNotFinite = errors.New("lma: the problem is not finite at its start")

// Method is Levenberg-Marquardt with Marquardt's scaling and Nielsen's rule for
// the damping. The problem's Hessian should be J'J, as from [LeastSquares]. An
// iteration costs O(n³) for n parameters. The zero value is ready for use.
//
// Unless a limit in the settings ends it first, a run stops with one of
//   - optimize.GradientThreshold: the gradient is zero;
//   - optimize.FunctionConvergence: a step barely lowered the cost;
//   - optimize.StepConvergence: no step of any length lowers it;
//   - optimize.Failure, with [ErrNotFinite].
type Method struct {
	// Damping is the first damping factor. Zero means 1e-3.
	Damping float64
	// Tolerance is the relative change in cost or position that counts as
	// none. Zero means 1e-10.
	Tolerance float64

	status optimize.Status
}

var _ interface {
	optimize.Method
	optimize.Statuser
} = (*Method)(nil)

const (
	evaluateAll  = optimize.FuncEvaluation | optimize.GradEvaluation | optimize.HessEvaluation
	leastDamping = 1e-15
	mostDamping  = 1e30
)

// Uses implements optimize.Method.
func (*Method) Uses(has optimize.Available) (optimize.Available, error) {
	switch {
	case !has.Grad:
		return optimize.Available{}, optimize.ErrMissingGrad
	case !has.Hess:
		return optimize.Available{}, optimize.ErrMissingHess
	}
	return optimize.Available{Grad: true, Hess: true}, nil
}

// Init implements optimize.Method.
func (m *Method) Init(_, _ int) int {
	m.status = optimize.NotTerminated
	return 1
}

// Status says why the last run stopped.
func (m *Method) Status() (optimize.Status, error) {
	if m.status == optimize.Failure {
		return m.status, ErrNotFinite
	}
	return m.status, nil
}

// Run implements optimize.Method.
func (m *Method) Run(operations chan<- optimize.Task, results <-chan optimize.Task, tasks []optimize.Task) {
	task := tasks[0]
	ask := func(op optimize.Operation) bool {
		task.Op = op
		operations <- task
		return (<-results).Op != optimize.PostIteration
	}
	if m.status = m.descend(task.Location, ask); m.status != optimize.NotTerminated {
		ask(optimize.MethodDone)
	}
	// Minimize wants results drained before operations is closed.
	for open := true; open; {
		_, open = <-results
	}
	close(operations)
}

// descend iterates from at. Ask has an operation done on at, and returns false
// if the caller's limits end the run.
func (m *Method) descend(at *optimize.Location, ask func(optimize.Operation) bool) optimize.Status {
	if !ask(evaluateAll) {
		return optimize.NotTerminated
	}
	if !isFinite(at) {
		return optimize.Failure
	}
	if !ask(optimize.MajorIteration) {
		return optimize.NotTerminated
	}
	damping, raise, tolerance := cmp.Or(math.Abs(m.Damping), 1e-3), 2.0, cmp.Or(m.Tolerance, 1e-10)
	best := newQuadratic(len(at.X))
	best.moveTo(at)
	for damping < mostDamping {
		if floats.Norm(best.gradient, 1) == 0 {
			return optimize.GradientThreshold
		}
		if promised, ok := best.step(at.X, damping); ok {
			if slices.EqualFunc(at.X, best.x, func(a, b float64) bool { return math.Abs(a-b) <= tolerance*math.Abs(b) }) {
				break
			}
			if !ask(evaluateAll) {
				return optimize.NotTerminated
			}
			if gained := best.cost - at.F; gained > 0 && isFinite(at) {
				if !ask(optimize.MajorIteration) {
					return optimize.NotTerminated
				}
				if max(gained, promised) <= tolerance*math.Abs(best.cost) {
					return optimize.FunctionConvergence
				}
				best.moveTo(at)
				quality := 2*gained/promised - 1
				damping, raise = max(leastDamping, damping*max(1.0/3, 1-quality*quality*quality)), 2
				continue
			}
		}
		damping, raise = damping*raise, raise*2
	}
	return optimize.StepConvergence
}

func isFinite(at *optimize.Location) bool {
	sum := at.F + floats.Sum(at.Gradient) + mat.Trace(at.Hessian)
	return !math.IsNaN(sum) && !math.IsInf(sum, 0)
}

// A quadratic models the cost around the best point so far.
type quadratic struct {
	x, gradient []float64
	cost        float64
	hessian     *mat.SymDense
	// scale is the largest curvature seen along each parameter. Damping in
	// proportion to it makes steps independent of the parameters' units.
	scale []float64

	damped *mat.SymDense
}

func newQuadratic(n int) *quadratic {
	return &quadratic{
		x: make([]float64, n), gradient: make([]float64, n), scale: make([]float64, n),
		hessian: mat.NewSymDense(n, nil), damped: mat.NewSymDense(n, nil),
	}
}

func (q *quadratic) moveTo(at *optimize.Location) {
	q.cost = at.F
	copy(q.x, at.X)
	copy(q.gradient, at.Gradient)
	q.hessian.CopySym(at.Hessian)
	for i := range q.scale {
		q.scale[i] = max(q.scale[i], q.hessian.At(i, i))
	}
}

// step puts the damped minimum into to, and returns the fall in cost that the
// model promises there. It fails if the damping leaves the system singular.
func (q *quadratic) step(to []float64, damping float64) (promised float64, ok bool) {
	n := len(q.x)
	q.damped.CopySym(q.hessian)
	for i, scale := range q.scale {
		q.damped.SetSym(i, i, q.hessian.At(i, i)+damping*cmp.Or(scale, 1))
	}
	// Unlike mat.Cholesky, this spends no time on a condition number.
	factor, ok := lapack64.Potrf(q.damped.RawSymmetric())
	if !ok {
		return 0, false
	}
	copy(to, q.gradient)
	lapack64.Potrs(factor, blas64.General{Rows: n, Cols: 1, Stride: 1, Data: to})
	for i, back := range to {
		promised += back * (q.gradient[i] + damping*cmp.Or(q.scale[i], 1)*back) / 2
		to[i] = q.x[i] - back
	}
	return promised, promised > 0
}
