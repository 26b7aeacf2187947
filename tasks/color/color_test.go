package color_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/internal/testkit/programtest"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/color"
	"github.com/volley/volley/vertex"
)

// check fails unless no neighbours match and no colour exceeds its vertex's degree.
func check(t *testing.T, g enginetest.Graph, job configs.Job, csv string) (colors []float64) {
	t.Helper()
	g.Undirected = true
	arcs, n := programtest.Arcs(t, g)
	colors, degrees := programtest.Last(t, csv), make([]float64, n)
	for _, arc := range arcs {
		if degrees[arc.From]++; arc.From != arc.To && colors[arc.From] == colors[arc.To] {
			t.Fatalf("%+v: %d and %d both have colour %v", job, arc.From, arc.To, colors[arc.To])
		}
	}
	for v, degree := range degrees {
		if colors[v] < 0 || colors[v] > degree {
			t.Fatalf("%+v: vertex %d of degree %v has colour %v", job, v, degree, colors[v])
		}
	}
	return colors
}

func clique(n int) enginetest.Graph {
	var text strings.Builder
	for v := range n {
		for w := range v {
			fmt.Fprintln(&text, v, w)
		}
	}
	return enginetest.Graph{Text: text.String()}
}

func TestColoringsAreProper(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range effort.Trials(48) {
		n, task := 1+random.IntN(600), color.New()
		g := enginetest.RandomGraph(random, n, 5*n, nil)
		task.Schedule.Threads, task.Schedule.Scheduler = 3, []vertex.Scheduler{vertex.HybridScheduler, vertex.Locking, vertex.Optimistic}[i%3]
		job := enginetest.VaryWhole(random, configs.Job{Mode: []tasks.Mode{"", tasks.Async, tasks.Hybrid, tasks.Serializable}[i%4]})
		csv, _ := enginetest.Run(t, task, g, job)
		check(t, g, job, csv)
	}
}

func TestACliqueNeedsSeveralWindowsOfColors(t *testing.T) {
	g := clique(270)
	for _, job := range []configs.Job{{Workers: 2}, {Workers: 2, Partition: configs.RandomCut}} {
		csv, _ := enginetest.Run(t, color.New(), g, job)
		if most := slices.Max(check(t, g, job, csv)); most != 269 {
			t.Errorf("the last colour is %v", most)
		}
	}
}

func TestSyncMakesNoProgressAndHybridSwitches(t *testing.T) {
	g, task := clique(5), color.New()
	programtest.Refused(t, task, g, configs.Job{Mode: tasks.Sync}, "serializable")

	task.Schedule.Iterations = 50
	csv, report := enginetest.Run(t, task, g, configs.Job{Mode: tasks.Sync})
	if colors := programtest.Last(t, csv); slices.Min(colors) != slices.Max(colors) || report.Figures["still_active"] == 0 {
		t.Errorf("50 synchronous rounds gave %v, %v", colors, report.Figures)
	}

	job := configs.Job{Mode: tasks.Hybrid, Workers: 2, Partition: configs.Hash}
	csv, report = enginetest.Run(t, color.New(), g, job)
	if check(t, g, job, csv); len(report.ModeSwitches) == 0 || report.Figures["locking_updates"] == 0 {
		t.Errorf("switches %v, figures %v", report.ModeSwitches, report.Figures)
	}
}

func TestWorkersMayStartLockingAtDifferentSteps(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for seed := range uint64(effort.Trials(16)) {
		g, job := enginetest.RandomGraph(random, 100, 400, nil), enginetest.VaryWhole(random, configs.Job{Mode: tasks.Hybrid})
		csv, _ := enginetest.Run(t, programtest.Flicker(color.New(), seed), g, job)
		check(t, g, job, csv)
	}
}

func TestResume(t *testing.T) {
	g := enginetest.RandomGraph(rand.New(rand.NewPCG(2, 2)), 3000, 9000, nil)
	first := configs.Job{Workers: 3, Partition: configs.Oblivious}
	second := configs.Job{Workers: 2, Partition: configs.Hash, Mode: tasks.Hybrid}
	csv, _ := programtest.Resume(t, color.New(), g, 300, first, second)
	check(t, g, second, csv)
}
