package brandes

import (
	"math"

	"github.com/volley/volley/internal/vector"
)

// Tolerance is the relative difference up to which two lengths tie.
const Tolerance = 1e-10

// Extend returns the length of a path with one more arc. It is greater even if
// rounding would lose the weight, so that shortest paths never form a cycle.
func Extend(length, weight float64) float64 {
	return math.Float64frombits(max(math.Float64bits(length+weight), math.Float64bits(length)+1))
}

// Tight reports whether an arc between vertices at these distances lies on a
// shortest path. It takes final distances, which are the same under every
// schedule, so all methods find the same ties.
func Tight(from, weight, to float64) bool {
	return vector.Bit(from < to)&vector.Bit(from+weight <= to*(1+Tolerance)) != 0
}
