package master_test

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/master"
	"github.com/volley/volley/tasks"
)

func TestNoSettingChangesTheBytes(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for name, l := range loads(t, 150) {
		want, _ := enginetest.Run(t, l.task, l.graph, configs.Job{Workers: 1})
		for range effort.Trials(12) {
			job := enginetest.Vary(random, configs.Job{})
			if name == "walks" && random.IntN(2) == 0 {
				job.Split = configs.ByWalks
			}
			if got, _ := enginetest.Run(t, l.task, l.graph, job); got != want {
				t.Errorf("%s changes with %+v", name, job)
			}
		}
	}
}

func runSwitching(t *testing.T, l load, job configs.Job, startAsync bool, at func(epoch int) bool) (string, *master.Report) {
	t.Helper()
	var csv strings.Builder
	request := master.Request{Task: l.task, Graph: graph.Source{Reader: strings.NewReader(l.graph.Text)}, Job: job, Output: master.Output{Writer: &csv}}
	report, err := master.RunSwitching(t.Context(), request, startAsync, at)
	if err != nil {
		t.Fatal(err)
	}
	return csv.String(), report
}

func TestASwitchAtAnyStepChangesNothing(t *testing.T) {
	job := configs.Job{Workers: 3, Partition: configs.Hash, Mirror: 6, Mode: tasks.Hybrid, Batches: configs.Batches{Count: 1}}
	for _, name := range []string{"walks", "sssp"} {
		l := loads(t, 60)[name]
		want, _ := enginetest.Run(t, l.task, l.graph, configs.Job{})
		for _, startAsync := range []bool{false, true} {
			// The loop ends when the job is over before the chosen step.
			step, switched := 1, true
			for ; switched && step < 100; step += effort.Stride() {
				got, report := runSwitching(t, l, job, startAsync, func(epoch int) bool { return epoch == step })
				if switched = len(report.ModeSwitches) > 0; got != want {
					t.Fatalf("%s changes with a switch at step %d, from async: %v", name, step, startAsync)
				}
			}
			if !startAsync && step < 4 {
				t.Errorf("%s: only %d steps were tried", name, step-2)
			}
		}
		delayed := job
		delayed.LinkDelay = 200 * time.Microsecond
		got, report := runSwitching(t, l, delayed, true, func(int) bool { return true })
		if switches := report.ModeSwitches; got != want || len(switches) < 2 || switches[0].To != "sync" || switches[1].To != "async" {
			t.Errorf("%s switching at every step: same rows: %v, switches: %+v", name, got == want, switches)
		}
	}
}
