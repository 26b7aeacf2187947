package lma_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/stat"

	"github.com/volley/volley/lma"
)

var workloads = []float64{2, 4, 8, 16, 32, 64, 128, 256, 512}

// power is the problem of fitting a*x^b + c.
func power(xs []float64, y func(x float64) float64) optimize.Problem {
	ys := make([]float64, len(xs))
	for i, x := range xs {
		ys[i] = y(x)
	}
	return lma.LeastSquares(len(xs), func(i int, p, gradient []float64) float64 {
		raised := math.Pow(xs[i], p[1])
		gradient[0], gradient[1], gradient[2] = raised, p[0]*raised*math.Log(xs[i]), 1
		return p[0]*raised + p[2] - ys[i]
	})
}

func rosenbrock() optimize.Problem {
	return lma.LeastSquares(2, func(i int, x, gradient []float64) float64 {
		if i == 0 {
			gradient[0], gradient[1] = -20*x[0], 10
			return 10 * (x[1] - x[0]*x[0])
		}
		gradient[0], gradient[1] = -1, 0
		return 1 - x[0]
	})
}

func solve(t testing.TB, problem optimize.Problem, start ...float64) *optimize.Result {
	t.Helper()
	result, err := optimize.Minimize(problem, start, nil, &lma.Method{})
	if err != nil || result.Status.Early() {
		t.Fatalf("stopped with %v, %v", result.Status, err)
	}
	return result
}

func Example() {
	hours, cells := []float64{0, 1, 2, 3}, []float64{5, 10, 20, 40}
	problem := lma.LeastSquares(len(hours), func(i int, x, gradient []float64) float64 {
		growth := math.Exp(x[1] * hours[i])
		gradient[0], gradient[1] = growth, x[0]*hours[i]*growth
		return x[0]*growth - cells[i]
	})
	result, err := optimize.Minimize(problem, []float64{1, 0}, nil, &lma.Method{})
	fmt.Printf("%.3f %v\n", result.X, err)
	// Output: [5.000 0.693] <nil>
}

func TestRecoversKnownCurvesInAnyUnits(t *testing.T) {
	for _, want := range [][]float64{{3, 1, 10}, {40, 0.5, -7}, {0.2, 1.8, 100}, {7e8, 1.1, 3e9}, {2e-9, 0.8, 1e-8}} {
		problem := power(workloads, func(x float64) float64 { return want[0]*math.Pow(x, want[1]) + want[2] })
		got := solve(t, problem, want[0]/10, 1.3, 0).X
		if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a/b-1) < 1e-6 }) {
			t.Errorf("got %g, want %g", got, want)
		}
	}
}

func TestFollowsACurvedValleyTheSameWayEachTime(t *testing.T) {
	first, again := solve(t, rosenbrock(), -1.2, 1), solve(t, rosenbrock(), -1.2, 1)
	if !floats.EqualApprox(first.X, []float64{1, 1}, 1e-8) || first.FuncEvaluations > 50 {
		t.Errorf("reached %g in %d evaluations", first.X, first.FuncEvaluations)
	}
	if !slices.Equal(first.X, again.X) {
		t.Errorf("reached %g, then %g", first.X, again.X)
	}
}

func TestNoisyLineAgreesWithRegression(t *testing.T) {
	random, ys := rand.New(rand.NewPCG(1, 1)), make([]float64, len(workloads))
	for i, x := range workloads {
		ys[i] = 3*x + 50 + 20*random.NormFloat64()
	}
	got := solve(t, lma.LeastSquares(len(ys), func(i int, p, gradient []float64) float64 {
		gradient[0], gradient[1] = 1, workloads[i]
		return p[0] + p[1]*workloads[i] - ys[i]
	}), 0, 0).X
	if intercept, slope := stat.LinearRegression(workloads, ys, nil, false); !floats.EqualApprox(got, []float64{intercept, slope}, 1e-6) {
		t.Errorf("got %g, want %g and %g", got, intercept, slope)
	}
}

func TestNoisyCurveIsAMinimumByAnotherMethod(t *testing.T) {
	for seed := range uint64(10) {
		random := rand.New(rand.NewPCG(seed, 2))
		problem := power(workloads, func(x float64) float64 { return (5*math.Pow(x, 0.9) + 40) * (1 + 0.03*random.NormFloat64()) })
		got := solve(t, problem, 1, 1, 0)
		other, err := optimize.Minimize(problem, []float64{5, 0.9, 40}, nil, &optimize.NelderMead{})
		if err != nil || got.F > other.F*(1+1e-6) {
			t.Errorf("seed %d: cost %g, but Nelder-Mead reaches %g (%v)", seed, got.F, other.F, err)
		}
	}
}

func TestDegenerateDataIsStillFitted(t *testing.T) {
	seven := func(float64) float64 { return 7 }
	for name, problem := range map[string]optimize.Problem{
		"flat":                power(workloads, seven),
		"zero":                power(workloads, func(float64) float64 { return 0 }),
		"one point":           power([]float64{4}, seven),
		"one point, repeated": power([]float64{4, 4, 4, 4}, seven),
		"exponent is idle":    power([]float64{1}, seven),
		"no points":           power(nil, seven),
	} {
		if got := solve(t, problem, 1, 1, 1); !(got.F < 1e-12) {
			t.Errorf("%s: cost %g at %g", name, got.F, got.X)
		}
	}
}

func logarithm() optimize.Problem {
	return lma.LeastSquares(1, func(_ int, x, gradient []float64) float64 {
		gradient[0] = 1 / x[0]
		return math.Log(x[0])
	})
}

func TestBacksOffWhereTheModelIsUndefined(t *testing.T) {
	if got := solve(t, logarithm(), 100).X[0]; math.Abs(got-1) > 1e-8 {
		t.Errorf("reached %g", got)
	}
}

func TestStopReasons(t *testing.T) {
	scattered := power(workloads, func(x float64) float64 { return x + 9*math.Sin(x) })
	method := &lma.Method{}
	for _, c := range []struct {
		problem  optimize.Problem
		start    []float64
		settings optimize.Settings
		want     optimize.Status
	}{
		{logarithm(), []float64{-1}, optimize.Settings{}, optimize.Failure},
		{rosenbrock(), []float64{1, 1}, optimize.Settings{}, optimize.GradientThreshold},
		{rosenbrock(), []float64{-1.2, 1}, optimize.Settings{}, optimize.StepConvergence},
		{scattered, []float64{1, 1, 1}, optimize.Settings{}, optimize.FunctionConvergence},
		{rosenbrock(), []float64{-1.2, 1}, optimize.Settings{MajorIterations: 1}, optimize.IterationLimit},
		{rosenbrock(), []float64{-1.2, 1}, optimize.Settings{MajorIterations: 3}, optimize.IterationLimit},
		{rosenbrock(), []float64{-1.2, 1}, optimize.Settings{FuncEvaluations: 1}, optimize.FunctionEvaluationLimit},
		{rosenbrock(), []float64{-1.2, 1}, optimize.Settings{FuncEvaluations: 4}, optimize.FunctionEvaluationLimit},
	} {
		result, err := optimize.Minimize(c.problem, c.start, &c.settings, method)
		if result.Status != c.want || errors.Is(err, lma.ErrNotFinite) != (c.want == optimize.Failure) {
			t.Errorf("stopped with %v, %v; want %v", result.Status, err, c.want)
		}
	}
}

func TestNeedsBothDerivatives(t *testing.T) {
	for has, want := range map[optimize.Available]error{
		{}: optimize.ErrMissingGrad, {Grad: true}: optimize.ErrMissingHess, {Grad: true, Hess: true}: nil,
	} {
		if _, err := new(lma.Method).Uses(has); !errors.Is(err, want) {
			t.Errorf("%+v: %v", has, err)
		}
	}
}

func BenchmarkPowerCurve(b *testing.B) {
	problem := power(workloads, func(x float64) float64 { return 5*math.Pow(x, 0.9) + 40 })
	for b.Loop() {
		solve(b, problem, 3, 1, 0)
	}
}
