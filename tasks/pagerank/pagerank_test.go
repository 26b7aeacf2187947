package pagerank_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/internal/testkit/programtest"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/pagerank"
	"github.com/volley/volley/vertex"
)

// transitions returns the walk's matrix, with a column for each vertex left.
func transitions(t *testing.T, g enginetest.Graph, damping float64) *mat.Dense {
	arcs, n := programtest.Arcs(t, g)
	out := make([]float64, n)
	for _, arc := range arcs {
		out[arc.From] += arc.Weight
	}
	m := mat.NewDense(n, n, nil)
	m.Apply(func(_, from int, _ float64) float64 {
		if out[from] == 0 {
			return 1 / float64(n)
		}
		return (1 - damping) / float64(n)
	}, m)
	for _, arc := range arcs {
		if arc.Weight > 0 {
			m.Set(arc.To, arc.From, m.At(arc.To, arc.From)+damping*arc.Weight/out[arc.From])
		}
	}
	return m
}

func power(m *mat.Dense, iterations int) []float64 {
	n, _ := m.Dims()
	scores := mat.NewVecDense(n, nil)
	for v := range n {
		scores.SetVec(v, 1/float64(n))
	}
	for range iterations {
		scores.MulVec(m, mat.VecDenseCopyOf(scores))
	}
	return scores.RawVector().Data
}

func someGraph(random *rand.Rand) enginetest.Graph {
	weights := []func() float64{nil, func() float64 { return float64(random.IntN(4)) }, random.Float64}
	n := 2 + random.IntN(150)
	g := enginetest.RandomGraph(random, n, n*(1+random.IntN(3)), weights[random.IntN(3)])
	g.Undirected = random.IntN(3) == 0
	return g
}

var plans = []vertex.Plan{vertex.AutoPlan, vertex.Bulk, vertex.Dependency, vertex.Delta}

func TestEveryModeAndPlanFindsTheStationaryScores(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range effort.Trials(48) {
		g, task := someGraph(random), pagerank.New()
		job := enginetest.VaryWhole(random, configs.Job{Mode: programtest.Modes[i%4]})
		if task.Options.Damping, task.Schedule.Tolerance = 0.7, 1e-8; job.Mode != tasks.Serializable {
			task.Schedule.Plan = plans[i/4%4]
		}
		csv, _ := enginetest.Run(t, task, g, job)
		programtest.Near(t, fmt.Sprintf("%s %+v", task.Schedule.Plan, job), programtest.Last(t, csv), power(transitions(t, g, 0.7), 100), 1e-6)
	}
}

func TestOnlyTheRatiosOfAVertexsWeightsMatter(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	for i := range effort.Trials(24) {
		g := enginetest.RandomGraph(random, 30, 120, func() float64 { return float64(random.IntN(4)) })
		arcs, _ := programtest.Arcs(t, g)
		var scaled enginetest.Graph
		for _, arc := range arcs {
			scaled.Text += fmt.Sprintln(arc.From, arc.To, arc.Weight*[]float64{0x1p1022, 0x1p-1074, 1}[arc.From%3])
		}
		task, iterations := pagerank.New(), 200
		if i%3 == 0 {
			task.Schedule.Iterations, iterations = 3, 3
		}
		job := enginetest.VaryWhole(random, configs.Job{Mode: programtest.Modes[i%4]})
		csv, _ := enginetest.Run(t, task, scaled, job)
		programtest.Near(t, fmt.Sprintf("%+v", job), programtest.Last(t, csv), power(transitions(t, g, 0.85), iterations), 1e-7)
	}
	both := enginetest.Graph{Text: "0 1 1e308\n0 2 1e308\n"}
	both.Undirected = true
	csv, _ := enginetest.Run(t, pagerank.New(), both, configs.Job{})
	programtest.Near(t, "undirected", programtest.Last(t, csv), []float64{18. / 37, 9.5 / 37, 9.5 / 37}, 1e-7)
}

func TestAHighDampingSettlesOnACycleInFewRounds(t *testing.T) {
	effort.Large(t)
	const damping = 0.9999
	g := enginetest.Graph{Text: "0 1\n1 2\n2 0\n3 0\n3 1\n3 4\n4 5\n5 4\n3 6\n"}
	var limit mat.Dense
	limit.Pow(transitions(t, g, damping), 1<<20)
	random := rand.New(rand.NewPCG(6, 6))
	for i := range 9 {
		task, job := pagerank.New(), enginetest.VaryWhole(random, configs.Job{})
		task.Options.Damping, task.Schedule.Plan = damping, plans[i%4]
		if i == 8 {
			job = configs.Job{Mode: tasks.Serializable}
		}
		csv, report := enginetest.Run(t, task, g, job)
		programtest.Near(t, fmt.Sprintf("%+v", job), programtest.Last(t, csv), power(&limit, 1), 1e-4)
		if steps := report.Batches[0].Supersteps; steps > 200 {
			t.Errorf("%+v took %d supersteps", job, steps)
		}
	}
}

func TestTopKeepsTheBestWithTiesInVertexOrder(t *testing.T) {
	g := enginetest.Graph{Text: "0 3\n1 3\n2 3\n3 1\n3 2\n"}
	want, task := power(transitions(t, g, 0.85), 300), pagerank.New()
	task.Options.Top = 2
	csv, _ := enginetest.Run(t, task, g, configs.Job{Workers: 2, Partition: configs.Hash})
	programtest.Near(t, "top", programtest.Last(t, csv), []float64{want[3], want[1]}, 1e-7)
	if !strings.HasPrefix(csv, "vertex,score\n3,") || !strings.Contains(csv, "\n1,") {
		t.Errorf("got %q", csv)
	}
}

func TestNoChangeIsLostWhenModesSwitch(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for i := range effort.Trials(12) {
		g, task := someGraph(random), pagerank.New()
		task.Options.Damping, task.Schedule.Plan = 0.5, plans[i%4]
		job := enginetest.VaryWhole(random, configs.Job{})
		csv, _ := enginetest.Run(t, programtest.Flicker(task, uint64(i)), g, job)
		programtest.Near(t, fmt.Sprintf("%s %+v", task.Schedule.Plan, job), programtest.Last(t, csv), power(transitions(t, g, 0.5), 60), 1e-7)
	}
}

func TestIterationsAreExactlyPowerIterations(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for i := range effort.Trials(32) {
		g, task := someGraph(random), pagerank.New()
		task.Schedule.Iterations, task.Schedule.Plan = 1+random.IntN(6), plans[i%4]
		job := enginetest.VaryWhole(random, configs.Job{Mode: programtest.Modes[i/4%4]})
		csv, _ := enginetest.Run(t, task, g, job)
		programtest.Near(t, fmt.Sprintf("%s %+v", task.Schedule.Plan, job), programtest.Last(t, csv), power(transitions(t, g, 0.85), task.Schedule.Iterations), 1e-12)
	}
}

func TestResumedIterationsAreNeitherLostNorRepeated(t *testing.T) {
	const vertices, iterations = 200, 6
	g := enginetest.RandomGraph(rand.New(rand.NewPCG(3, 3)), vertices, 500, nil)
	one, cut := configs.Job{Workers: 1}, configs.Job{Workers: 3, Partition: configs.Grid}
	subtests := map[string]func(*testing.T){}
	for name, jobs := range map[string][2]configs.Job{"to a cut": {one, cut}, "from a cut": {cut, one}} {
		subtests[name] = func(t *testing.T) {
			task := pagerank.New()
			task.Schedule.Iterations = iterations
			csv, report := programtest.Resume(t, task, g, 2*vertices, jobs[0], jobs[1])
			programtest.Near(t, name, programtest.Last(t, csv), power(transitions(t, g, 0.85), iterations), 1e-12)
			if updates := report.Figures["updates"]; updates != (iterations-2)*vertices {
				t.Errorf("%v updates after two rounds were saved", updates)
			}
		}
	}
	for i, mode := range programtest.Modes {
		subtests[string(mode)] = func(t *testing.T) {
			first := configs.Job{Workers: 2, Partition: configs.Hash, Mode: mode}
			second := configs.Job{Workers: 3, Partition: configs.RandomCut, Mode: programtest.Modes[(i+1)%4]}
			csv, _ := programtest.Resume(t, pagerank.New(), g, 2*vertices, first, second)
			programtest.Near(t, string(mode), programtest.Last(t, csv), power(transitions(t, g, 0.85), 200), 1e-7)
		}
	}
	programtest.Together(t, subtests)
}

func TestRefusals(t *testing.T) {
	type ranking = vertex.Task[pagerank.Options]
	g := enginetest.Graph{Text: "1 2\n"}
	for words, change := range map[string]func(*ranking, *configs.Job){
		"--damping":                func(task *ranking, _ *configs.Job) { task.Options.Damping = 1 },
		"--top":                    func(task *ranking, _ *configs.Job) { task.Options.Top = -1 },
		"--tolerance":              func(task *ranking, _ *configs.Job) { task.Schedule.Tolerance = -1 },
		"idempotent and monotonic": func(task *ranking, _ *configs.Job) { task.Schedule.Plan = vertex.Incremental },
		"--scheduler":              func(task *ranking, _ *configs.Job) { task.Schedule.Scheduler = vertex.Locking },
		"--plan dependency": func(task *ranking, job *configs.Job) {
			task.Schedule.Plan, job.Mode = vertex.Delta, tasks.Serializable
		},
	} {
		task, job := pagerank.New(), configs.Job{}
		change(task, &job)
		programtest.Refused(t, task, g, job, words)
	}
}
