package outofcore_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr"
	"github.com/volley/volley/tasks/sssp"
)

// A job that meets a bad disk says so or gives the right rows, and leaves nothing.
func TestJobsSurviveEachFailedFileOperation(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	g := enginetest.RandomGraph(random, 12, 40, random.Float64)
	walks := ppr.New()
	walks.Walks, walks.Restart = 2, 0.6
	disk := outofcore.NewFaultyDisk(t)
	for name, c := range map[string]struct {
		tasks.Task
		configs.Job
	}{
		"edges":    {sssp.New(), configs.Job{Partition: configs.Replicate}},
		"messages": {sssp.New(), configs.Job{Partition: configs.Hash, Mode: tasks.Async}},
		"residual": {walks, configs.Job{Partition: configs.Hash, Split: configs.ByWalks, Batches: configs.Batches{Count: 2}}},
	} {
		c.Workers, c.Sample, c.WorkDir = 2, 3, t.TempDir()
		disk.Spoil(0)
		want, _ := enginetest.Run(t, c.Task, g, c.Job)
		c.Spill = outofcore.Always
		for _, disk.Damage = range []bool{false, true} {
			failures, stride := 0, 1
			for n, struck := 1, true; struck; n += stride {
				disk.Spoil(n)
				got, _, err := enginetest.Try(t.Context(), c.Task, g, c.Job)
				struck = disk.Struck()
				switch left, _ := os.ReadDir(c.WorkDir); {
				case len(left) > 0:
					t.Fatalf("%s, operation %d: %v is left behind", name, n, left)
				case err == nil && got != want:
					t.Fatalf("%s, operation %d: wrong rows and no error", name, n)
				case err != nil && (!struck || !strings.Contains(err.Error(), "--work-dir")):
					t.Fatalf("%s, operation %d: %v", name, n, err)
				case err != nil:
					failures, stride = failures+1, effort.Stride()
				}
			}
			if failures == 0 {
				t.Errorf("%s: no fault was met", name)
			}
			t.Logf("%s, damage %t: %d runs failed", name, disk.Damage, failures)
		}
	}
}

// BenchmarkSpilledJob runs walks whose messages and stops fit in memory or do
// not, and then ten times as many.
func BenchmarkSpilledJob(b *testing.B) {
	g := enginetest.RandomGraph(rand.New(rand.NewPCG(1, 1)), 20_000, 200_000, nil)
	for _, walks := range []int{500, 5000} {
		for _, memory := range []int64{2 << 30, 112 << 20} {
			b.Run(fmt.Sprintf("walks=%d/MiB=%d", walks, memory>>20), func(b *testing.B) {
				task := ppr.New()
				task.Walks, task.Top = walks, 1
				job := configs.Job{Workers: 2, Partition: configs.Hash, Batches: configs.Batches{Count: 1}, Memory: memory}
				for b.Loop() {
					_, report := enginetest.Run(b, task, g, job)
					b.ReportMetric(float64(report.Batches[0].SpilledBytes)/(1<<20), "spilled-MiB")
					b.ReportMetric(float64(report.Batches[0].PeakMemory)/(1<<20), "worker-MiB")
				}
			})
		}
	}
}
