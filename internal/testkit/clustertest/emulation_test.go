//go:build unix

package clustertest_test

import "testing"

// A busy machine can only make a job slower, so the bound is safe.
func TestAnEmulatedLinkSlowsAClusterAndHidesNoDeath(t *testing.T) {
	const rate = 20e6
	c := newCluster(t).withBroker().withWorkers(3)
	r := c.run(bySources, "--workers 3 --link-rate 20Mbit --link-delay 100us")
	r.midway()
	c.victim().kill()
	for i, batch := range r.recovers(2).Batches {
		if least := 8 * float64(batch.BusiestWorkerBytes) / rate; least == 0 || batch.Seconds < least {
			t.Errorf("batch %d took %.3f s, and the rate allows %.3f s", i, batch.Seconds, least)
		}
	}
}
