package khop_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/generate"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/master"
	"github.com/volley/volley/tasks/khop"
)

// On a grid, the hops between two vertices are their Manhattan distance,
// whatever the weights.
func TestHopsOnAGrid(t *testing.T) {
	const rows, columns = 7, 11
	var text strings.Builder
	if err := generate.Grid(&text, rows, columns, generate.Whole, 1); err != nil {
		t.Fatal(err)
	}
	g := enginetest.Graph{Name: "grid", Text: text.String()}
	g.Undirected = true
	rng := rand.New(rand.NewPCG(1, 1))
	for _, limit := range []int{1, 2, 3, 5, 9, 16, math.MaxInt} {
		var pairs, counts strings.Builder
		for source := range rows * columns {
			count := 0
			for target := range rows * columns {
				down, across := source/columns-target/columns, source%columns-target%columns
				if hops := max(down, -down) + max(across, -across); 0 < hops && hops <= limit {
					fmt.Fprintf(&pairs, "%d,%d,%d\n", source, target, hops)
					count++
				}
			}
			fmt.Fprintf(&counts, "%d,%d\n", source, count)
		}
		for _, summary := range []bool{false, true, false, true} {
			want := "source,target,hops\n" + pairs.String()
			if summary {
				want = "source,count\n" + counts.String()
			}
			job := enginetest.Vary(rng, configs.Job{})
			if got, _ := enginetest.Run(t, &khop.Task{Hops: limit, Summary: summary}, g, job); got != want {
				t.Fatalf("%d hops, summary %v, %+v: wrong rows", limit, summary, job)
			}
		}
	}
}

func TestHopsAreRequired(t *testing.T) {
	_, _, err := enginetest.Try(t.Context(), khop.New(), enginetest.Graph{Text: "a b\n"}, configs.Job{})
	if !errors.Is(err, master.ErrInput) || !strings.Contains(err.Error(), "--hops") {
		t.Errorf("error %v, want bad input that names --hops", err)
	}
}
