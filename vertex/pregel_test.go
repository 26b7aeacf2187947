package vertex_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/internal/testkit/programtest"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/pagerank"
	"github.com/volley/volley/tasks/sssp"
	"github.com/volley/volley/vertex"
)

func taskOf(wholeGraph bool, program func(vertices int) vertex.Program) *vertex.Task[struct{}] {
	return &vertex.Task[struct{}]{
		Info:    tasks.Info{Name: "test", WholeGraph: wholeGraph},
		Program: func(job vertex.Job[struct{}]) vertex.Program { return program(job.Vertices) },
	}
}

func fixed(wholeGraph bool, program vertex.Program) *vertex.Task[struct{}] {
	return taskOf(wholeGraph, func(int) vertex.Program { return program })
}

type node = vertex.Node[float64, float64]

func valueRow(n *node, rows []float64) []float64 { return append(rows, *n.Value()) }

func shortestPaths(combiner vertex.Combiner[float64]) vertex.Pregel[float64, float64] {
	return vertex.Pregel[float64, float64]{
		Init: func(n *node) { *n.Value() = math.Inf(1) },
		Compute: func(n *node, offers []float64) {
			best := 0.0
			if !n.IsSource() {
				best = slices.Min(offers)
			}
			if best < *n.Value() {
				*n.Value() = best
				n.Broadcast(best)
			}
			n.VoteToHalt()
		},
		Along:    func(distance, weight float64) float64 { return distance + weight },
		Combiner: combiner, Unordered: true,
		Columns: []tasks.Column{{Name: "distance"}}, Row: valueRow,
	}
}

func TestShortestPathsEqualSSSP(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	combiners := []vertex.Combiner[float64]{vertex.Least[float64](), vertex.CombineWith(math.Min), {}}
	weights := []func() float64{nil, func() float64 { return float64(random.IntN(9)) }, random.Float64}
	for i := range effort.Trials(45) {
		n := 1 + random.IntN(80)
		g := enginetest.RandomGraph(random, n, 3*n, weights[i/3%3])
		want, _ := enginetest.Run(t, sssp.New(), g, configs.Job{Workers: 1})
		program, job := shortestPaths(combiners[i%3]), enginetest.Vary(random, configs.Job{})
		program.Unordered = job.Mode != tasks.Sync
		if got, _ := enginetest.Run(t, fixed(false, program), g, job); got != want {
			t.Fatalf("combiner %d, %+v:\n%s\nwant\n%s", i%3, job, got, want)
		}
	}
}

// ranker is PageRank as in the Pregel paper, with an aggregator for dead ends.
type ranker struct {
	iterations int
	uniform    float64
}

func (r *ranker) compute(n *node, shares []float64) {
	inflow, _, _ := n.Aggregated(0)
	for _, share := range shares {
		inflow += share
	}
	if *n.Value() = 0.15*r.uniform + 0.85*inflow; n.Superstep() == 0 {
		*n.Value() = r.uniform
	}
	switch {
	case n.Superstep() == r.iterations:
		n.VoteToHalt()
	case n.OutWeight() == 0:
		n.Aggregate(0, *n.Value()*r.uniform)
	default:
		n.Broadcast(*n.Value() / n.OutWeight())
	}
}

func pregelRank(iterations int, combiner vertex.Combiner[float64]) *vertex.Task[struct{}] {
	return taskOf(true, func(vertices int) vertex.Program {
		r := &ranker{iterations, 1 / float64(vertices)}
		return vertex.Pregel[float64, float64]{Compute: r.compute, Combiner: combiner, Columns: []tasks.Column{{Name: "score"}}, Row: valueRow}
	})
}

func TestSuperstepsAndAggregatorsHoldOnAnyPartitioningAndAfterAResume(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	g, builtin := enginetest.RandomGraph(random, 150, 400, nil), pagerank.New()
	builtin.Schedule.Iterations = 5
	want, _ := enginetest.Run(t, builtin, g, configs.Job{Workers: 1})
	subtests := map[string]func(*testing.T){}
	for i := range 24 {
		task := pregelRank(5, []vertex.Combiner[float64]{vertex.Total[float64](), {}}[i%2])
		job, next := enginetest.VaryWhole(random, configs.Job{Mode: programtest.Modes[i/2%4]}), enginetest.VaryWhole(random, configs.Job{})
		got, _ := enginetest.Run(t, task, g, job)
		programtest.Near(t, fmt.Sprintf("%+v", job), programtest.Last(t, got), programtest.Last(t, want), 1e-12)
		subtests[fmt.Sprint("resume ", i%6)] = func(t *testing.T) {
			got, report := programtest.Resume(t, task, g, 300, job, next)
			programtest.Near(t, fmt.Sprintf("%+v", job), programtest.Last(t, got), programtest.Last(t, want), 1e-12)
			if updates := report.Figures["updates"]; updates != 4*150 {
				t.Errorf("%v updates after two supersteps were saved", updates)
			}
		}
	}
	programtest.Together(t, subtests)
}

// Each vertex writes along its arcs, and each letter is answered, against the arc.
func TestSendReachesAnyVertex(t *testing.T) {
	type letter struct {
		from   uint32
		weight float32
	}
	type correspondent = vertex.Node[float64, letter]
	program := vertex.Pregel[float64, letter]{
		ReadsArcs: true,
		Compute: func(n *correspondent, letters []letter) {
			for to, weight := range n.Arcs() {
				if n.Superstep() == 0 {
					n.Send(to, letter{n.ID(), float32(weight)})
				}
			}
			for _, l := range letters {
				if n.Superstep() == 1 {
					n.Send(l.from, letter{n.ID(), l.weight})
				} else {
					*n.Value() += float64(l.weight) * float64(l.from)
				}
			}
			n.VoteToHalt()
		},
		Columns: []tasks.Column{{Name: "sum"}},
		Row:     func(n *correspondent, rows []float64) []float64 { return append(rows, *n.Value()) },
	}
	random := rand.New(rand.NewPCG(3, 3))
	g := enginetest.RandomGraph(random, 200, 500, func() float64 { return float64(random.IntN(9)) })
	arcs, n := programtest.Arcs(t, g)
	want := make([]float64, n)
	for _, arc := range arcs {
		want[arc.From] += arc.Weight * float64(arc.To)
	}
	for range 10 {
		job := enginetest.Vary(random, configs.Job{})
		job.Mode, job.Batches, job.Mirror = "", configs.Batches{}, configs.MirrorAuto
		got, _ := enginetest.Run(t, fixed(true, program), g, job)
		programtest.Near(t, fmt.Sprintf("%+v", job), programtest.Last(t, got), want, 0)
	}
}

func TestMistakesInAPregelProgramAreErrors(t *testing.T) {
	g := enginetest.Graph{Text: "1 2\n"}
	for words, compute := range map[string]func(*node){
		"only 2":      func(n *node) { n.Send(7, 0) },
		"aggregators": func(n *node) { n.Aggregate(0, 1) },
		"ReadsArcs":   func(n *node) { n.Arcs()(func(uint32, float64) bool { return true }) },
	} {
		program := shortestPaths(vertex.Least[float64]())
		program.Compute = func(n *node, _ []float64) { compute(n); n.VoteToHalt() }
		if _, _, err := enginetest.Try(t.Context(), fixed(false, program), g, configs.Job{}); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want an error about %q", err, words)
		}
	}

	type pointed = vertex.Node[struct{ names [2]string }, int]
	withPointers := vertex.Pregel[struct{ names [2]string }, int]{
		Compute: func(*pointed, []int) {}, Row: func(_ *pointed, rows []float64) []float64 { return rows },
	}
	if _, _, err := enginetest.Try(t.Context(), fixed(true, withPointers), g, configs.Job{}); err == nil || !strings.Contains(err.Error(), "no pointer") {
		t.Errorf("a value with strings gave %v", err)
	}
}
