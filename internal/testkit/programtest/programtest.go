// Package programtest helps to test whole-graph programs through the engine.
package programtest

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/master"
	"github.com/volley/volley/tasks"
)

// Modes lists every mode.
var Modes = []tasks.Mode{tasks.Sync, tasks.Async, tasks.Hybrid, tasks.Serializable}

// An Arc is a line of an edge list whose ids are numbers.
type Arc struct {
	From, To int
	Weight   float64
}

// Arcs returns the arcs of a test graph as the reader should understand them,
// and the number of vertices, whose ids must run from 0.
func Arcs(t testing.TB, g enginetest.Graph) (arcs []Arc, vertices int) {
	t.Helper()
	seen := map[Arc]bool{}
	for line := range strings.Lines(g.Text) {
		cells := numbers(t, strings.Fields(line))
		weighted := len(cells) == 3
		cells = append(cells, 1)
		both := []Arc{{int(cells[0]), int(cells[1]), cells[2]}, {int(cells[1]), int(cells[0]), cells[2]}}
		if !g.Undirected || cells[0] == cells[1] {
			both = both[:1]
		}
		for _, arc := range both {
			if weighted || !seen[arc] {
				seen[arc], arcs, vertices = true, append(arcs, arc), max(vertices, arc.From+1, arc.To+1)
			}
		}
	}
	return arcs, vertices
}

func numbers(t testing.TB, cells []string) (values []float64) {
	t.Helper()
	for _, cell := range cells {
		value, err := strconv.ParseFloat(cell, 64)
		if err != nil {
			t.Fatal(err)
		}
		values = append(values, value)
	}
	return values
}

// Last returns the last column of a result.
func Last(t testing.TB, csv string) []float64 {
	t.Helper()
	var cells []string
	for _, line := range strings.Split(strings.TrimSpace(csv), "\n")[1:] {
		cells = append(cells, line[strings.LastIndexByte(line, ',')+1:])
	}
	return numbers(t, cells)
}

// Near fails the test unless got and want agree to a relative tolerance.
func Near(t testing.TB, about string, got, want []float64, tolerance float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s: %d rows, want %d", about, len(got), len(want))
	}
	for i := range want {
		if got[i] != want[i] && (math.IsInf(want[i], 0) || !(math.Abs(got[i]-want[i]) <= tolerance*math.Abs(want[i]))) {
			t.Fatalf("%s: row %d is %v, want %v", about, i, got[i], want[i])
		}
	}
}

// Refused fails the test unless the job is refused as bad input, with these words.
func Refused(t testing.TB, task tasks.Task, g enginetest.Graph, job configs.Job, words string) {
	t.Helper()
	if _, _, err := enginetest.Try(t.Context(), task, g, job); !errors.Is(err, master.ErrInput) || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want an input error about %q", err, words)
	}
}
