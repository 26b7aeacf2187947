package betweenness

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/tasks"
)

// A failing task fails once, in the worker that is the last of so many to give its sums.
type failing struct {
	*Task
	left    *atomic.Int64
	failure error
}

func failAfter(task *Task, sums int, failure error) failing {
	f := failing{task, &atomic.Int64{}, failure}
	f.left.Store(int64(sums))
	return f
}

func (f failing) Install(ctx context.Context, site tasks.Site) (tasks.Launcher, error) {
	launch, err := f.Task.Install(ctx, site)
	return func(env tasks.Env) (tasks.Kernel, error) {
		kernel, err := launch(env)
		return failingKernel{kernel, f}, err
	}, err
}

type failingKernel struct {
	tasks.Kernel
	task failing
}

func (k failingKernel) Sum(rows tasks.Rows) error {
	if err := k.Kernel.(tasks.Summer).Sum(rows); err != nil || k.task.left.Add(-1) != 0 {
		return err
	}
	return k.task.failure
}

// The batch runs again by the next method, or in smaller pieces.
func TestAFailedBatchIsSummedOnce(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for trial := range effort.Trials(12) {
		g, vertices := randomGraph(rng)
		job := enginetest.Vary(rng, configs.Job{})
		job.Batches = configs.Batches{Count: 4}
		task := failAfter(&Task{Edges: trial%3 == 0}, 1+rng.IntN(4), tasks.ErrNextTier)
		sources := everyVertex(vertices)
		if trial%2 == 0 {
			// The failure must come after the first batch, which is the smallest there is.
			task = failAfter(task.Task, job.Workers+1, &memory.LimitError{Need: 2, Limit: 1})
			sources = slices.Repeat(sources, 60)
			job.Batches, job.Sources = configs.Batches{}, sources
		}
		csv, _ := enginetest.Run(t, task, g, job)
		if agree(t, fmt.Sprintf("trial %d, %+v", trial, job), values(t, csv), naive(g, sources, task.Edges)); task.left.Load() > 0 {
			t.Errorf("trial %d never failed", trial)
		}
	}
}

func TestResumeUnderOtherSettings(t *testing.T) {
	rng, crash := rand.New(rand.NewPCG(3, 3)), errors.New("crash")
	for trial := range effort.Trials(12) {
		g, vertices := randomGraph(rng)
		task, job := &Task{Edges: trial%3 == 0}, enginetest.Vary(rng, configs.Job{Checkpoint: t.TempDir()})
		job.Batches = configs.Batches{Count: 7}
		if _, _, err := enginetest.Try(t.Context(), failAfter(task, job.Workers+1+rng.IntN(3), crash), g, job); err == nil {
			t.Fatalf("trial %d did not crash", trial)
		}
		for range 2 { // the second time all is replayed
			job = enginetest.Vary(rng, job)
			csv, report := enginetest.Run(t, task, g, job)
			if agree(t, fmt.Sprintf("trial %d, %+v", trial, job), values(t, csv), naive(g, everyVertex(vertices), task.Edges)); report.ResumedBatches == 0 {
				t.Errorf("trial %d resumed no batch", trial)
			}
		}
	}
}
