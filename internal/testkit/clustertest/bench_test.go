//go:build unix

package clustertest_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/volley/volley/internal/testkit/clustertest"
	"github.com/volley/volley/master"
)

const large = "large.txt --undirected"

func benchCluster(b *testing.B) *cluster {
	c := &cluster{t: b, dir: b.TempDir()}
	must(b, writeGraph(filepath.Join(c.dir, "large.txt"), 100_000))
	return c
}

// measure runs a job at full speed.
func (c *cluster) measure(line ...string) (report master.Report) {
	c.start(append(line, "--out rows.csv --report report.json")...).exits(0)
	text, err := os.ReadFile(filepath.Join(c.dir, "report.json"))
	must(c.t, err)
	must(c.t, json.Unmarshal(text, &report))
	must(c.t, os.Remove(filepath.Join(c.dir, "rows.csv")))
	return report
}

// BenchmarkCheckpointCost runs each job without and with --checkpoint in turn,
// and gives the median of their ratios, which a drifting machine disturbs least.
func BenchmarkCheckpointCost(b *testing.B) {
	for _, test := range []struct{ name, line string }{
		{"ppr", "ppr --sample 32000 --batches 16"},
		{"ppr-walks", "ppr --sample 2000 --walks 4096 --partition hash --workers 2 --split walks --batches 4"},
		{"sssp-summary", "sssp --sample 1024 --summary --batches 16"},
		{"sssp-rows", "sssp --sample 192 --batches 4"},
	} {
		b.Run(test.name, func(b *testing.B) {
			c := benchCluster(b)
			var plain, ratios []float64
			for b.Loop() {
				without := c.measure(test.line, large).Seconds.Total
				with := c.measure(test.line, large, "--checkpoint saved").Seconds.Total
				plain, ratios = append(plain, without), append(ratios, with/without)
				must(b, os.RemoveAll(filepath.Join(c.dir, "saved")))
			}
			b.ReportMetric(median(plain), "s/plain")
			b.ReportMetric(100*(median(ratios)-1), "%cost")
		})
	}
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// BenchmarkTrafficOf32Workers counts the bytes on each worker's own link: its
// part of the graph, messages, rows, credits and heartbeats.
func BenchmarkTrafficOf32Workers(b *testing.B) {
	c := benchCluster(b).withBroker()
	links := make([]*clustertest.Proxy, 32)
	for i := range links {
		links[i] = clustertest.NewProxy(b, c.url)
		c.start("worker --threads 1 --memory 256MiB", "--server", links[i].URL)
	}
	for _, test := range []struct{ name, line string }{
		{"ppr-hash", "ppr --sample 1024 --partition hash"},
		{"ppr-replicate", "ppr --sample 1024 --partition replicate"},
		{"sssp-hash", "sssp --sample 64 --summary --partition hash"},
	} {
		b.Run(test.name, func(b *testing.B) {
			for b.Loop() {
				c.measure(test.line, large, "--workers 32 --batches 1")
			}
			var sent, received, busiest float64
			for _, link := range links {
				up, down := link.TakeTraffic()
				sent, received, busiest = sent+float64(up), received+float64(down), max(busiest, float64(up+down))
			}
			megabytes := 1e6 * float64(b.N)
			b.ReportMetric(sent/megabytes/float64(len(links)), "MB-sent/worker")
			b.ReportMetric(received/megabytes/float64(len(links)), "MB-received/worker")
			b.ReportMetric(busiest/megabytes, "MB-busiest")
		})
	}
}
