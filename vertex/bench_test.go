package vertex_test

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/generate"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/color"
	"github.com/volley/volley/tasks/components"
	"github.com/volley/volley/tasks/pagerank"
	"github.com/volley/volley/vertex"
)

var (
	benchGraph = flag.String("graph", "", "benchmark on this edge list, with ids from 0, instead of a generated one")
	python     = flag.String("python", "python3", "a Python that has igraph")
)

func social(b *testing.B, weights generate.Weights) enginetest.Graph {
	var text strings.Builder
	if *benchGraph != "" {
		data, err := os.ReadFile(*benchGraph)
		if err != nil {
			b.Fatal(err)
		}
		text.Write(data)
	} else if err := generate.PowerLaw(&text, 600_000, 2_000_000, 2.2, weights, 1); err != nil {
		b.Fatal(err)
	}
	g := enginetest.Graph{Name: "social", Text: text.String()}
	g.Undirected, g.Unweighted = true, weights == generate.None
	return g
}

// measure reports a job's best time from loaded graph to last row, and some of its figures.
func measure(b *testing.B, name string, task tasks.Task, g enginetest.Graph, job configs.Job, figures ...string) {
	b.Run(name, func(b *testing.B) {
		var seconds []float64
		for b.Loop() {
			_, report := enginetest.Run(b, task, g, job)
			seconds = append(seconds, report.Seconds.Compute)
			for _, figure := range figures {
				b.ReportMetric(report.Figures[figure], figure)
			}
		}
		b.ReportMetric(slices.Min(seconds), "compute-s")
	})
}

const timeIgraph = `
import igraph, sys, time
graph = igraph.Graph(edges=[tuple(map(int, line.split()[:2])) for line in sys.stdin]).simplify(loops=False)
def once():
    start = time.perf_counter()
    graph.pagerank(damping=0.85)
    return time.perf_counter() - start
print(min(once() for _ in range(3)))
`

func BenchmarkPageRank(b *testing.B) {
	g := social(b, generate.None)
	measure(b, "volley", pagerank.New(), g, configs.Job{})
	b.Run("igraph", func(b *testing.B) {
		command := exec.CommandContext(b.Context(), *python, "-c", timeIgraph)
		command.Stdin = strings.NewReader(g.Text)
		printed, err := command.Output()
		if err != nil {
			b.Skipf("no igraph: %v", err)
		}
		seconds, err := strconv.ParseFloat(strings.TrimSpace(string(printed)), 64)
		if err != nil {
			b.Fatal(err)
		}
		b.ReportMetric(seconds, "compute-s")
	})
}

func BenchmarkPlans(b *testing.B) {
	g := social(b, generate.None)
	for _, plan := range []vertex.Plan{vertex.Bulk, vertex.Dependency, vertex.Delta, vertex.AutoPlan} {
		task := pagerank.New()
		task.Schedule.Plan = plan
		measure(b, fmt.Sprint("pagerank/", plan), task, g, configs.Job{}, "updates", "arcs_read")
	}
	for _, plan := range []vertex.Plan{vertex.Bulk, vertex.Dependency, vertex.Incremental, vertex.AutoPlan} {
		task := components.New()
		task.Schedule.Plan = plan
		measure(b, fmt.Sprint("components/", plan), task, g, configs.Job{}, "updates", "arcs_read")
	}
}

func BenchmarkSchedulers(b *testing.B) {
	g, job := social(b, generate.None), configs.Job{Mode: tasks.Serializable}
	for _, scheduler := range []vertex.Scheduler{vertex.HybridScheduler, vertex.Locking, vertex.Optimistic} {
		ranks, colors := pagerank.New(), color.New()
		ranks.Schedule.Scheduler, ranks.Schedule.Tolerance, colors.Schedule.Scheduler = scheduler, 1e-2, scheduler
		measure(b, fmt.Sprint("pagerank/", scheduler), ranks, g, job, "updates", "aborts")
		measure(b, fmt.Sprint("color/", scheduler), colors, g, job, "updates", "aborts")
	}
}

// BenchmarkOverhead runs each method by hand and on the vertex API, on one core.
func BenchmarkOverhead(b *testing.B) {
	g, one := social(b, generate.None), configs.Job{Workers: 1}
	fold := pagerank.New()
	fold.Schedule.Iterations, fold.Schedule.Plan = rankIterations, vertex.Bulk
	measure(b, "pull/by-hand", handTask{true, "score", powerByHand}, g, one)
	measure(b, "pull/fold", fold, g, one)
	measure(b, "pull/gas", gasRank(), g, one)
	measure(b, "push/by-hand", handTask{true, "score", pushByHand}, g, one)
	measure(b, "push/pregel", pregelRank(rankIterations, vertex.Total[float64]()), g, one)

	g, one.Sample = social(b, generate.Whole), 4
	measure(b, "paths/by-hand", handTask{false, "distance", bellmanFordByHand}, g, one)
	measure(b, "paths/pregel", fixed(false, shortestPaths(vertex.Least[float64]())), g, one)
}
