//go:build unix

package clustertest_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// sameTo returns whether two outputs differ only in numbers, by a relative tolerance.
func sameTo(t testing.TB, tolerance float64, got, want string) bool {
	split := func(text string) []string { return strings.Fields(strings.ReplaceAll(text, ",", " ")) }
	return slices.EqualFunc(split(got), split(want), func(a, b string) bool {
		return a == b || math.Abs(number(t, a)-number(t, b)) <= tolerance*math.Abs(number(t, b))
	})
}

// These jobs sum, reorder or reduce their kernels' rows on the master, which must
// take in each row once however often it was computed.
func TestReducedResultsSurviveFaults(t *testing.T) {
	var pairs strings.Builder
	for i := range 200 {
		fmt.Fprintf(&pairs, "%d,%d\n", i*7%48, i*31%500)
	}
	pairsPath := filepath.Join(t.TempDir(), "pairs.csv")
	must(t, os.WriteFile(pairsPath, []byte(pairs.String()), 0o600))
	const hash, replicate = "--partition hash --batches 16", "--partition replicate --batches 16"
	forJobs(t, map[string]job{
		"closeness":                 {"closeness --undirected --sample 64 --top 40", hash},
		"betweenness on partitions": {"betweenness --unweighted --sample 64", hash},
		"betweenness":               {"betweenness --undirected --sample 64", replicate},
		"precise":                   {"ppr --undirected --method precise --sample 64", replicate},
		"recommend":                 {"recommend --sample 64 --holdout 0.1", hash},
		"pairs":                     {"sssp --undirected --pairs " + pairsPath, hash},
		"routes":                    {"sssp --undirected --routes --pairs " + pairsPath, replicate},
		"top routes":                {"sssp --undirected --sample 64 --top 6 --routes", hash},
	}, func(t *testing.T, j job) {
		c := newCluster(t).withBroker().withWorkers(3)
		r := c.run(j, "--workers 3 --checkpoint saved")
		r.midway()
		c.victim().kill()
		r.await("the others went on", func() bool {
			return r.metric("volley_job_workers") == 2 && r.metric("volley_job_batches_total") > batches/2
		})
		r.kill()
		r = c.run(j, "--workers 2 --checkpoint saved")
		r.exits(0)
		got, want := r.read(".csv"), j.calm(t, graphPath())
		if got != want && (!strings.HasPrefix(j.what, "betweenness") || !sameTo(t, 1e-9, got, want)) {
			t.Errorf("%d bytes differ from the %d of a calm run", len(got), len(want))
		}
		if r.report().ResumedBatches < batches/2 {
			t.Errorf("resumed after %d batches", r.report().ResumedBatches)
		}
	})
}

// All its sources are searched as one, in one batch.
func TestTheNearestSourceSurvivesAFault(t *testing.T) {
	c := newCluster(t).withBroker().withWorkers(2)
	stalled := c.start(stallVariable + "=1h worker --threads 1")
	r := c.run(job{"sssp --undirected --nearest --sample 20", "--partition hash"}, "--workers 3")
	stalled.says("stalling")
	stalled.kill()
	r.recovers(2)
}
