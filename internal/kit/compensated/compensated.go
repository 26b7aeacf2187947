// Package compensated adds floats and keeps what rounding takes.
package compensated

import "math"

// TwoSum returns a+b, and exactly what rounding took from it, by Knuth's
// method. That is NaN if the sum is infinite.
func TwoSum(a, b float64) (sum, lost float64) {
	sum = a + b
	fromB := sum - a
	return sum, (a - (sum - fromB)) + (b - fromB)
}

// A Sum has about twice the digits of a float, so a total of whole numbers
// does not depend on their order. The zero value is 0.
type Sum struct{ High, Low float64 }

// Add adds x.
func (s *Sum) Add(x float64) {
	high, lost := TwoSum(s.High, x)
	s.High, s.Low = high, s.Low+lost
}

// Value returns the sum, rounded once.
func (s Sum) Value() float64 {
	if math.IsNaN(s.Low) {
		return s.High
	}
	return s.High + s.Low
}
