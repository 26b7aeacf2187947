package sssp_test

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/generate"
	"github.com/volley/volley/internal/testkit/distancetest"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/master"
	"github.com/volley/volley/tasks/sssp"
)

var cases = flag.Int("cases", 400, "random questions")

// A question is a job, with what its task keeps in files.
type question struct {
	sssp.Task
	sources, targets []uint32
	pairs            [][2]uint32
}

func randomQuestion(t *testing.T, rng *rand.Rand, g distancetest.Graph, vertices uint32) (q question) {
	some := func(counts ...int) []uint32 {
		return distancetest.RandomVertices(rng, distancetest.Pick(rng, counts...), vertices)
	}
	top := distancetest.Pick(rng, 1, 2, 5, 20, math.MaxInt)
	q.Task = distancetest.Pick(rng, []sssp.Task{
		{Top: top}, {Top: top, Summary: true}, {Top: top, Paths: true}, {Top: top, Routes: true},
		{Nearest: true}, {Nearest: true, Summary: true}, {Nearest: true, Paths: true}, {Nearest: true, Routes: true},
		{Routes: true}, {PairsFile: "?"}, {PairsFile: "?"}, {PairsFile: "?", Routes: true},
	}...)
	q.MaxDistance = distancetest.RandomLimit(rng, g)
	if q.PairsFile != "" {
		sources, text := some(1, 4, 40), ""
		for _, target := range some(1, 10, 90) {
			source := distancetest.Pick(rng, sources...)
			q.pairs, text = append(q.pairs, [2]uint32{source, target}), text+fmt.Sprintf("%d,%d\n", source, target)
		}
		q.PairsFile = listing(t, text)
		return q
	}
	if q.sources = some(1, 3, 12); q.Routes && q.Top == 0 || rng.IntN(2) == 0 {
		q.targets = some(1, 4, 30)
		q.SetTargets(distancetest.IDs(q.targets)...)
	}
	return q
}

// An oracle answers from a whole search for each source.
type oracle struct {
	question
	distance, previous map[uint32]map[uint32]float64
}

func newOracle(g distancetest.Graph, q question) oracle {
	o := oracle{q, map[uint32]map[uint32]float64{}, map[uint32]map[uint32]float64{}}
	sources := slices.Clone(q.sources)
	for _, p := range q.pairs {
		sources = append(sources, p[0])
	}
	for _, source := range slices.Compact(slices.Sorted(slices.Values(sources))) {
		o.distance[source] = g.Distances(q.MaxDistance, source)
		o.previous[source] = g.Predecessors(source, o.distance[source])
	}
	return o
}

func (o oracle) route(source, target uint32) (vertices []uint32) {
	for at := float64(target); at >= 0; at = o.previous[source][uint32(at)] {
		vertices = slices.Insert(vertices, 0, uint32(at))
	}
	return vertices
}

// A found pair names its source by position.
type found struct {
	position int
	target   uint32
}

func (o oracle) far(f found) float64 { return o.distance[o.sources[f.position]][f.target] }

func (o oracle) order(a, b found) int {
	switch {
	case o.Nearest:
		return cmp.Or(cmp.Compare(a.target, b.target), cmp.Compare(o.far(a), o.far(b)), a.position-b.position)
	case o.Top > 0:
		return cmp.Or(a.position-b.position, cmp.Compare(o.far(a), o.far(b)), cmp.Compare(a.target, b.target))
	}
	return cmp.Or(a.position-b.position, cmp.Compare(a.target, b.target))
}

// chosen returns the pairs of a job with sources that have rows, in order.
func (o oracle) chosen() (all []found) {
	for position, source := range o.sources {
		var own []found
		for target := range o.distance[source] {
			if o.targets == nil || slices.Contains(o.targets, target) {
				own = append(own, found{position, target})
			}
		}
		if slices.SortFunc(own, o.order); o.Top > 0 {
			own = own[:min(len(own), o.Top)]
		}
		all = append(all, own...)
	}
	if slices.SortFunc(all, o.order); o.Nearest {
		all = slices.CompactFunc(all, func(a, b found) bool { return a.target == b.target })
	}
	for i, count := 0, len(all); i < count && o.Paths; i++ {
		for _, v := range o.route(o.sources[all[i].position], all[i].target) {
			all = append(all, found{all[i].position, v})
		}
	}
	slices.SortFunc(all, o.order)
	return slices.Compact(all)
}

func (o oracle) rows() (rows [][]float64) {
	pairs, chosen := o.pairs, o.chosen()
	if o.Summary {
		for position, source := range o.sources {
			var distances []float64
			for _, f := range chosen {
				if f.position == position && f.target != source {
					distances = append(distances, o.far(f))
				}
			}
			total, _, farthest := distancetest.Sums(distances)
			rows = append(rows, []float64{float64(source), float64(len(distances)), total, farthest})
		}
		return rows
	}
	for _, f := range chosen {
		pairs = append(pairs, [2]uint32{o.sources[f.position], f.target})
	}
	for _, p := range pairs {
		source, target := float64(p[0]), float64(p[1])
		switch distance, reached := o.distance[p[0]][p[1]]; {
		case !reached:
		case o.Routes:
			for step, v := range o.route(p[0], p[1]) {
				rows = append(rows, []float64{source, target, float64(step), float64(v), o.distance[p[0]][v]})
			}
		case o.Paths:
			rows = append(rows, []float64{source, target, distance, o.previous[p[0]][p[1]]})
		default:
			rows = append(rows, []float64{source, target, distance})
		}
	}
	return rows
}

func TestEveryQuestionGetsTheNaiveAnswerUnderAnySettings(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(3, 3))
	for i := range effort.Trials(*cases) {
		g := distancetest.RandomGraph(rng, distancetest.ExactWeights(rng))
		naive, vertices := distancetest.Read(g)
		q := randomQuestion(t, rng, naive, vertices)
		job := enginetest.Vary(rng, configs.Job{Sources: distancetest.IDs(q.sources)})
		csv, _ := enginetest.Run(t, &q.Task, g, job)
		if err := distancetest.Compare(csv, newOracle(naive, q).rows()); err != nil {
			t.Fatalf("case %d, %+v with %+v:\n%v", i, q, job, err)
		}
	}
}

// These routes fill many pages, more than the master keeps in memory.
func TestLongRoutesKeepTheOrderOfTheirPairs(t *testing.T) {
	t.Parallel()
	const length = 3000
	var edges, pairs strings.Builder
	for v := range length {
		fmt.Fprintln(&edges, v, v+1, 2)
	}
	var want [][]float64
	for i := range 80 {
		source, target := (7*i)%5, length-13*i
		fmt.Fprintln(&pairs, source, target)
		for v := source; v <= target; v++ {
			want = append(want, []float64{float64(source), float64(target), float64(v - source), float64(v), float64(2 * (v - source))})
		}
	}
	task := &sssp.Task{MaxDistance: math.Inf(1), PairsFile: listing(t, pairs.String()), Routes: true}
	csv, _ := enginetest.Run(t, task, enginetest.Graph{Text: edges.String()}, configs.Job{})
	if err := distancetest.Compare(csv, want); err != nil {
		t.Error(err)
	}
}

func TestPartitionedSearchesStopNearTheirSources(t *testing.T) {
	var edges strings.Builder
	if err := generate.Grid(&edges, 100, 100, generate.Whole, 1); err != nil {
		t.Fatal(err)
	}
	g := enginetest.Graph{Text: edges.String(), Source: graph.Source{Undirected: true}}
	pairs := "0,9999\n" // this far pair must not keep the others going
	for source := 100; source < 9900; source += 98 {
		pairs += fmt.Sprintln(source, ",", source+100)
	}
	for name, task := range map[string]sssp.Task{"top": {Top: 5}, "pairs": {PairsFile: listing(t, pairs)}} {
		job := configs.Job{Workers: 3, Partition: configs.Hash, Batches: configs.Batches{Count: 1}}
		if task.MaxDistance = math.Inf(1); task.Top > 0 {
			job.Sample = 100
		}
		_, report := enginetest.Run(t, &task, g, job)
		var scanned int64
		for _, step := range report.Batches[0].Steps {
			scanned += step.Work
		}
		if scanned < 300 || scanned > 150_000 {
			t.Errorf("%s: scanned %d vertices, where whole searches scan a million", name, scanned)
		}
	}
}

func TestAnInfiniteDistanceIsAnErrorOnlyAmongTheTop(t *testing.T) {
	g := enginetest.Graph{Text: "0 1 1e308\n1 2 1e308\n"}
	for _, task := range []sssp.Task{{}, {Paths: true}, {Routes: true}, {Summary: true}} {
		for top, want := range map[int]error{2: nil, 3: master.ErrInput} {
			task.MaxDistance, task.Top = math.Inf(1), top
			job := configs.Job{Sources: []string{"0"}, Workers: 3, Partition: configs.Hash}
			if _, _, err := enginetest.Try(t.Context(), &task, g, job); !errors.Is(err, want) {
				t.Errorf("%+v: error %v, want %v", task, err, want)
			}
		}
	}
}
