//go:build unix

package clustertest_test

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/volley/volley/internal/testkit/clustertest"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/master"
)

const (
	listening = "--listen 127.0.0.1:0"
	detour    = "frames go through the broker"
)

func (p *process) port() string { return p.says(`frames.*address=(\S+)`) }

// withProxiedWorker adds a worker whose port the others reach through a proxy.
func (c *cluster) withProxiedWorker() *clustertest.Proxy {
	address := clustertest.FreeAddress(c.t)
	proxy := clustertest.NewProxy(c.t, "nats://"+address)
	c.withWorkers(1, "--listen", address, "--advertise", strings.TrimPrefix(proxy.URL, "nats://"))
	return proxy
}

func (r *running) detours(want int) {
	r.t.Helper()
	if got := strings.Count(r.stderr.String(), detour); got != want {
		r.t.Errorf("%d warnings of a detour, want %d", got, want)
	}
}

func frameBytes(report master.Report) (total int64) {
	for _, batch := range report.Batches {
		total += batch.NetworkBytes
	}
	return total
}

func TestFramesBypassTheBroker(t *testing.T) {
	c := newCluster(t).withGraph(5000).withBroker()
	url := c.url
	toBroker := clustertest.NewProxy(t, url)
	c.url = toBroker.URL
	c.withWorkers(3, "--threads 2", listening)
	c.url = url
	// The second job has two partitions in each process, and a fifth of its frames between those.
	for _, j := range []job{{"sssp --sample 128 --summary", "--partition hash"}, {"unthreaded --iterations 60 --top 40", "--partition hash"}} {
		r := c.run(j, "--workers 3")
		r.exits(0)
		r.detours(0)
		if sent, _ := toBroker.TakeTraffic(); sent > frameBytes(r.report())/10 {
			t.Errorf("%s: workers sent the broker %d bytes, and each other %d", j.what, sent, frameBytes(r.report()))
		}
	}
}

func TestFramesWithinAWorkerStayInItWithoutAPort(t *testing.T) {
	c := newCluster(t).withGraph(5000).withBroker()
	toBroker := clustertest.NewProxy(t, c.url)
	c.withWorkers(1, "--threads 3 --server", toBroker.URL)
	r := c.run(job{"unthreaded --iterations 60 --top 40", "--partition hash"})
	r.exits(0)
	if got, want := r.read(".csv"), r.job.calm(t, c.graph); !sameTo(t, 1e-9, got, want) {
		t.Errorf("got %s, want %s", got, want)
	}
	if sent, _ := toBroker.TakeTraffic(); r.report().Partitions != 3 || sent > frameBytes(r.report())/10 {
		t.Errorf("%d partitions sent the broker %d bytes, and each other %d", r.report().Partitions, sent, frameBytes(r.report()))
	}
}

func TestFramesGoThroughTheBrokerToAWorkerOutOfReach(t *testing.T) {
	c := newCluster(t).withBroker().withWorkers(1).withWorkers(1, listening)
	c.withProxiedWorker().Cut()
	c.withProxiedWorker().Cut()
	r := c.run(bySources, "--workers 4")
	if report := r.succeeds(); len(report.Recoveries) > 0 {
		t.Errorf("the job met faults: %v", report.Recoveries)
	}
	r.detours(1)
}

func TestAJobOutlivesADirectLink(t *testing.T) {
	t.Parallel()
	for name, fail := range map[string]func(*clustertest.Proxy){"cut": (*clustertest.Proxy).Cut, "reset": (*clustertest.Proxy).Reset} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t).withBroker().withWorkers(2, listening)
			proxy := c.withProxiedWorker()
			r := c.run(bySources, "--workers 3")
			r.midway()
			fail(proxy)
			if report := r.recovers(3); len(report.Recoveries) != 1 {
				t.Errorf("one fault took these recoveries: %v", report.Recoveries)
			}
			r.detours(1)
		})
	}
}

func TestAJobOutlivesAWorkerThatListens(t *testing.T) {
	c := newCluster(t).withBroker().withWorkers(4, listening)
	r := c.run(bySources, "--workers 4 --group-size 2")
	r.midway()
	c.victim().kill()
	r.recovers(2)
	r.detours(0)
}

func TestAWorkersPortRefusesStrangers(t *testing.T) {
	c := newCluster(t).withBroker().withWorkers(2, "--verbose", listening)
	refuses := func(when string, secrets ...string) {
		logins := []nats.Option{nats.Name("no secret")}
		for _, secret := range secrets {
			logins = append(logins, nats.Token(secret), nats.UserInfo("stranger", secret))
		}
		for i, login := range logins {
			conn, err := nats.Connect(c.workers[0].port(), login)
			if conn.Close(); !errors.Is(err, nats.ErrAuthorization) {
				t.Errorf("%s, login %d gave %v", when, i, err)
			}
		}
	}
	// Whoever the broker admits can hear a job's secret.
	trusted, err := nats.Connect(c.url)
	must(t, err)
	defer trusted.Close()
	requests, err := trusted.SubscribeSync(wire.ProcessSubject("*"))
	must(t, errors.Join(err, trusted.Flush()))

	refuses("before the job", "guess")
	r := c.run(bySources, "--workers 2 --verbose")
	r.midway()
	refuses("during the job", "guess")
	r.succeeds()

	message, err := requests.NextMsg(clustertest.Patience)
	must(t, err)
	var request wire.Request
	must(t, json.Unmarshal(message.Data, &request))
	refuses("after the job", request.Join.Secret)
	if logs := r.stderr.String() + r.read(".json") + c.workers[0].stderr.String(); strings.Contains(logs, request.Join.Secret) {
		t.Error("the job's secret was shown")
	}
}

func TestDirectLinksUseTLSIfTheBrokerDoes(t *testing.T) {
	lock := clustertest.Locks(t)["tls"]
	c := newCluster(t).withBroker(asFlags(lock.Broker))
	c.credentials = asFlags(lock.Right)
	c.withWorkers(2, listening)
	// A client turns to TLS when the server demands it, and knows no such authority.
	if _, err := nats.Connect(c.workers[0].port()); err == nil || !strings.Contains(err.Error(), "x509") {
		t.Errorf("a plain connection gave %v", err)
	}
	r := c.run(bySources, "--workers 2")
	r.succeeds()
	r.detours(0)
}
