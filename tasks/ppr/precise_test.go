package ppr_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/outofcore"
)

// best returns the greatest scores of the vertices that are not left out, in order.
func (s scores) best(top int, leftOut map[string]bool) (best []float64) {
	for v, score := range s {
		if !leftOut[v] {
			best = append(best, score)
		}
	}
	slices.Sort(best)
	slices.Reverse(best)
	return best[:min(top, len(best))]
}

func TestPreciseFindsTheExactScores(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 7))
	for i, g := range testGraphs() {
		m, want, restart := modelOf(g), map[string]scores{}, []float64{0.15, 0.6, 0.04}[i%3]
		for query, seeds := range seedsOf {
			want[query] = m.exact(seeds, restart)
		}
		for round := range effort.Trials(6) {
			task, job := withFlags(t, "--method precise"), enginetest.Vary(random, configs.Job{})
			task.Restart, task.Top, task.ExcludeKnown = restart, []int{0, 2, 20}[round%3], random.IntN(3) == 0 && i > 5
			forEachQuery(t, task, g, job, func(answers map[string]scores, _ float64) {
				for query, got := range answers {
					var known map[string]bool
					if task.ExcludeKnown {
						known = m.known(seedsOf[query])
					}
					const tolerance = 1e-4
					for v, score := range got {
						if known[v] || want[query][v] == 0 || math.Abs(score-want[query][v]) > tolerance {
							t.Fatalf("%s, %+v, %+v: from %s, %s has %v, not %v", g.Name, task, job, query, v, score, want[query][v])
						}
					}
					top := cmp.Or(task.Top, math.MaxInt)
					found := append(got.best(top, nil), make([]float64, len(want[query]))...)
					for rank, score := range want[query].best(top, known) {
						if math.Abs(found[rank]-score) > tolerance {
							t.Fatalf("%s, %+v, %+v: from %s, rank %d has %v, not %v", g.Name, task, job, query, rank, found[rank], score)
						}
					}
				}
			})
		}
	}
}

// skewedGraphs are large enough for a coarse push to leave much over.
func skewedGraphs() []enginetest.Graph {
	random := rand.New(rand.NewPCG(8, 8))
	graphs := []enginetest.Graph{
		enginetest.RandomGraph(random, 1500, 9000, nil),
		enginetest.RandomGraph(random, 1500, 9000, nil),
		enginetest.RandomGraph(random, 1500, 9000, random.ExpFloat64),
	}
	graphs[0].Undirected = true
	return graphs
}

func TestPreciseCorrectsPushOnAnyPartitioning(t *testing.T) {
	for _, g := range effort.Cases(skewedGraphs()) {
		want := modelOf(g).exact(scores{"7": 1}, 0.25)
		errorOf := func(method string, job configs.Job) (sum float64) {
			job.Sources = []string{"9", "7"}
			csv, _ := enginetest.Run(t, withFlags(t, "--epsilon 1e-4 --restart 0.25 --top 50 --method "+method), g, job)
			for v, score := range parse(t, csv)["7"] {
				sum += math.Abs(score - want[v])
			}
			return sum
		}
		plain := errorOf("push", configs.Job{})
		for _, job := range []configs.Job{
			{},
			{Workers: 3, Partition: configs.Hash, Mode: "async"},
			{Workers: 2, Partition: configs.Hash, Spill: outofcore.Always, Batches: configs.Batches{Count: 1}},
		} {
			if corrected := errorOf("precise", job); corrected > plain/3 {
				t.Errorf("%s, %+v: an error of %v, where push has %v", g.Name, job, corrected, plain)
			}
		}
	}
}

func TestPreciseGivesOneAnswerWhereReplicated(t *testing.T) {
	effort.Large(t)
	random := rand.New(rand.NewPCG(9, 9))
	for _, g := range append(skewedGraphs(), bigGraph(false), bigGraph(true)) {
		task := withFlags(t, "--method precise")
		want, _ := enginetest.Run(t, task, g, configs.Job{Sample: 12, Workers: 1})
		for _, spill := range []outofcore.Policy{outofcore.Off, outofcore.Always} {
			job := enginetest.Vary(random, configs.Job{Sample: 12})
			job.Partition, job.GroupSize, job.Spill = configs.Replicate, 0, spill
			if got, _ := enginetest.Run(t, task, g, job); got != want {
				t.Errorf("%s: the rows change with %+v", g.Name, job)
			}
		}
	}
}

func TestPreciseGetsPastAHugeHub(t *testing.T) {
	var star strings.Builder
	for leaf := 1; leaf <= 3000; leaf++ {
		fmt.Fprintln(&star, 0, leaf)
	}
	g := enginetest.Graph{Text: star.String(), Source: graph.Source{Undirected: true}}
	csv, _ := enginetest.Run(t, withFlags(t, "--method precise --epsilon 1e-3"), g, configs.Job{Sources: []string{"5"}})
	if got := parse(t, csv)["5"]; len(got) != 20 {
		t.Errorf("got %v", got)
	}
}
