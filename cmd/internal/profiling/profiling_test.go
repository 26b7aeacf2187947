package profiling

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/hybrid"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/master"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/khop"
)

func smallConfig(progress func(done, total int64)) Config {
	return Config{Tasks: []tasks.Task{&khop.Task{Hops: 3}}, Vertices: LeastVertices, Job: configs.Job{Workers: 2}, Progress: progress}
}

func TestModelFollowsTheRuns(t *testing.T) {
	var left int64
	profile, runs, err := Measure(t.Context(), smallConfig(func(done, total int64) { left = total - done }))
	if err != nil || left != 0 {
		t.Fatalf("%v, with %d runs left", err, left)
	}
	var throughputs, replications []float64
	for _, run := range runs {
		throughputs, replications = append(throughputs, run.Throughput), append(replications, run.Replication)
	}
	if slices.Min(replications) != 1 || slices.Max(replications) < 1.5 {
		t.Errorf("replication factors %v", replications)
	}
	for _, run := range runs {
		got, ok := profile.Throughput(run.Subject, run.MeanDegree, run.Replication)
		if !ok || got < slices.Min(throughputs)/2 || got > 2*slices.Max(throughputs) {
			t.Errorf("%+v is modelled as %g", run, got)
		}
	}
}

func TestHybridModeFindsItsTaskInAProfile(t *testing.T) {
	task, g := &khop.Task{Hops: 9}, enginetest.RandomGraph(rand.New(rand.NewPCG(1, 1)), 300, 600, nil)
	job := configs.Job{Workers: 2, Partition: configs.Hash, Batches: configs.Batches{Count: 2}}
	want, report := enginetest.Run(t, task, g, job)

	var profile hybrid.Profile
	var file bytes.Buffer
	job.Mode, job.Profile = tasks.Hybrid, filepath.Join(t.TempDir(), "profile.json")
	boast := []hybrid.Sample{{MeanDegree: 2, Replication: 1, Throughput: 1e15}}
	if err := errors.Join(profile.Train(hybrid.Subject(report.Task, report.Method), boast), profile.Write(&file),
		os.WriteFile(job.Profile, file.Bytes(), 0o600)); err != nil {
		t.Fatal(err)
	}
	got, report := enginetest.Run(t, task, g, job)
	sampled := slices.ContainsFunc(report.ModeSwitches, func(s master.ModeSwitch) bool { return strings.Contains(s.Reason, "sampl") })
	promised := slices.ContainsFunc(report.ModeSwitches, func(s master.ModeSwitch) bool { return strings.HasPrefix(s.Reason, "async promises") })
	if got != want || sampled || !promised && !report.Batches[1].Steps[0].Async {
		t.Errorf("same rows: %t, switches: %+v", got == want, report.ModeSwitches)
	}
}

func TestStopsWhenInterrupted(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, _, err := Measure(ctx, smallConfig(func(int64, int64) { cancel() })); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
