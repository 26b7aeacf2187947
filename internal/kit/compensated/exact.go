package compensated

import "math"

// An Exact is a sum that loses nothing, so its value never depends on the order
// of its terms. It keeps floats that do not overlap, by rising size, as in
// Shewchuk's expansions; there are rarely more than three. The zero value is 0.
type Exact struct {
	parts []float64
	// beyond adds up what is not finite, an overflow included.
	beyond float64
}

// Reset sets the sum to 0.
func (e *Exact) Reset() { e.parts, e.beyond = e.parts[:0], 0 }

// Add adds x.
func (e *Exact) Add(x float64) {
	kept := e.parts[:0]
	for _, part := range e.parts {
		var lost float64
		if x, lost = TwoSum(x, part); lost != 0 {
			kept = append(kept, lost)
		}
	}
	if math.IsInf(x, 0) || math.IsNaN(x) {
		kept, e.beyond = kept[:0], e.beyond+x
	} else {
		kept = append(kept, x)
	}
	e.parts = kept
}

// Value returns the float nearest to the sum.
func (e *Exact) Value() float64 {
	if e.beyond != 0 || len(e.parts) == 0 {
		return e.beyond
	}
	left := len(e.parts) - 1
	sum, lost := e.parts[left], 0.0
	for ; left > 0 && lost == 0; left-- {
		sum, lost = TwoSum(sum, e.parts[left-1])
	}
	// If just half a unit was lost, the smaller parts break the tie.
	if left > 0 && (lost < 0) == (e.parts[left-1] < 0) {
		if other := sum + 2*lost; other-sum == 2*lost {
			return other
		}
	}
	return sum
}
