//go:build unix

package clustertest_test

import (
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/volley/volley/internal/testkit/clustertest"
)

func TestAJobSurvivesAFaultWhateverJetStreamAllows(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		limits, permissions string
		warnings            int
	}{
		"sized and in memory": {limits: "max_file: 0, max_mem: 1G, max_bytes_required: true"},
		"quota":               {limits: "max_file: 6KB", warnings: 1},
		"no permission":       {permissions: `publish {deny: "$JS.>"}`, warnings: 1},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t)
			c.url = clustertest.Linked(t, clustertest.JetStream(t)+"no_auth_user: u\naccounts { A { jetstream {"+test.limits+
				"}, users [{user: u, password: p, permissions {"+test.permissions+"}}] } }").URL
			r := c.withWorkers(3).run(byWalks, "--workers 3")
			r.await("the fault was due", func() bool { return r.metric("volley_job_batches_total") > batches/3 })
			c.victim().kill()
			report, log := r.recovers(2), r.stderr.String()
			ranAgain := len(report.Batches) > batches
			if strings.Count(log, "NATS server") != test.warnings || ranAgain != (test.warnings > 0) || len(report.Recoveries) > 2 {
				t.Errorf("%d batches ran, with recoveries %v", len(report.Batches), report.Recoveries)
			}
		})
	}
}

// lifetimes returns the maximum age of each of the broker's streams.
func (c *cluster) lifetimes() (ages []time.Duration) {
	conn, err := nats.Connect(c.url)
	must(c.t, err)
	defer conn.Close()
	js, err := jetstream.New(conn)
	must(c.t, err)
	streams := js.ListStreams(c.t.Context())
	for info := range streams.Info() {
		ages = append(ages, info.Config.MaxAge)
	}
	must(c.t, streams.Err())
	return ages
}

func TestNoBucketStaysForEver(t *testing.T) {
	const week = 7 * 24 * time.Hour
	t.Parallel()
	for name, test := range map[string]struct {
		signal   syscall.Signal
		flags    string
		lifetime time.Duration
	}{
		"killed":                        {syscall.SIGKILL, "", time.Hour},
		"interrupted":                   {syscall.SIGINT, "", 0},
		"interrupted with a checkpoint": {syscall.SIGINT, "--checkpoint saved", week},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t).withBroker().withWorkers(2)
			r := c.run(byWalks, "--workers 2", test.flags)
			finished := r.midway()
			r.signal(test.signal)
			<-r.ended
			if left := append(c.lifetimes(), 0); left[0] != test.lifetime {
				t.Errorf("the bucket lasts %v, want %v", left[0], test.lifetime)
			}
			if test.flags != "" {
				r.exits(130, "expires after")
				c.run(byWalks, "--workers 2", test.flags).resumes(finished)
				if left := c.lifetimes(); len(left) > 0 {
					t.Errorf("a finished job left %d buckets", len(left))
				}
			}
		})
	}
}
