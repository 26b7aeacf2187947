// Package enginetest runs tasks through the whole engine, for tests.
package enginetest

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/master"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

// A Graph is the text of an edge list, and how to read it.
type Graph struct {
	Name, Text string
	graph.Source
}

// Try runs a job and returns its CSV.
func Try(ctx context.Context, task tasks.Task, g Graph, job configs.Job) (string, *master.Report, error) {
	var csv strings.Builder
	g.Path, g.Reader = "test graph", strings.NewReader(g.Text)
	report, err := master.Run(ctx, master.Request{Task: task, Graph: g.Source, Job: job, Output: master.Output{Writer: &csv}})
	return csv.String(), report, err
}

// Run is [Try] for a job that must succeed.
func Run(t testing.TB, task tasks.Task, g Graph, job configs.Job) (string, *master.Report) {
	t.Helper()
	csv, report, err := Try(t.Context(), task, g, job)
	if err != nil {
		t.Fatalf("graph %s, %+v: %v", g.Name, job, err)
	}
	return csv, report
}

// Vary returns job with random values for the settings that never change an
// answer: workers, partitioning, groups, batches, mirrors, spilling and mode. It leaves
// Split alone, as only walks can change it.
func Vary(random *rand.Rand, job configs.Job) configs.Job {
	job.Workers = pick(random, 1, 2, 2, 3, 5)
	job.Partition = pick(random, configs.Replicate, configs.Hash, configs.Hash, configs.Locality)
	job.Batches = pick(random, configs.Batches{}, configs.Batches{Fit: true}, configs.Batches{Count: 1}, configs.Batches{Count: 3})
	job.Mirror = pick(random, configs.MirrorAuto, configs.MirrorOff, 1, 3)
	job.Spill = pick(random, outofcore.Auto, outofcore.Off, outofcore.Always)
	job.Mode = pick(random, tasks.Sync, tasks.Async, tasks.Hybrid)
	if job.GroupSize = 0; job.Workers == 5 && job.Partition != configs.Replicate && job.Mirror != configs.MirrorOff {
		job.GroupSize = 2
	}
	return job
}

// VaryWhole is [Vary] for a whole-graph program. It adds the vertex cuts, and
// leaves batches and mode alone.
func VaryWhole(random *rand.Rand, job configs.Job) configs.Job {
	varied := Vary(random, job)
	varied.Batches, varied.Mode = job.Batches, job.Mode
	if random.IntN(2) == 0 {
		varied.Partition = pick(random, configs.RandomCut, configs.Grid, configs.Oblivious, configs.Coordinated)
	}
	return varied
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// RandomGraph returns a directed graph with ids 0 to vertices-1, a few hubs,
// and the odd self-loop, repeated edge and dead end. weight, unless nil, gives
// each edge's weight.
func RandomGraph(random *rand.Rand, vertices, edges int, weight func() float64) Graph {
	var text strings.Builder
	skewed := func() int { return random.IntN(1 + random.IntN(vertices)) }
	for e := range max(edges, vertices) {
		from, to := skewed(), skewed()
		if e < vertices {
			to = e
		}
		fmt.Fprint(&text, from, to)
		if weight != nil {
			text.WriteString(" " + fmt.Sprint(weight()))
		}
		text.WriteByte('\n')
	}
	return Graph{Name: fmt.Sprintf("random %dx%d", vertices, edges), Text: text.String()}
}
