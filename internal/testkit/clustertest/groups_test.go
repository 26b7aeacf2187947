//go:build unix

package clustertest_test

import (
	"fmt"
	"strings"
	"testing"
)

func (p *process) joins() int { return strings.Count(p.stderr.String(), "joined a job") }

func TestALostWorkerCostsOnlyItsGroup(t *testing.T) {
	forJobs(t, map[string]job{"sources": bySources, "async": async}, func(t *testing.T, j job) {
		c := newCluster(t).withBroker().withWorkers(4, "--threads 2")
		r := c.run(j, "--workers 4 --group-size 2")
		r.midway()
		c.victim().kill()
		report := r.recovers(2)
		for _, w := range c.workers {
			if w.joins() != 1 {
				t.Errorf("a worker was given its partition %d times", w.joins())
			}
		}
		r.keepsItsBatch()
		if len(report.Batches) != batches || report.Groups != 1 || report.Partitions != 2 {
			t.Errorf("%d batches, and at the end %d groups of %d partitions", len(report.Batches), report.Groups, report.Partitions)
		}
	})
}

func (r *running) keepsItsBatch() {
	r.t.Helper()
	if strings.Contains(r.stderr.String(), "running the batch again") {
		r.t.Error("all groups ran the batch again")
	}
}

// Sums and the stops of walks wait in the workers, so even finished shares go with a lost one.
func TestOtherGroupsMakeUpTheResultsThatALostOneHeld(t *testing.T) {
	t.Parallel()
	const (
		pairs, alone = "--group-size 2 --batches 4", "--partition replicate --batches 4"
		vertices     = "betweenness --unweighted --sample 64"
		edges        = "betweenness --undirected --sample 96 --edges"
		walks        = "ppr --sample 300 --walks 64 --restart 0.4 --top 5"
	)
	for name, test := range map[string]struct {
		job
		deaths []string
	}{
		"sums on partitions":           {job{vertices, pairs}, []string{"Seed:3", "", "", ""}},
		"finished sums on partitions":  {job{vertices, pairs}, []string{"Sum:3", "", "", ""}},
		"sums, and their replacements": {job{edges, alone}, []string{"Sum:1", "Sum:3", ""}},
		"sums of the last batch":       {job{edges, "--partition replicate --batches 1"}, []string{"Sum:1", ""}},
		"walks on partitions":          {job{walks, pairs + " --split walks"}, []string{"Seed:3", "", "", ""}},
		"walks":                        {job{walks, alone + " --split walks"}, []string{"Seed:3", ""}},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t).withBroker()
			for _, death := range test.deaths {
				c.workers = append(c.workers, c.start(dieVariable+"="+death+" worker --threads 2 --memory 256MiB"))
			}
			r := c.run(test.job, fmt.Sprint("--workers ", len(test.deaths)))
			r.exits(0, "the other groups have taken over")
			r.keepsItsBatch()
			if got, want := r.read(".csv"), test.calm(t, graphPath()); !sameTo(t, 1e-9, got, want) {
				t.Errorf("%d bytes differ from the %d of a calm run", len(got), len(want))
			}
			for i, death := range test.deaths {
				if w := c.workers[i]; w.running() != (death == "") || w.joins() != 1 {
					t.Errorf("worker %d joined %d times, and runs: %v", i, w.joins(), w.running())
				}
			}
		})
	}
}

// The group stays in the job, without the walks that the other has run for it.
func TestWalksReturnToAGroupWhoseLinkFailed(t *testing.T) {
	c := newCluster(t).withBroker().withWorkers(3, listening)
	proxy := c.withProxiedWorker()
	r := c.run(job{"ppr --sample 300 --walks 256 --restart 0.4 --top 5", byWalks.how}, "--workers 4 --group-size 2")
	r.midway()
	proxy.Reset()
	if report := r.recovers(4); len(report.Batches) != batches {
		t.Errorf("%d batches ran", len(report.Batches))
	}
}

func TestASpareAndASurvivorFormAnotherGroup(t *testing.T) {
	c := newCluster(t).withBroker().withWorkers(5)
	r := c.run(bySources, "--workers 4 --group-size 2")
	r.midway()
	c.victim().kill()
	report, joins := r.recovers(4), 0
	for _, w := range c.workers {
		joins += w.joins()
	}
	if report.Groups != 2 || joins != 6 {
		t.Errorf("%d groups at the end, after %d joins", report.Groups, joins)
	}
}

func TestTheThreadsOfAProcessShareItsPartition(t *testing.T) {
	c := newCluster(t).withBroker().withWorkers(2, "--threads 3")
	for _, j := range []job{bySources, byWalks, {"components", "--partition hash"}} {
		if report := c.run(j, "--workers 2").succeeds(); report.Partitions != 2 {
			t.Errorf("%s ran on %d partitions", j.what, report.Partitions)
		}
	}
}
