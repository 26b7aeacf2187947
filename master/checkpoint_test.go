package master_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/tasks/components"
	"github.com/volley/volley/tasks/ppr"
	"github.com/volley/volley/tasks/sssp"
)

// testdata holds checkpoints of interrupted jobs, as each release wrote them.
// They are never written again: a new format gets new folders.
func TestCheckpointsOfVersion1Resume(t *testing.T) {
	three := configs.Batches{Count: 3}
	for name, c := range map[string]struct {
		load
		configs.Job
		batchesLeft int
	}{
		"rows":    {load{sssp.New(), path()}, configs.Job{Batches: three}, 2},
		"walks":   {load{withFlags(t, ppr.New(), "--walks 60"), path()}, configs.Job{Batches: three, Split: configs.ByWalks}, 2},
		"program": {load{withFlags(t, components.New(), "--plan bulk"), path()}, configs.Job{}, 1},
	} {
		c.Workers, c.Partition = 2, configs.Hash
		want, calm := enginetest.Run(t, c.task, c.graph, c.Job)
		c.Checkpoint = t.TempDir()
		if err := os.CopyFS(c.Checkpoint, os.DirFS(filepath.Join("testdata", "v1-"+name))); err != nil {
			t.Fatal(err)
		}
		got, report := enginetest.Run(t, c.task, c.graph, c.Job)
		if got != want || report.ResumedBatches != 1 || len(report.Batches) != c.batchesLeft {
			t.Errorf("%s: same rows: %v, after %d batches resumed and %d run", name, got == want, report.ResumedBatches, len(report.Batches))
		}
		if c.batchesLeft == 1 && report.Batches[0].Supersteps >= calm.Batches[0].Supersteps {
			t.Errorf("%s: the saved state spared no superstep", name)
		}
	}
}
