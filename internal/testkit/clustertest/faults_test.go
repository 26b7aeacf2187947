//go:build unix

package clustertest_test

import (
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/volley/volley/internal/testkit/clustertest"
)

var (
	bothSplits = map[string]job{"sources": bySources, "walks": byWalks}
	everyKind  = map[string]job{"sources": bySources, "walks": byWalks, "async": async, "replicated": replicated}
)

func TestWorkerKilled(t *testing.T) {
	forJobs(t, everyKind, func(t *testing.T, j job) {
		c := newCluster(t).withBroker().withWorkers(3)
		r := c.run(j, "--workers 3")
		r.midway()
		c.victim().kill()
		if report := r.recovers(2); len(report.Batches) != batches {
			t.Errorf("%d batches were finished, so some of the %d were run twice", len(report.Batches), batches)
		}
	})
}

func TestWorkerFrozenAndWokenLate(t *testing.T) {
	forJobs(t, bothSplits, func(t *testing.T, j job) {
		c := newCluster(t).withBroker().withWorkers(3)
		r := c.run(j, "--workers 3")
		r.midway()
		victim, frozen := c.victim(), time.Now()
		victim.signal(syscall.SIGSTOP)
		r.says("silent")
		if took := time.Since(frozen); took > 10*time.Second {
			t.Errorf("noticed after %v", took)
		}
		r.await("the others went on", func() bool { return r.metric("volley_job_workers") == 2 })
		victim.signal(syscall.SIGCONT)
		r.recovers(2)
		c.run(replicated, "--workers 3").succeeds()
	})
}

func TestALongSuperstepIsNotDeath(t *testing.T) {
	c := newCluster(t).withBroker().withWorkers(1)
	c.start(stallVariable + "=11s worker --threads 1")
	if report := c.run(bySources, "--workers 2").succeeds(); len(report.Recoveries) > 0 || report.Seconds.Total < 11 {
		t.Errorf("recoveries %v in %v s", report.Recoveries, report.Seconds.Total)
	}
}

func TestASpareTakesOver(t *testing.T) {
	c := newCluster(t).withBroker().withWorkers(3)
	r := c.run(byWalks, "--workers 2")
	r.midway()
	if len(c.assigned()) != 2 {
		t.Fatalf("%d workers were assigned", len(c.assigned()))
	}
	victim := c.victim()
	victim.signal(syscall.SIGTERM)
	victim.exits(0)
	r.recovers(2)
}

func TestNoWorkerLeft(t *testing.T) {
	c := newCluster(t).withBroker().withWorkers(1)
	r := c.run(bySources, "--checkpoint saved --wait 2s")
	finished := r.midway()
	c.victim().kill()
	r.exits(1, "lost all its workers")
	r.leavesNoOutput()
	c.withWorkers(2).run(bySources, "--checkpoint saved --workers 2").resumes(finished)
}

func TestBrokerRestarted(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		job   job
		store string
	}{"async": {async, ""}, "walks": {byWalks, "--store store"}, "walks and the store is lost": {byWalks, ""}} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t).withBroker(test.store).withWorkers(3)
			r := c.run(test.job, "--workers 3")
			r.midway()
			c.broker.kill()
			time.Sleep(time.Duration(c.random.Int64N(int64(time.Second))))
			c.withBroker(test.store)
			r.says("reconnected")
			r.succeeds()
		})
	}
}

func TestAJobWaitsForAllItsWorkersAfterALongOutage(t *testing.T) {
	c := newCluster(t).withBroker().withWorkers(2)
	slow := clustertest.NewProxy(t, c.url)
	r := c.withWorkers(1, "--server", slow.URL).run(bySources, "--workers 3")
	r.midway()
	c.broker.kill()
	c.workers[2].says("lost the NATS server")
	slow.Cut()
	r.says("handing out the graph again")
	c.withBroker()
	r.says("reconnected")
	time.Sleep(700 * time.Millisecond) // past the master's first call for workers
	slow.Heal()
	r.recovers(3)
}

func TestLinkCutAndHealed(t *testing.T) {
	t.Parallel()
	for _, side := range []string{"master", "worker"} {
		t.Run(side, func(t *testing.T) {
			c := newCluster(t).withBroker().withWorkers(2)
			proxy := clustertest.NewProxy(t, c.url)
			through := map[string]string{side: "--server " + proxy.URL}
			r := c.withWorkers(1, through["worker"]).run(byWalks, "--workers 3", through["master"])
			r.midway()
			proxy.Cut()
			r.says("running the batch again")
			proxy.Heal()
			r.succeeds()
			c.run(replicated, "--workers 3").succeeds()
		})
	}
}

// A connection that is mended at once loses frames without anyone being told.
func TestLinkThatKeepsDropping(t *testing.T) {
	forJobs(t, map[string]job{"walks": byWalks, "async": async, "replicated": replicated}, func(t *testing.T, j job) {
		c := newCluster(t).withBroker()
		proxy := clustertest.NewProxy(t, c.url)
		c.url = proxy.URL
		r := c.withWorkers(3).run(j, "--workers 3")
		for _, due := range []float64{1, 4, 7} {
			r.await("the link dropped", func() bool { return r.metric("volley_job_batches_total") >= due })
			time.Sleep(time.Duration(c.random.Int64N(int64(20 * time.Millisecond))))
			proxy.Reset()
		}
		r.succeeds()
	})
}

// Rows already written must not come again, and those on their way must.
func TestLinkDropsAmidTheRows(t *testing.T) {
	forJobs(t, map[string]job{
		"hash":       {"sssp --sample 128 --paths", "--partition hash --batches 2"},
		"replicated": {"khop --hops 4 --sample 256", "--partition replicate --batches 2"},
		"walks":      {"ppr --sample 256 --walks 2048 --restart 0.3 --top 0", "--partition replicate --batches 2 --split walks"},
	}, func(t *testing.T, j job) {
		c := newCluster(t).withBroker().withWorkers(3)
		proxy := clustertest.NewProxy(t, c.url)
		c.url = proxy.URL
		c.run(j, "--workers 3").succeeds()
		sent, received := proxy.TakeTraffic()
		proxy.ResetAfter((sent + received) * (65 + c.random.Int64N(25)) / 100)
		c.run(j, "--workers 3 --checkpoint saved").recovers(3)
		c.run(j, "--workers 3 --checkpoint saved").succeeds()
	})
}

func TestWorkersFreeTheJobOfAMasterThatIsGone(t *testing.T) {
	t.Parallel()
	for name, signal := range map[string]syscall.Signal{"killed": syscall.SIGKILL, "frozen": syscall.SIGSTOP, "interrupted": syscall.SIGINT} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t).withBroker().withWorkers(2, "--metrics 127.0.0.1:0")
			r := c.run(bySources, "--workers 2 --spill always")
			r.midway()
			r.signal(signal)
			for _, w := range c.workers {
				w.says("left a job")
				w.await("its memory was free", func() bool {
					return w.metric("volley_worker_jobs_total") == 1 && w.metric("volley_worker_busy")+w.metric("volley_worker_counted_bytes") == 0
				})
			}
			if signal == syscall.SIGSTOP {
				r.signal(syscall.SIGCONT)
				r.recovers(2)
			}
		})
	}
}

func TestInstalledServer(t *testing.T) {
	t.Parallel()
	for name, config := range map[string]string{"with JetStream": clustertest.JetStream(t), "without": ""} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t)
			c.url = clustertest.Installed(t, config).URL
			r := c.withWorkers(3).run(byWalks, "--workers 3")
			r.midway()
			c.victim().kill()
			ranAgain := len(r.recovers(2).Batches) > batches
			if warned := strings.Contains(r.stderr.String(), "no JetStream"); warned != (config == "") || ranAgain != warned {
				t.Errorf("warned: %v; ran finished batches again: %v", warned, ranAgain)
			}
		})
	}
}

func TestNATSClusterLosesANode(t *testing.T) {
	forJobs(t, bothSplits, func(t *testing.T, j job) {
		c := newCluster(t)
		nodes := clustertest.Cluster(t, clustertest.Linked, 3)
		// Every process is told of one node only, and every node has a worker.
		for _, node := range nodes {
			c.url = node.URL
			c.withWorkers(1)
		}
		r := c.run(j, "--workers 3")
		r.midway()
		lost := c.random.IntN(len(nodes))
		nodes[lost].Stop()
		c.workers[lost].says("reconnected")
		if report := r.succeeds(); len(report.Batches) != batches || report.Workers != 3 {
			t.Errorf("%d batches on %d workers", len(report.Batches), report.Workers)
		}
	})
}
