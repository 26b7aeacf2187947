package ppr_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks/ppr"
)

const rounding = 1e-10

func newPush(epsilon float64) *ppr.Task {
	task := ppr.New()
	task.Method, task.Epsilon, task.Top = "push", epsilon, 0
	return task
}

// checkPush holds the answer to a query to the promises of push.
func checkPush(t *testing.T, g enginetest.Graph, m model, epsilon float64, got, want scores) {
	t.Helper()
	for v, score := range got {
		if score > want[v]+rounding {
			t.Fatalf("%s: %s has %v, which is more than %v", g.Name, v, score, want[v])
		}
	}
	mayWait := 0.0
	for v, score := range want {
		bound := epsilon * float64(max(1, len(m[v])))
		mayWait += bound
		if g.Undirected && score-got[v] > bound+rounding {
			t.Fatalf("%s: %s has %v, over %v short of %v", g.Name, v, got[v], bound, score)
		}
	}
	if missing := 1 - got.sum(); missing > mayWait+rounding {
		t.Fatalf("%s: %v is missing, and at most %v may wait", g.Name, missing, mayWait)
	}
}

func TestPushKeepsItsBounds(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for i, g := range testGraphs() {
		m, want, restart := modelOf(g), map[string]scores{}, []float64{0.15, 0.3}[i%2]
		for query, seeds := range seedsOf {
			want[query] = m.exact(seeds, restart)
		}
		for round := range effort.Trials(8) {
			task, job := newPush([]float64{1e-3, 1e-8}[round%2]), enginetest.Vary(random, configs.Job{})
			task.Restart = restart
			t.Logf("%s: %+v", g.Name, job)
			forEachQuery(t, task, g, job, func(answers map[string]scores, leftOver float64) {
				for query, got := range answers {
					checkPush(t, g, m, task.Epsilon, got, want[query])
					leftOver -= 1 - got.sum()
				}
				if math.Abs(leftOver) > rounding {
					t.Fatalf("%s: the mass left over is off by %v", g.Name, leftOver)
				}
			})
		}
	}
}

func TestPushKeepsItsBoundsOnALargeGraph(t *testing.T) {
	effort.Large(t)
	g, task := bigGraph(false), newPush(2e-6)
	task.Restart = 0.9 // which keeps the exact answer quick
	m := modelOf(g)
	want := m.exact(scores{"0": 1}, task.Restart)
	for _, job := range []configs.Job{
		{},
		{Workers: 1, Spill: outofcore.Always},
		{Workers: 3, Partition: configs.Hash, Mirror: 8, Batches: configs.Batches{Count: 1}, Mode: "async"},
		{Workers: 2, Partition: configs.Hash, Mirror: 2, Batches: configs.Batches{Count: 2}, Spill: outofcore.Always},
	} {
		job.Sources = []string{"49999", "7", "31000", "0"}
		csv, _ := enginetest.Run(t, task, g, job)
		checkPush(t, g, m, task.Epsilon, parse(t, csv)["0"], want)
	}
}

func TestNothingMovesIfEveryWalkStops(t *testing.T) {
	for _, task := range []*ppr.Task{ppr.New(), newPush(1e-6)} {
		task.Restart = 1
		if got, _ := enginetest.Run(t, task, testGraphs()[0], configs.Job{}); got != "source,target,score\n0,0,1\n1,1,1\n2,2,1\n" {
			t.Errorf("%s gives %q", task.Method, got)
		}
	}
}
