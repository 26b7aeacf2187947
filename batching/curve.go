package batching

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"

	"github.com/volley/volley/lma"
)

// A Curve is A*W^B + C for a workload W: the paper's equation 2.
type Curve struct{ A, B, C float64 }

// At returns the curve's value for a workload.
func (c Curve) At(workload int) float64 {
	return c.A*math.Pow(float64(workload), c.B) + c.C
}

func (c Curve) scaled(factor float64) Curve { return Curve{c.A * factor, c.B, c.C * factor} }

const (
	// Free exponents turn a little noise into wild extrapolations.
	leastExponent, mostExponent = 0.5, 2.0
	// A bent curve must beat the straight line's squared error by this factor.
	bendEvidence = 4
	// Buffers come in steps of up to this many bytes, which is no sign of a bend.
	rounding = 1 << 20
	// Only the largest workloads are fitted: small ones show mostly rounding.
	fittedPoints = 6
)

type point struct{ x, y float64 }

// A series holds a point for each half octave of workloads, in rising order,
// so it stays short however many batches run.
type series []point

func (s *series) add(workload int, value float64) {
	class := func(x float64) int { return int(math.Round(2 * math.Log2(x))) }
	p := point{float64(workload), value}
	i, found := slices.BinarySearchFunc(*s, class(p.x), func(q point, c int) int { return cmp.Compare(class(q.x), c) })
	if !found {
		*s = slices.Insert(*s, i, p)
		return
	}
	old := (*s)[i]
	(*s)[i] = point{(old.x + p.x) / 2, (old.y + p.y) / 2}
}

func (s series) top() series { return s[max(0, len(s)-fittedPoints):] }

// weight makes errors relative, and lets large workloads count for more, since
// the plan lies beyond them.
func (s series) weight(p point) float64 {
	last := s[len(s)-1]
	if p.y <= 0 {
		p.y = cmp.Or(last.y, 1)
	}
	return math.Sqrt(p.x/last.x) / p.y
}

func (s series) squaredError(c Curve) (sum float64) {
	for _, p := range s {
		r := s.weight(p) * (c.A*math.Pow(p.x, c.B) + c.C - p.y)
		sum += r * r
	}
	return sum
}

// fitAt returns the best curve with the given exponent and no negative
// coefficient. One point is taken to be proportional to its workload.
func (s series) fitAt(exponent float64) Curve {
	if len(s) == 0 {
		return Curve{B: exponent}
	}
	var w, wx, wy, wxx, wxy float64
	for _, p := range s {
		weight, x := s.weight(p)*s.weight(p), math.Pow(p.x, exponent)
		w, wx, wy, wxx, wxy = w+weight, wx+weight*x, wy+weight*p.y, wxx+weight*x*x, wxy+weight*x*p.y
	}
	a := (w*wxy - wx*wy) / (w*wxx - wx*wx)
	c := (wy - a*wx) / w
	switch {
	case len(s) == 1 || c < 0:
		return Curve{A: wxy / wxx, B: exponent}
	case a > 0 && a*wx > 1e-9*wy:
		return Curve{a, exponent, c}
	}
	return Curve{B: exponent, C: wy / w}
}

// fit returns the curve through the largest workloads.
func (s series) fit() Curve {
	s = s.top()
	line := s.fitAt(1)
	offLine := func(p point) bool { return math.Abs(line.A*p.x+line.C-p.y) > max(rounding, p.y/1000) }
	if len(s) <= 3 || line.A == 0 || !slices.ContainsFunc(s, offLine) {
		return line
	}
	bent := s.fitAt(min(max(s.exponent(line), leastExponent), mostExponent))
	if bendEvidence*s.squaredError(bent) < s.squaredError(line) {
		return bent
	}
	return line
}

// exponent fits all three parameters by Levenberg-Marquardt, and returns B.
func (s series) exponent(start Curve) float64 {
	// Against the largest workload, A and B are nearly independent.
	unit := s[len(s)-1].x
	problem := lma.LeastSquares(len(s), func(i int, abc, gradient []float64) float64 {
		w, x := s.weight(s[i]), s[i].x/unit
		power := math.Pow(x, abc[1])
		gradient[0], gradient[1], gradient[2] = w*power, w*abc[0]*power*math.Log(x), w
		return w * (abc[0]*power + abc[2] - s[i].y)
	})
	result, err := optimize.Minimize(problem, []float64{start.A * math.Pow(unit, start.B), start.B, start.C},
		&optimize.Settings{FuncEvaluations: 20}, &lma.Method{Tolerance: 1e-4})
	if err != nil {
		return start.B
	}
	return result.X[1]
}
