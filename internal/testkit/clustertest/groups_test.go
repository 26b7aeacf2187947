//go:build unix

package clustertest_test

import (
	"strings"
	"testing"
)

func (p *process) joins() int { return strings.Count(p.stderr.String(), "joined a job") }

func TestALostWorkerCostsOnlyItsGroup(t *testing.T) {
	forJobs(t, map[string]job{"sources": bySources, "walks": byWalks, "async": async}, func(t *testing.T, j job) {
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
		// Walks wait in the workers, so all groups go back to the last saved batch.
		if again := strings.Contains(r.stderr.String(), "running the batch again"); again != (j == byWalks) {
			t.Errorf("the batch ran again: %v", again)
		}
		if len(report.Batches) != batches || report.Groups != 1 || report.Partitions != 2 {
			t.Errorf("%d batches, and at the end %d groups of %d partitions", len(report.Batches), report.Groups, report.Partitions)
		}
	})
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
