//go:build unix

package clustertest_test

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"hash/crc32"
	random "math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/volley/volley/internal/generate"
	"github.com/volley/volley/master"
	"github.com/volley/volley/worker"
)

// A job is what to compute, and how to run it on a cluster.
type job struct{ what, how string }

const batches = 16

var (
	bySources  = job{"ppr --sample 160 --walks 64 --restart 0.4 --top 5", "--partition hash --batches 16"}
	byWalks    = job{"ppr --sample 40 --walks 256 --restart 0.4 --top 5", "--partition hash --batches 16 --split walks"}
	async      = job{"sssp --sample 32", "--partition hash --batches 16 --mode async"}
	replicated = job{"khop --hops 2 --sample 96", "--partition replicate --batches 16"}
)

func graphPath() string { return filepath.Join(folder, "graph.txt") }

func writeGraph(path string, vertices int) error {
	var text bytes.Buffer
	if err := generate.PowerLaw(&text, vertices, 8*int64(vertices), 2.2, generate.Whole, 1); err != nil {
		return err
	}
	return os.WriteFile(path, text.Bytes(), 0o600)
}

var calmAnswers sync.Map

// calm returns what one undisturbed worker writes.
func (j job) calm(t testing.TB, graph string) string {
	t.Helper()
	if answer, ok := calmAnswers.Load(j.what + graph); ok {
		return answer.(string)
	}
	p := start(t, folder, j.what, graph, "--workers 1")
	p.exits(0)
	if strings.Count(p.stdout.String(), "\n") < 2*batches {
		t.Fatalf("%s has too few rows to show anything", j.what)
	}
	calmAnswers.Store(j.what+graph, p.stdout.String())
	return p.stdout.String()
}

// A cluster is the processes of one test.
type cluster struct {
	t      testing.TB
	dir    string
	random *random.Rand
	graph  string // if not the usual one
	// url and credentials lead new processes to the broker.
	url, credentials string
	broker           *process
	workers          []*process
}

// newCluster returns a cluster of no processes, in which jobs run on their own.
func newCluster(t *testing.T) *cluster {
	if testing.Short() {
		t.Skip("starts processes, and waits for them to time out")
	}
	t.Parallel()
	return &cluster{t: t, dir: t.TempDir(), random: random.New(random.NewPCG(*seed, uint64(crc32.ChecksumIEEE([]byte(t.Name())))))}
}

// withGraph gives the cluster's jobs a graph of their own.
func (c *cluster) withGraph(vertices int) *cluster {
	c.graph = filepath.Join(c.dir, "graph.txt")
	must(c.t, writeGraph(c.graph, vertices))
	return c
}

// withBroker starts a broker, at the address of the last one if there was one.
func (c *cluster) withBroker(flags ...string) *cluster {
	address := "127.0.0.1:0"
	if c.broker != nil {
		address = strings.TrimPrefix(c.url, "nats://")
	}
	c.broker = start(c.t, c.dir, "broker --listen", address, strings.Join(flags, " "))
	c.url = "nats://" + c.broker.says(`ready at \w+://(\S+)\n`)
	return c
}

func (c *cluster) withWorkers(count int, flags ...string) *cluster {
	for range count {
		c.workers = append(c.workers, c.start(paceVariable+"=2ms worker --threads 1 --memory 256MiB", strings.Join(flags, " ")))
	}
	for _, w := range c.workers {
		w.says("worker is ready")
	}
	return c
}

// start runs a command that is a client of the broker, if there is one.
func (c *cluster) start(line ...string) *process {
	if c.url != "" {
		line = append([]string{line[0], "--server", c.url, c.credentials}, line[1:]...)
	}
	return start(c.t, c.dir, line...)
}

// assigned returns the workers that have ever been in a job.
func (c *cluster) assigned() (workers []*process) {
	for _, w := range c.workers {
		if strings.Contains(w.stderr.String(), "joined a job") {
			workers = append(workers, w)
		}
	}
	return workers
}

func (c *cluster) victim() *process {
	assigned := c.assigned()
	return assigned[c.random.IntN(len(assigned))]
}

func (c *cluster) status() (workers []worker.Status) {
	p := c.start("status --json")
	p.exits(0)
	must(c.t, json.Unmarshal([]byte(p.stdout.String()), &workers))
	return workers
}

// A running job is a master's process.
type running struct {
	*process
	job     job
	cluster *cluster
	name    string // of its files
}

func (c *cluster) run(j job, flags ...string) *running {
	name := filepath.Join(c.dir, rand.Text())
	files := fmt.Sprintf("--out %s.csv --report %[1]s.json --metrics 127.0.0.1:0", name)
	return &running{c.start(paceVariable+"=2ms "+j.what, cmp.Or(c.graph, graphPath()), j.how, files, strings.Join(flags, " ")), j, c, name}
}

// midway returns at a random moment in the first half of the job, with the
// number of batches that are sure to have been finished.
func (r *running) midway() (finished int) {
	r.t.Helper()
	finished = 1 + r.cluster.random.IntN(batches/3)
	// A batch is counted just before it is made durable, so wait for the next.
	r.await("the fault was due", func() bool { return int(r.metric("volley_job_batches_total")) > finished })
	time.Sleep(time.Duration(r.cluster.random.Int64N(int64(30 * time.Millisecond))))
	return finished
}

// succeeds waits for the same bytes as those of a calm run.
func (r *running) succeeds() master.Report {
	r.t.Helper()
	r.exits(0)
	if got, want := r.read(".csv"), r.job.calm(r.t, cmp.Or(r.cluster.graph, graphPath())); got != want {
		r.t.Errorf("%d bytes differ from the %d of a calm run", len(got), len(want))
	}
	return r.report()
}

func (r *running) report() (report master.Report) {
	must(r.t, json.Unmarshal([]byte(r.read(".json")), &report))
	return report
}

// recovers also insists that a fault was felt, and that so many workers ended the job.
func (r *running) recovers(workers int) master.Report {
	r.t.Helper()
	report := r.succeeds()
	if len(report.Recoveries) == 0 || report.Workers != workers {
		r.t.Errorf("ended with %d workers after %v, want %d after a recovery", report.Workers, report.Recoveries, workers)
	}
	return report
}

func (r *running) read(ending string) string {
	content, err := os.ReadFile(r.name + ending)
	must(r.t, err)
	return string(content)
}

func (r *running) leavesNoOutput() {
	r.t.Helper()
	if _, err := os.Stat(r.name + ".csv"); err == nil {
		r.t.Error("an unfinished job wrote --out")
	}
}

func forJobs(t *testing.T, jobs map[string]job, test func(*testing.T, job)) {
	t.Parallel()
	for name, j := range jobs {
		t.Run(name, func(t *testing.T) { test(t, j) })
	}
}
