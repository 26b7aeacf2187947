package components_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/internal/testkit/programtest"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/components"
	"github.com/volley/volley/vertex"
)

func firstVertices(t *testing.T, g enginetest.Graph) []float64 {
	arcs, n := programtest.Arcs(t, g)
	peer := simple.NewUndirectedGraph()
	for v := range n {
		peer.AddNode(simple.Node(v))
	}
	for _, arc := range arcs {
		if arc.From != arc.To {
			peer.SetEdge(simple.Edge{F: simple.Node(arc.From), T: simple.Node(arc.To)})
		}
	}
	first := make([]float64, n)
	for _, component := range topo.ConnectedComponents(peer) {
		var ids []int64
		for _, node := range component {
			ids = append(ids, node.ID())
		}
		for _, id := range ids {
			first[id] = float64(slices.Min(ids))
		}
	}
	return first
}

// sparse returns a graph near the point at which its components join up.
func sparse(random *rand.Rand, n int) enginetest.Graph {
	var text strings.Builder
	for v := range n {
		fmt.Fprintln(&text, v, []int{v, random.IntN(n), random.IntN(n)}[random.IntN(3)])
	}
	return enginetest.Graph{Text: text.String()}
}

func TestEveryModeAndPlanAgreesWithGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range effort.Trials(64) {
		g, task := sparse(random, 1+random.IntN(1<<random.IntN(14))), components.New()
		job := enginetest.VaryWhole(random, configs.Job{Mode: programtest.Modes[i%4]})
		if task.Schedule.Barrier, task.Schedule.Threads = random.IntN(3) == 0, 1+random.IntN(3); job.Mode != tasks.Serializable {
			task.Schedule.Plan = []vertex.Plan{vertex.AutoPlan, vertex.Bulk, vertex.Dependency, vertex.Incremental}[i/4%4]
		}
		csv, _ := enginetest.Run(t, task, g, job)
		programtest.Near(t, fmt.Sprintf("%+v %+v", task.Schedule, job), programtest.Last(t, csv), firstVertices(t, g), 0)
	}
}

func TestEachPlanSavesWorkOverTheLast(t *testing.T) {
	g := sparse(rand.New(rand.NewPCG(2, 2)), 3000)
	var updates []float64
	for _, plan := range []vertex.Plan{vertex.Bulk, vertex.Dependency, vertex.Incremental} {
		task := components.New()
		task.Schedule.Plan = plan
		_, report := enginetest.Run(t, task, g, configs.Job{Workers: 1})
		updates = append(updates, report.Figures["updates"])
	}
	if updates[0] < 2*updates[1] || updates[1] <= updates[2] {
		t.Errorf("updates by plan: %v", updates)
	}
	_, report := enginetest.Run(t, components.New(), g, configs.Job{Workers: 1})
	if report.Figures["bulk_sweeps"] == 0 || report.Figures["cached_sweeps"] == 0 {
		t.Errorf("auto should start in bulk and end incrementally: %v", report.Figures)
	}
}

func TestAutoDoesNotCrawlAlongLongPaths(t *testing.T) {
	const n = 5000
	random := rand.New(rand.NewPCG(3, 3))
	var path strings.Builder
	for v := 1; v < n; v++ {
		fmt.Fprintln(&path, v-1, v)
	}
	for i := range 9 {
		job := enginetest.VaryWhole(random, configs.Job{Mode: programtest.Modes[i%3]})
		job.Spill, job.Partition = "", configs.Hash
		csv, report := enginetest.Run(t, components.New(), enginetest.Graph{Text: path.String()}, job)
		programtest.Near(t, fmt.Sprintf("%+v", job), programtest.Last(t, csv), make([]float64, n), 0)
		if updates := report.Figures["updates"]; updates > n*n/20 {
			t.Errorf("%+v: %v updates, where rounds take %d", job, updates, n*n/2)
		}
	}
}

func TestStepsDoNotGrowWithPathsInAnyOrder(t *testing.T) {
	const n = 6000
	random := rand.New(rand.NewPCG(4, 4))
	shuffled, ordered, zigzag := random.Perm(n), make([]int, n), make([]int, n)
	for v := range n {
		ordered[v], zigzag[v] = v, v/2+v%2*(n/2)
	}
	for name, ids := range map[string][]int{"shuffled": shuffled, "ordered": ordered, "zigzag": zigzag} {
		var text strings.Builder
		for v := 1; v < n; v++ {
			if v%(n/3) != 0 {
				fmt.Fprintln(&text, ids[v-1], ids[v])
			}
		}
		g := enginetest.Graph{Text: text.String()}
		want := firstVertices(t, g)
		for i := range 4 {
			job := enginetest.VaryWhole(random, configs.Job{Mode: programtest.Modes[i]})
			if job.Partition, job.Workers = configs.Hash, 2+random.IntN(4); random.IntN(3) == 0 {
				job.Partition, job.Mirror = configs.RandomCut, 0
			}
			csv, report := enginetest.Run(t, components.New(), g, job)
			programtest.Near(t, fmt.Sprintf("%s %+v", name, job), programtest.Last(t, csv), want, 0)
			if steps, updates := report.Batches[0].Supersteps, report.Figures["updates"]; steps > 150 || updates > 50*n {
				t.Errorf("%s %+v: %d supersteps and %v updates", name, job, steps, updates)
			}
		}
	}
}

func TestDeltaIsRefused(t *testing.T) {
	task := components.New()
	task.Schedule.Plan = vertex.Delta
	programtest.Refused(t, task, enginetest.Graph{Text: "1 2\n"}, configs.Job{}, "linear")
}
