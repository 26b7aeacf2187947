//go:build unix

package clustertest_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/testkit/clustertest"
)

// name returns what a master calls a worker.
func (p *process) name() string {
	host, err := os.Hostname()
	must(p.t, err)
	return "worker " + p.says(`worker is ready.* id=(\w+)`) + " on " + host
}

func concatenate(t testing.TB, to string, from ...string) {
	var all []byte
	for _, path := range from {
		content, err := os.ReadFile(path)
		must(t, err)
		all = append(all, content...)
	}
	must(t, os.WriteFile(to, all, 0o600))
}

func TestAWorkerWithAnExpiredCertificateIsSetAsideUntilItIsRenewed(t *testing.T) {
	c, valid := newCluster(t), time.Now().Add(time.Hour)
	own, good, expired := clustertest.Certificate(t, valid), clustertest.Certificate(t, valid), clustertest.Certificate(t, time.Now().Add(-time.Minute))
	own.TLSCA, good.TLSCA = filepath.Join(c.dir, "clients.pem"), own.TLSCert
	concatenate(t, own.TLSCA, good.TLSCert, expired.TLSCert)
	install := func(pair configs.Server) { concatenate(t, filepath.Join(c.dir, "pair.pem"), pair.TLSCert, pair.TLSKey) }
	install(good)
	c.credentials = asFlags(good)
	c.withBroker(asFlags(own)).withWorkers(1, "--tlscert pair.pem --tlskey pair.pem")
	unfit := c.workers[0]
	install(expired)

	c.run(replicated, "--wait 1s").exits(1, unfit.name(), "--tlscert expired", "no other worker")
	r := c.withWorkers(1).run(replicated, "--workers 2")
	if report := r.recovers(1); len(report.Recoveries) != 2 {
		t.Errorf("recoveries %v", report.Recoveries)
	}
	r.exits(0, "set aside")
	install(good)
	if report := c.run(replicated, "--workers 2").succeeds(); len(report.Recoveries) > 0 {
		t.Errorf("recoveries %v after the renewal", report.Recoveries)
	}
}

func TestAWorkerThatCannotTakePartIsNamedWithTheCause(t *testing.T) {
	t.Parallel()
	for cause, test := range map[string]struct{ server, variables string }{
		"connection limit":    {server: "max_connections: 4"},
		"too many open files": {variables: fewFilesVariable + "=1 "},
	} {
		t.Run(cause, func(t *testing.T) {
			c := newCluster(t)
			c.url = clustertest.Linked(t, test.server).URL
			name := c.start(test.variables + "worker --threads 32 --memory 4GiB").name()
			r := c.run(replicated, "--wait 1s")
			r.exits(1)
			lines := strings.Split(strings.TrimSpace(r.stderr.String()), "\n")
			if last := lines[len(lines)-1]; !strings.Contains(last, name) || !strings.Contains(last, cause) {
				t.Errorf("the job ended with %q", last)
			}
		})
	}
}

func TestAWorkerWhoseDiskFailsIsSetAside(t *testing.T) {
	c := newCluster(t).withBroker().withWorkers(1)
	scratch := filepath.Join(c.dir, "scratch")
	must(t, os.Mkdir(scratch, 0o700))
	c.withWorkers(1, "--work-dir", scratch)
	must(t, os.RemoveAll(scratch))
	must(t, os.WriteFile(scratch, nil, 0o600))
	r := c.run(bySources, "--workers 2 --spill always")
	r.recovers(1)
	r.exits(0, c.workers[1].name(), "set aside")
}

// The graph takes longer to cross the link than any timeout lasts.
func TestASlowLinkCarriesAJob(t *testing.T) {
	t.Parallel()
	for _, side := range []string{"master", "worker"} {
		t.Run(side, func(t *testing.T) {
			c := newCluster(t).withGraph(50_000)
			c.url = clustertest.Linked(t, "").URL
			slow := clustertest.NewProxy(t, c.url)
			slow.Throttle(250_000)
			through := map[string]string{side: "--server " + slow.URL}
			r := c.withWorkers(1, "--threads 2", through["worker"]).run(job{"khop --hops 2 --sample 10", "--partition replicate"}, through["master"])
			if report := r.succeeds(); len(report.Recoveries) > 0 || report.Seconds.Total < 6 {
				t.Errorf("recoveries %v in %v s", report.Recoveries, report.Seconds.Total)
			}
		})
	}
}
