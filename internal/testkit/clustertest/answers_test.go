//go:build unix

package clustertest_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/volley/volley/internal/testkit/clustertest"
)

// rows returns the cells of the output, without its header.
func (r *running) rows() (rows [][]string) {
	for _, line := range strings.Fields(r.read(".csv"))[1:] {
		rows = append(rows, strings.Split(line, ","))
	}
	return rows
}

func number(t testing.TB, cell string) float64 {
	value, err := strconv.ParseFloat(cell, 64)
	must(t, err)
	return value
}

// isColoring holds for the rows of one run, and not for a mixture of two.
func isColoring(r *running) {
	colors, rows := map[string]string{}, r.rows()
	for _, row := range rows {
		colors[row[0]] = row[1]
	}
	edges, err := os.ReadFile(r.cluster.graph)
	must(r.t, err)
	clashes := 0
	for line := range strings.Lines(string(edges)) {
		ends := strings.Fields(line)
		if a, b := colors[ends[0]], colors[ends[1]]; line[0] != '#' && ends[0] != ends[1] && (a == b || a == "" || b == "") {
			clashes++
		}
	}
	if clashes > 0 || len(colors) != len(rows) {
		r.t.Errorf("%d edges join equal colours or lack one, and %d vertices have %d rows", clashes, len(colors), len(rows))
	}
}

// isRanking does likewise: each source lists a target once, by falling score.
func isRanking(r *running) {
	seen, last := map[[2]string]bool{}, map[string]float64{}
	for _, row := range r.rows() {
		pair, score := [2]string(row[:2]), number(r.t, row[2])
		if before, ok := last[row[0]]; seen[pair] || ok && score > before {
			r.t.Fatalf("row %v is repeated or out of order", row)
		}
		seen[pair], last[row[0]] = true, score
	}
	if len(seen) < 10_000 {
		r.t.Errorf("only %d rows", len(seen))
	}
}

func TestRowsThatDependOnTheScheduleAreNeverSpliced(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		job   job
		check func(*running)
	}{
		"color": {job{"color", "--partition hash"}, isColoring},
		"push":  {job{"ppr --method push --epsilon 1e-7 --restart 0.5 --top 0 --sample 1", "--undirected --partition hash --mode async"}, isRanking},
	} {
		for _, victim := range []string{"worker", "master"} {
			t.Run(name+" "+victim, func(t *testing.T) {
				c := newCluster(t).withGraph(20_000)
				c.url = clustertest.Linked(t, "").URL // no saved state passes for rows
				c.withWorkers(2)
				toMaster := clustertest.NewProxy(t, c.url)
				whole := c.run(test.job, "--workers 2 --server", toMaster.URL)
				whole.exits(0)
				var r *running
				started := make(chan struct{})
				toMaster.AfterStreaming(toMaster.Streamed()*7/10, func() {
					if <-started; victim == "master" {
						r.kill()
					} else {
						c.victim().kill()
					}
					toMaster.Reset()
				})
				r = c.run(test.job, "--workers 2 --checkpoint saved --server", toMaster.URL)
				close(started)
				last := r
				if <-r.ended; victim == "master" {
					r.leavesNoOutput()
					last = c.run(test.job, "--workers 1 --checkpoint saved")
				}
				if last.exits(0); last.report().Workers != 1 {
					t.Error("the fault came too late")
				}
				test.check(last)
			})
		}
	}
}

func TestASideFileThatIsAPipeOutlastsAFault(t *testing.T) {
	var vertices, sets strings.Builder
	for v := range 64 {
		fmt.Fprintln(&vertices, v)
		fmt.Fprintf(&sets, "q%d,%d\n", v/2, v)
	}
	t.Parallel()
	for what, content := range map[string]string{
		"sssp --sample 32 --targets-file":          vertices.String(),
		"khop --hops 1 --sources-file":             vertices.String(),
		"ppr --walks 64 --restart 0.4 --seed-sets": "query,vertex\n" + sets.String(),
	} {
		t.Run(what, func(t *testing.T) {
			c := newCluster(t).withBroker().withWorkers(3)
			file, pipe := filepath.Join(c.dir, "file.csv"), filepath.Join(c.dir, "pipe")
			must(t, os.WriteFile(file, []byte(content), 0o600))
			must(t, syscall.Mkfifo(pipe, 0o600))
			go func() { _ = os.WriteFile(pipe, []byte(content), 0o600) }() // the rows tell
			r := c.run(job{what + " " + pipe, "--partition hash --batches 16"}, "--workers 3")
			r.job.what = what + " " + file
			r.midway()
			c.victim().kill()
			r.recovers(2)
		})
	}
}

// peak returns the most memory that a running process has had, in bytes.
func (p *process) peak() float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.command.Process.Pid))
	if err != nil {
		p.t.Skip(err)
	}
	return 1024 * number(p.t, string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]))
}

var heavyWalks = job{"ppr --undirected --walks 256 --restart 0.5 --sample 10000 --top 2", "--partition hash --split walks --batches 8"}

const tightCap = 88 << 20

func TestAFaultUnderATightCap(t *testing.T) {
	memory := fmt.Sprint("--memory ", tightCap)
	t.Parallel()
	for _, where := range []string{"cluster", "embedded"} {
		t.Run(where, func(t *testing.T) {
			c := newCluster(t).withGraph(12_000)
			if where == "cluster" {
				c.withBroker().withWorkers(3, memory)
			}
			r := c.run(heavyWalks, "--checkpoint saved --workers 2", memory)
			r.await("some states were saved", func() bool { return r.metric("volley_job_batches_total") > 4 })
			peaks := []float64{r.peak()}
			if where == "cluster" {
				c.victim().kill()
			} else {
				r.kill()
				r = c.run(heavyWalks, "--checkpoint saved --workers 2", memory)
			}
			report := r.succeeds()
			peaks = append(peaks, float64(report.PeakMemory))
			for _, w := range c.workers {
				if w.running() {
					peaks = append(peaks, w.peak())
				}
			}
			if slices.Max(peaks) > tightCap || report.ResumedBatches+len(report.Batches) != 8 || report.ResumedBatches+len(report.Recoveries) == 0 {
				t.Errorf("peaks %.0f; %d batches resumed, %d run, recoveries %v", peaks, report.ResumedBatches, len(report.Batches), report.Recoveries)
			}
		})
	}
}
