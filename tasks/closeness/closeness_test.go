package closeness_test

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/graph/network"
	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/testkit/distancetest"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/master"
	"github.com/volley/volley/tasks/closeness"
)

func TestRowsAreTheExactOnesUnderAnySettings(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range effort.Trials(150) {
		g := distancetest.RandomGraph(rng, distancetest.AnyWeights(rng))
		naive, vertices := distancetest.Read(g)
		task := &closeness.Task{Top: distancetest.Pick(rng, 0, 0, 1, 7), MaxDistance: distancetest.RandomLimit(rng, naive)}
		sources := distancetest.RandomVertices(rng, distancetest.Pick(rng, 1, 9, 70), vertices)
		var want [][]float64
		for _, source := range sources {
			distances := naive.Distances(task.MaxDistance, source)
			delete(distances, source)
			total, harmonic, farthest := distancetest.Sums(slices.Collect(maps.Values(distances)))
			row := []float64{float64(source), 0, harmonic, farthest, float64(len(distances))}
			if total > 0 {
				row[1] = row[4] / total
			}
			want = append(want, row)
		}
		if task.Top > 0 {
			slices.SortFunc(want, func(a, b []float64) int { return cmp.Or(cmp.Compare(b[1], a[1]), cmp.Compare(a[0], b[0])) })
			want = want[:min(len(want), task.Top)]
		}
		job := enginetest.Vary(rng, configs.Job{Sources: distancetest.IDs(sources)})
		csv, _ := enginetest.Run(t, task, g, job)
		if err := distancetest.Compare(csv, want); err != nil {
			t.Fatalf("case %d, %+v with %+v:\n%v", i, task, job, err)
		}
	}
}

func TestCentralitiesEqualGonums(t *testing.T) {
	const vertices = 600 // more than one row of bit lanes
	rng, reference := rand.New(rand.NewPCG(2, 2)), simple.NewUndirectedGraph()
	g := enginetest.Graph{Source: graph.Source{Undirected: true}}
	for e := range 2 * vertices {
		to := 1 + e%(vertices-1)
		from := rng.IntN(to)
		g.Text += fmt.Sprintln(from, to)
		reference.SetEdge(simple.Edge{F: simple.Node(from), T: simple.Node(to)})
	}
	all := path.DijkstraAllPaths(reference)
	inverseTotal, harmonic, eccentricity := network.Closeness(reference, all), network.Harmonic(reference, all), network.Eccentricity(reference, all)
	csv, report := enginetest.Run(t, closeness.New(), g, configs.Job{Workers: 1})
	header, body, _ := strings.Cut(csv, "\n")
	rows := distancetest.Numbers(body, ",")
	if header != "vertex,closeness,harmonic,eccentricity,reached" || len(rows) != vertices || report.Method != "bit lanes" {
		t.Fatalf("%d rows of %s, by %s", len(rows), header, report.Method)
	}
	for v, row := range rows {
		want := []float64{float64(v), (vertices - 1) * inverseTotal[int64(v)], harmonic[int64(v)], eccentricity[int64(v)], vertices - 1}
		if !slices.EqualFunc(row, want, func(a, b float64) bool { return math.Abs(a-b) <= 1e-12*b }) {
			t.Fatalf("got %v, want %v", row, want)
		}
	}
}

func TestBadInputIsRefusedWithItsCause(t *testing.T) {
	for _, c := range []struct {
		task          closeness.Task
		edges, naming string
	}{
		{closeness.Task{Top: -1}, "a b\n", "--top"},
		{closeness.Task{MaxDistance: math.NaN()}, "a b\n", "--max-distance"},
		{*closeness.New(), "a b 1e308\na c 1e308\n", "scale them down"},
		{*closeness.New(), "a b 1e-308\na c 1e-308\n", "scale them up"},
		{*closeness.New(), "a b 1e-320\n", "scale them up"},
	} {
		for _, job := range []configs.Job{{Workers: 1}, {Workers: 3, Partition: configs.Hash}} {
			_, _, err := enginetest.Try(t.Context(), &c.task, enginetest.Graph{Text: c.edges}, job)
			if !errors.Is(err, master.ErrInput) || !strings.Contains(err.Error(), c.naming) {
				t.Errorf("%q, %+v: error %v, want bad input that says %q", c.edges, job, err, c.naming)
			}
		}
	}
}
