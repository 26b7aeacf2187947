package lbp_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/internal/testkit/programtest"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/lbp"
	"github.com/volley/volley/vertex"
)

func withPriors(t *testing.T, table string) *vertex.Task[lbp.Options] {
	task := lbp.New()
	task.Options.Priors = filepath.Join(t.TempDir(), "priors.csv")
	if err := os.WriteFile(task.Options.Priors, []byte(table), 0o600); err != nil {
		t.Fatal(err)
	}
	return task
}

type model struct {
	graph  enginetest.Graph
	priors [][]float64
}

func randomTree(random *rand.Rand, n, states int) (m model, table string) {
	name := random.Perm(n)
	for v := 1; v < n; v++ {
		m.graph.Text += fmt.Sprintln(name[v], name[random.IntN(v)], 2*random.Float64())
	}
	for v := range n {
		m.priors = append(m.priors, make([]float64, states))
		for state := range states {
			// Some states are impossible, but never the first.
			m.priors[v][state] = (0.01 + random.Float64()) * float64(min(random.IntN(5)+1-min(state, 1), 1))
			table += fmt.Sprintf("%d,s%d,%v\n", v, state, m.priors[v][state])
		}
	}
	return m, table
}

// marginals sums over every assignment of states.
func (m model) marginals(t *testing.T, affinity float64) []float64 {
	edges, n := programtest.Arcs(t, m.graph)
	states := len(m.priors[0])
	sums, assigned := make([]float64, n*states), make([]int, n)
	for code := range int(math.Pow(float64(states), float64(n))) {
		weight := 1.0
		for v := range assigned {
			assigned[v], code = code%states, code/states
			weight *= m.priors[v][assigned[v]]
		}
		for _, e := range edges {
			potential := (1 - affinity) / float64(states-1)
			if assigned[e.From] == assigned[e.To] {
				potential = affinity
			}
			weight *= math.Pow(potential, e.Weight)
		}
		for v, state := range assigned {
			sums[v*states+state] += weight
		}
	}
	floats.Scale(1/floats.Sum(sums[:states]), sums)
	return sums
}

func TestBeliefsOnTreesAreTheExactMarginals(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range effort.Trials(48) {
		m, table := randomTree(random, 2+random.IntN(7), 2+random.IntN(2))
		task, job := withPriors(t, table), enginetest.VaryWhole(random, configs.Job{Mode: programtest.Modes[i%4]})
		if task.Options.Affinity = 0.05 + 0.9*random.Float64(); job.Mode != tasks.Serializable {
			task.Schedule.Plan = []vertex.Plan{vertex.AutoPlan, vertex.Bulk, vertex.Dependency, vertex.Delta}[i/4%4]
		}
		csv, _ := enginetest.Run(t, programtest.Flicker(task, uint64(i)), m.graph, job)
		programtest.Near(t, fmt.Sprintf("%s %+v", task.Schedule.Plan, job), programtest.Last(t, csv), m.marginals(t, task.Options.Affinity), 1e-7)
	}
}

func TestParallelEdgesAreNoCycle(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for i := range 32 {
		m, table := randomTree(random, 2+random.IntN(6), 2)
		edges, _ := programtest.Arcs(t, m.graph)
		for _, e := range edges {
			// Enough of them to pass the bound on a worker's load in a greedy cut.
			copies := []int{0, 1, 2, 40}[random.IntN(4)]
			m.graph.Text += strings.Repeat(fmt.Sprintln(e.To, e.From, 1/float64(max(copies, 1))), copies)
		}
		job := enginetest.VaryWhole(random, configs.Job{Mode: programtest.Modes[i%4]})
		csv, _ := enginetest.Run(t, withPriors(t, table), m.graph, job)
		programtest.Near(t, fmt.Sprintf("%+v", job), programtest.Last(t, csv), m.marginals(t, 0.75), 1e-7)
	}
}

func TestMessagesThatCancelAreStillPassedOn(t *testing.T) {
	m := model{enginetest.Graph{Text: "0 1\n1 2\n"}, [][]float64{{0.9, 0.1}, {1, 1}, {0.1, 0.9}}}
	csv, _ := enginetest.Run(t, withPriors(t, "vertex,state,prior\n0,yes,0.9\n2,no,0.9\n"), m.graph, configs.Job{})
	programtest.Near(t, "path", programtest.Last(t, csv), m.marginals(t, 0.75), 1e-9)
	if !strings.HasPrefix(csv, "vertex,state,belief\n0,yes,") {
		t.Errorf("got %q", csv)
	}
}

func TestCertainPriorsAndHeavyEdgesStayFinite(t *testing.T) {
	g := enginetest.Graph{Text: "0 1 1e308\n1 0 1e308\n1 2 1e9\n"}
	csv, _ := enginetest.Run(t, withPriors(t, "0,a\n2,b\n"), g, configs.Job{})
	programtest.Near(t, "path", programtest.Last(t, csv), []float64{1, 0, 0.5, 0.5, 0, 1}, 1e-9)
}

// With weak edges there is one fixed point, whatever the schedule.
func TestLoopyBeliefsSurviveAnyScheduleAndAResume(t *testing.T) {
	g := enginetest.RandomGraph(rand.New(rand.NewPCG(2, 2)), 700, 1400, nil)
	g.Multigraph = true
	task := withPriors(t, "0,a,0.9\n1,b,0.8\n5,c\n")
	task.Options.Affinity, task.Schedule.Tolerance, task.Schedule.Threads = 0.4, 1e-8, 3
	csv, _ := enginetest.Run(t, task, g, configs.Job{Workers: 1})
	subtests := map[string]func(*testing.T){}
	for i, mode := range programtest.Modes {
		subtests[string(mode)] = func(t *testing.T) {
			first := configs.Job{Workers: 2, Partition: configs.RandomCut, Mode: mode}
			second := configs.Job{Workers: 1 + i%3, Partition: configs.Hash, Mode: programtest.Modes[3-i]}
			resumed, _ := programtest.Resume(t, task, g, 900, first, second)
			programtest.Near(t, string(mode), programtest.Last(t, resumed), programtest.Last(t, csv), 1e-5)
		}
	}
	programtest.Together(t, subtests)
}

func TestBadPriors(t *testing.T) {
	g := enginetest.Graph{Text: "1 2\n"}
	for table, words := range map[string]string{
		"1,a,1\n9,b,1\n":        "line 2",
		"1,a,1\n2,b,-1\n":       "negative",
		"1,a,1\n2,b,much\n":     "much",
		"1,a,1\n2,a,1\n":        "two states",
		"1,a,0\n1,b,0\n":        "every state",
		"1,a,1\n1,b,1\n1,a,2\n": "two priors",
	} {
		programtest.Refused(t, withPriors(t, table), g, configs.Job{}, words)
	}
	programtest.Refused(t, lbp.New(), g, configs.Job{}, "--priors")
}
