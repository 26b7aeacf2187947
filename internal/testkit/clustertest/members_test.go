//go:build unix

package clustertest_test

import (
	"encoding/json"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/testkit/clustertest"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/master"
)

func TestWorkersServeJobAfterJob(t *testing.T) {
	c := newCluster(t).withBroker().withWorkers(2, "--threads 2")
	for _, j := range everyKind {
		if report := c.run(j, "--batches auto --spill always").succeeds(); report.Workers != 2 || len(report.Recoveries) > 0 {
			t.Errorf("%s: %d workers, recoveries %v", j.what, report.Workers, report.Recoveries)
		}
	}
	c.run(bySources, "--workers 3 --wait 1s").exits(1, "2 of 3 workers")
	for _, p := range append(c.workers, c.broker) {
		p.signal(syscall.SIGTERM)
		p.exits(0)
	}
}

func TestStatusShowsWorkersAndTheirJobs(t *testing.T) {
	c := newCluster(t).withBroker()
	if workers := c.status(); workers == nil || len(workers) > 0 {
		t.Errorf("an empty cluster shows %#v", workers)
	}
	c.withWorkers(1)
	c.start(stallVariable + "=1h worker --memory 256MiB")
	c.run(bySources, "--workers 2")
	c.workers[0].says("joined a job")
	c.withWorkers(1)
	table := c.start("status")
	table.exits(0)
	busy := 0
	for _, w := range c.status() {
		if w.Task == "ppr" {
			busy++
		}
		if w.MemoryCap != 256<<20 || w.Resident <= 0 || !strings.Contains(table.stdout.String(), w.ID) {
			t.Errorf("%+v in\n%s", w, &table.stdout)
		}
	}
	if busy != 2 || strings.Count(table.stdout.String(), "idle") != 1 {
		t.Errorf("%d are busy in\n%s", busy, &table.stdout)
	}
}

func TestMastersNeverMixTheirWork(t *testing.T) {
	t.Parallel()
	for name, wanted := range map[string]string{"side by side": "--workers 2", "in turn": "--workers 3"} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t).withBroker().withWorkers(4)
			for _, r := range []*running{c.run(bySources, wanted), c.run(byWalks, wanted), c.run(async, wanted)} {
				if report := r.succeeds(); len(report.Recoveries) > 0 {
					t.Errorf("recoveries %v", report.Recoveries)
				}
			}
		})
	}
}

func TestThePlanSuitsTheSmallestWorker(t *testing.T) {
	const small = 80 << 20
	c := newCluster(t).withBroker().withWorkers(1, "--memory 1GiB --threads 3").withWorkers(1, "--memory 80MiB")
	heavy := job{"ppr --walks 8192 --restart 0.8 --top 1", "--partition hash --batches fit --spill off"}
	report := c.run(heavy, "--workers 2").succeeds()
	if report.WorkerBudget > small || len(report.Recoveries) > 0 {
		t.Errorf("a budget of %d, recoveries %v", report.WorkerBudget, report.Recoveries)
	}
	if planned := slices.DeleteFunc(report.Batches, func(b master.BatchReport) bool { return b.Training }); len(planned) < 2 {
		t.Errorf("the job is too light to need a plan: %d batches", len(planned))
	}
}

func TestOtherVersionsAreKeptApart(t *testing.T) {
	c := newCluster(t).withBroker().withWorkers(1)
	conn, err := nats.Connect(c.url)
	must(t, err)
	defer conn.Close()

	join, err := json.Marshal(wire.Request{Group: "old", Join: &wire.Join{Protocol: wire.Protocol, Version: "v0.0.1", Task: "ppr"}})
	must(t, err)
	answer, err := conn.Request(wire.ProcessSubject(c.status()[0].ID), join, clustertest.Patience)
	must(t, err)
	if !strings.Contains(string(answer.Data), "v0.0.1") || len(c.assigned()) > 0 {
		t.Errorf("an old master was told %s", answer.Data)
	}

	_, err = micro.AddService(conn, micro.Config{
		Name: wire.Service, Version: "1.0.0",
		Endpoint: &micro.EndpointConfig{Subject: wire.ProcessSubject("old"), Handler: micro.HandlerFunc(func(micro.Request) {
			t.Error("an old worker was assigned")
		})},
		StatsHandler: func(*micro.Endpoint) any {
			return wire.Status{ID: "old", Protocol: wire.Protocol, Version: "v0.0.1", Threads: 1, Budget: 1 << 30}
		},
	})
	must(t, err)
	c.run(replicated, "--workers 2 --wait 1s").exits(1, "v0.0.1", "same version")
	c.run(replicated).succeeds()
}

func asFlags(s configs.Server) string {
	var words []string
	for flag, value := range map[string]string{
		"--token": s.Token, "--user": s.User, "--password": s.Password, "--creds": s.Creds, "--nkey": s.NKey,
		"--tlsca": s.TLSCA, "--tlscert": s.TLSCert, "--tlskey": s.TLSKey,
	} {
		if value != "" {
			words = append(words, flag, value)
		}
	}
	return strings.Join(words, " ")
}

func TestCredentialsWorkAndAreNeverShown(t *testing.T) {
	t.Parallel()
	for name, lock := range clustertest.Locks(t) {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t)
			var shown []string
			if lock.Config != "" {
				c.url = clustertest.Linked(t, lock.Config).URL
			} else {
				c.withBroker("--verbose", asFlags(lock.Broker))
			}
			c.credentials = "--verbose " + asFlags(lock.Wrong)
			for _, p := range []*process{c.start("worker"), c.start("status"), c.run(replicated).process} {
				p.exits(1, lock.Refusal)
				shown = append(shown, p.stderr.String())
			}
			c.credentials = "--verbose " + asFlags(lock.Right)
			r := c.withWorkers(2).run(bySources, "--workers 2 --batches 2")
			r.succeeds()
			shown = append(shown, r.read(".json"), r.stderr.String(), c.workers[0].stderr.String())
			if c.broker != nil {
				shown = append(shown, c.broker.stderr.String())
			}
			expectNoSecret(t, shown, lock.Secrets...)
		})
	}
}

func TestSecretsInVariablesAndURLs(t *testing.T) {
	c := newCluster(t).withBroker("--token sesame")
	w := c.start("NATS_TOKEN=sesame worker --log-format json")
	c.url = strings.Replace(c.url, "//", "//sesame@", 1)
	r := c.run(replicated, "--verbose")
	r.succeeds()
	expectNoSecret(t, []string{w.stderr.String(), r.stderr.String(), r.read(".json")}, "sesame")
}

func expectNoSecret(t *testing.T, texts []string, secrets ...string) {
	t.Helper()
	for _, text := range texts {
		for _, secret := range secrets {
			if strings.Contains(text, secret) {
				t.Errorf("a secret is in\n%s", text)
			}
		}
	}
}

func TestThirtyTwoWorkers(t *testing.T) {
	c := newCluster(t).withBroker().withWorkers(32)
	for _, j := range everyKind {
		if report := c.run(j, "--workers 32 --batches 2").succeeds(); report.Workers != 32 {
			t.Errorf("%s ran on %d workers", j.what, report.Workers)
		}
	}
}

func TestAShortWorkerIsToldACapThatWorks(t *testing.T) {
	allAtOnce := job{"ppr --undirected --walks 1024 --restart 0.8 --sample 4000 --top 1", "--partition hash --batches 1 --spill off"}
	c := newCluster(t).withGraph(12_000).withBroker().withWorkers(2, "--memory 64MiB --threads 1")
	r := c.run(allAtOnce, "--workers 2")
	r.exits(3, "raise its --memory")
	asked := r.says(`worker \w+ needs at least (\d+) MiB`)
	for _, w := range c.workers {
		w.kill()
	}
	c.withWorkers(2, "--threads 4 --memory "+asked+"MiB").run(allAtOnce, "--workers 2").succeeds()
}
