//go:build unix

package clustertest_test

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/generate"
)

func (c *cluster) withGenerated(write func(io.Writer) error) *cluster {
	c.graph = filepath.Join(c.dir, "graph.txt")
	file, err := os.Create(c.graph)
	must(c.t, err)
	buffered := bufio.NewWriter(file)
	must(c.t, write(buffered))
	must(c.t, buffered.Flush())
	must(c.t, file.Close())
	return c
}

func TestPartitionsByLocalitySurviveALostWorker(t *testing.T) {
	for name, c := range map[string]struct {
		how                  string
		started, used, after int
	}{
		"another group":    {"--group-size 2", 5, 4, 4},
		"fewer partitions": {"--partition locality", 3, 3, 2},
	} {
		t.Run(name, func(t *testing.T) {
			grid := func(w io.Writer) error { return generate.Grid(w, 60, 60, generate.Whole, 1) }
			cluster := newCluster(t).withGenerated(grid).withBroker().withWorkers(c.started)
			r := cluster.run(job{byWalks.what + " --undirected", "--batches 16 --split walks " + c.how}, fmt.Sprint("--workers ", c.used))
			r.midway()
			cluster.victim().kill()
			// A straight cut takes 1 arc in 118.
			if report := r.recovers(c.after); report.Partition != "locality" || report.Partitions != 2 || report.Cut <= 0 || report.Cut > 1.5/118 {
				t.Errorf("%d partitions by %s cut %v", report.Partitions, report.Partition, report.Cut)
			}
		})
	}
}

func TestWorkersOfUnequalMemoryShareAGraph(t *testing.T) {
	c := newCluster(t).withBroker().withWorkers(1, "--memory 1GiB").withWorkers(2)
	for _, j := range []job{{bySources.what, "--partition hash"}, {async.what, "--partition locality"}, {"components", "--partition hash"}} {
		c.run(j, "--workers 3").succeeds()
	}
}

func TestFourWorkersRunAGraphOfWhichEachHoldsAThird(t *testing.T) {
	const workerCap = 72 << 20
	c := newCluster(t).withBroker().withWorkers(4, fmt.Sprint("--threads 2 --memory ", workerCap))
	budget := c.status()[0].Budget
	edges := 3 * budget / int64(2*csr.RealWeights.ArcSize())
	c.withGenerated(func(w io.Writer) error {
		return generate.PowerLaw(w, int(edges/256), edges, 2.5, generate.Fractional, 1)
	})
	start(t, c.dir, "import graph.txt --undirected --out graph.vgraph").exits(0)
	c.graph = filepath.Join(c.dir, "graph.vgraph")
	report := c.run(job{what: "ppr --sample 32 --walks 64 --restart 0.5 --top 5"}).succeeds()
	if report.Partitions != 4 || len(report.Recoveries) > 0 {
		t.Errorf("%d partitions, after %v", report.Partitions, report.Recoveries)
	}
	for _, w := range c.workers {
		if peak := w.peak(); peak > workerCap {
			t.Errorf("a worker took %.0f bytes", peak)
		}
	}
}

// Each partition would have a replica of most vertices, at twice the price.
func TestAProgramWhoseReplicasDoNotFitMovesToOneWorker(t *testing.T) {
	c := newCluster(t).withBroker().withWorkers(3, "--memory 66MiB")
	vertices := c.status()[0].Budget / 48
	c.withGenerated(func(w io.Writer) error {
		return generate.PowerLaw(w, int(vertices), 6*vertices, 8, generate.None, 1)
	})
	r := c.run(job{what: "pagerank --undirected --iterations 2 --top 40"})
	r.exits(0, "goes on with one")
	if got, want := r.read(".csv"), r.job.calm(t, c.graph); !sameTo(t, 1e-9, got, want) {
		t.Errorf("got %s, want %s", got, want)
	}
}
