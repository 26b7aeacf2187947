package lma

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
)

// A Residual returns the model's error at data point i under the parameters x,
// and fills gradient with the error's derivative by each parameter.
type Residual func(i int, x, gradient []float64) float64

// LeastSquares returns the problem of minimizing half the sum of the squared
// residuals at so many points, with J'J as its Hessian. The problem must not be
// evaluated concurrently.
func LeastSquares(points int, residual Residual) optimize.Problem {
	s := &squares{points: points, residual: residual}
	return optimize.Problem{
		Func: func(x []float64) float64 { return s.at(x).cost },
		Grad: func(gradient, x []float64) { copy(gradient, s.at(x).gradient) },
		Hess: func(hessian *mat.SymDense, x []float64) { hessian.CopySym(s.at(x).hessian) },
	}
}

// squares keeps the sums at the last position, so that the cost, the gradient
// and the Hessian take one pass over the data between them.
type squares struct {
	points   int
	residual Residual

	x, row, gradient []float64
	cost             float64
	hessian          *mat.SymDense
}

func (s *squares) at(x []float64) *squares {
	if slices.Equal(x, s.x) {
		return s
	}
	n := len(x)
	if n != len(s.x) {
		s.x, s.row, s.gradient = make([]float64, n), make([]float64, n), make([]float64, n)
		s.hessian = mat.NewSymDense(n, nil)
	}
	copy(s.x, x)
	s.cost = 0
	clear(s.gradient)
	s.hessian.Zero()
	row := mat.NewVecDense(n, s.row)
	for i := range s.points {
		r := s.residual(i, x, s.row)
		s.cost += r * r / 2
		floats.AddScaled(s.gradient, r, s.row)
		s.hessian.SymRankOne(s.hessian, 1, row)
	}
	return s
}
