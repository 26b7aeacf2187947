// Package effort cuts tests down under -short, which the race detector runs
// with: it slows them tenfold, and needs each path taken once, not often.
package effort

import "testing"

const shortShare = 8

// Trials returns how many of so many random cases to try.
func Trials(full int) int {
	if testing.Short() {
		return (full + shortShare - 1) / shortShare
	}
	return full
}

// Stride returns the step of a sweep that in full takes every number.
func Stride() int {
	if testing.Short() {
		return shortShare
	}
	return 1
}

// Cases returns those of some cases to try, which include the last.
func Cases[T any](all []T) []T { return all[len(all)-Trials(len(all)):] }

// Large skips a test whose point is the size of its input.
func Large(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("needs a large input")
	}
}
