package master_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/tasks/betweenness"
	"github.com/volley/volley/tasks/closeness"
	"github.com/volley/volley/tasks/components"
	"github.com/volley/volley/tasks/ppr"
	"github.com/volley/volley/tasks/recommend"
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
		c.Checkpoint = copyOfKept(t, "v1-"+name)
		got, report := enginetest.Run(t, c.task, c.graph, c.Job)
		if got != want || report.ResumedBatches != 1 || len(report.Batches) != c.batchesLeft {
			t.Errorf("%s: same rows: %v, after %d batches resumed and %d run", name, got == want, report.ResumedBatches, len(report.Batches))
		}
		if c.batchesLeft == 1 && report.Batches[0].Supersteps >= calm.Batches[0].Supersteps {
			t.Errorf("%s: the saved state spared no superstep", name)
		}
	}
}

// keptJobs are those that the first release did not have, and those whose state
// it kept in another form. testdata/jobs has a checkpoint of each.
func keptJobs(t *testing.T) map[string]keptJob {
	three := configs.Job{Workers: 2, Batches: configs.Batches{Count: 3}}
	byWalks := three
	byWalks.Partition, byWalks.Split = configs.Hash, configs.ByWalks
	ratings := enginetest.Graph{Text: "user,item,rating\na,x,5\na,y,3\nb,y,4\nb,z,2\nc,x,1\nc,z,5\nc,w,4\n"}
	ratings.Ratings = true
	return map[string]keptJob{
		"closeness":   {load{closeness.New(), path()}, three},
		"betweenness": {load{betweenness.New(), path()}, three},
		"edges":       {load{withFlags(t, betweenness.New(), "--edges"), path()}, three},
		"recommend":   {load{recommend.New(), ratings}, three},
		"precise":     {load{withFlags(t, ppr.New(), "--method precise --top 2 --exclude-known"), path()}, three},
		"top":         {load{withFlags(t, sssp.New(), "--top 2"), path()}, three},
		"routes":      {load{withFlags(t, sssp.New(), "--targets 5 --routes"), path()}, three},
		"walks":       {load{withFlags(t, ppr.New(), "--walks 60"), path()}, byWalks},
	}
}

type keptJob struct {
	load
	configs.Job
}

func TestCheckpointsOfLaterJobsResume(t *testing.T) {
	for name, c := range keptJobs(t) {
		want, _ := enginetest.Run(t, c.task, c.graph, c.Job)
		c.Checkpoint = copyOfKept(t, filepath.Join("jobs", name))
		got, report := enginetest.Run(t, c.task, c.graph, c.Job)
		if got != want || report.ResumedBatches == 0 || report.ResumedBatches == 3 || report.ResumedBatches+len(report.Batches) != 3 {
			t.Errorf("%s: same rows: %v, after %d batches resumed and %d run", name, got == want, report.ResumedBatches, len(report.Batches))
		}
	}
}

func copyOfKept(t *testing.T, name string) string {
	folder := t.TempDir()
	if err := os.CopyFS(folder, os.DirFS(filepath.Join("testdata", name))); err != nil {
		t.Fatal(err)
	}
	return folder
}
