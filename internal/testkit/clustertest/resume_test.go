//go:build unix

package clustertest_test

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

// resumes insists that the job went on after at least so many batches.
func (r *running) resumes(finished int) {
	r.t.Helper()
	if report := r.succeeds(); report.ResumedBatches < finished || report.ResumedBatches+len(report.Batches) != batches {
		r.t.Errorf("resumed after %d batches and ran %d; %d of %d were finished", report.ResumedBatches, len(report.Batches), finished, batches)
	}
}

func TestMasterKilled(t *testing.T) {
	forJobs(t, everyKind, func(t *testing.T, j job) {
		for _, where := range []string{"cluster", "embedded"} {
			t.Run(where, func(t *testing.T) {
				c := newCluster(t)
				if where == "cluster" {
					c.withBroker().withWorkers(3)
				}
				r := c.run(j, "--checkpoint saved --workers 3")
				finished := r.midway()
				r.kill()
				r.leavesNoOutput()
				c.run(j, "--checkpoint saved --workers 2").resumes(finished)
			})
		}
	})
}

func TestATornCheckpointResumesAndAForeignOneIsRefused(t *testing.T) {
	forJobs(t, bothSplits, func(t *testing.T, j job) {
		c := newCluster(t)
		r := c.run(j, "--checkpoint saved --workers 2")
		finished := r.midway()
		r.signal(syscall.SIGSTOP)
		c.run(j, "--checkpoint saved").exits(2, "in use")
		r.kill()
		c.run(j, "--checkpoint saved --seed 2").exits(2, "other settings")
		c.run(j, "--checkpoint saved --undirected").exits(2, "another graph")
		journal := filepath.Join(c.dir, "saved", "volley.journal")
		info, err := os.Stat(journal)
		must(t, err)
		must(t, os.Truncate(journal, info.Size()-3))
		c.run(j, "--checkpoint saved --workers 2").resumes(finished - 1)
		c.run(j, "--checkpoint saved").resumes(batches)
	})
}

func TestADamagedStateCostsOnlyTheWorkSinceTheOneBefore(t *testing.T) {
	c := newCluster(t)
	r := c.run(byWalks, "--checkpoint saved --workers 2")
	r.await("some states were saved", func() bool { return r.metric("volley_job_batches_total") > 4 })
	r.kill()
	journal, err := os.ReadFile(filepath.Join(c.dir, "saved", "volley.journal"))
	must(t, err)
	numbers := regexp.MustCompile(`"Number":(\d+)`).FindAllSubmatch(journal, -1)
	third := filepath.Join(c.dir, "saved", "state", fmt.Sprintf("state-%s.state", numbers[5][1])) // the third mark's last
	content, err := os.ReadFile(third)
	must(t, err)
	content[len(content)/2] ^= 1
	must(t, os.WriteFile(third, content, 0o600))
	if report := c.run(byWalks, "--checkpoint saved --workers 2").succeeds(); len(report.Batches) != batches-2 {
		t.Errorf("%d batches ran after the two whose states were whole", len(report.Batches))
	}
}

// On a path, so little damping keeps every iteration visible in the scores.
const (
	pathLength = 2000
	iterations = 300
	damping    = 0.999
)

// rankOfPath is PageRank on the path 0, 1, 2, ..., by its definition.
func rankOfPath() []float64 {
	rank := make([]float64, pathLength)
	for v := range rank {
		rank[v] = 1.0 / pathLength
	}
	for range iterations {
		everywhere := (1 - damping + damping*rank[pathLength-1]) / pathLength
		for v := pathLength - 1; v > 0; v-- {
			rank[v] = everywhere + damping*rank[v-1]
		}
		rank[0] = everywhere
	}
	return rank
}

func (c *cluster) withPath() *cluster {
	var edges bytes.Buffer
	for v := 1; v < pathLength; v++ {
		fmt.Fprintln(&edges, v-1, v)
	}
	c.graph = filepath.Join(c.dir, "path.txt")
	must(c.t, os.WriteFile(c.graph, edges.Bytes(), 0o600))
	return c
}

// awaitLateSave returns once the checkpoint has a barrier from after the brake.
func (r *running) awaitLateSave() {
	size := func() int64 {
		info, err := os.Stat(filepath.Join(r.cluster.dir, "saved", "volley.journal"))
		must(r.t, err)
		return info.Size()
	}
	r.await("the brake held", func() bool { return r.metric("volley_job_work_done") > brakeStep })
	before := size()
	r.await("a barrier was saved", func() bool { return size() > before })
}

func expectScores(t *testing.T, csv string, want []float64) {
	t.Helper()
	lines := strings.Fields(csv)[1:]
	if len(lines) != len(want) {
		t.Fatalf("%d rows, want %d", len(lines), len(want))
	}
	for v, line := range lines {
		got, err := strconv.ParseFloat(strings.TrimPrefix(line, fmt.Sprint(v, ",")), 64)
		if err != nil || math.Abs(got/want[v]-1) > 1e-9 {
			t.Fatalf("row %s, want %v", line, want[v])
		}
	}
}

func TestALongProgramGoesOnFromABarrier(t *testing.T) {
	t.Parallel()
	for _, test := range []struct{ victim, partition string }{
		{"worker", "hash"}, {"worker", "coordinated"}, {"master", "hash"}, {"embedded master", "replicate"},
	} {
		t.Run(test.victim+" "+test.partition, func(t *testing.T) {
			c := newCluster(t).withPath()
			if test.victim != "embedded master" {
				c.withBroker().withWorkers(3)
			}
			program := job{fmt.Sprint("pagerank --iterations ", iterations, " --damping ", damping), "--checkpoint saved --partition " + test.partition}
			brake := filepath.Join(c.dir, brakeFile)
			must(t, os.WriteFile(brake, nil, 0o600))
			r := c.run(program, "--workers 3")
			r.awaitLateSave()
			victim := r.process
			if test.victim == "worker" {
				victim = c.victim()
			}
			victim.kill()
			must(t, os.Remove(brake))
			if victim == r.process {
				r = c.run(program, "--workers 2")
			}
			r.exits(0)
			expectScores(t, r.read(".csv"), rankOfPath())
			c.url = "" // no need for a cluster, or for its pace
			whole := c.measure(program.what, c.graph, "--workers 2 --partition", test.partition)
			if got, all := r.report().Batches[0].Supersteps, whole.Batches[0].Supersteps; got >= all {
				t.Errorf("%d supersteps after the fault, and %d from the start", got, all)
			}
		})
	}
}
