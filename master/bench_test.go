package master_test

import (
	"math/rand/v2"
	"runtime/debug"
	"strconv"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/machine"
	"github.com/volley/volley/master"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/khop"
	"github.com/volley/volley/tasks/ppr"
)

// BenchmarkOneSource times a query from a random vertex of a loaded graph with
// hubs. It also reports by how much resident memory grew after the first thousand.
func BenchmarkOneSource(b *testing.B) {
	const vertices = 1_000_000
	random := rand.New(rand.NewPCG(1, 1))
	edges := make([][2]int32, 5*vertices)
	for i := range edges {
		skew := random.Float64()
		edges[i] = [2]int32{int32(i % vertices), int32(vertices * skew * skew * skew)}
	}
	source := graph.FromEdges(edges, nil)
	source.Undirected = true
	session, err := master.Open(b.Context(), master.Config{Graph: source})
	if err != nil {
		b.Fatal(err)
	}
	defer func() { _ = session.Close() }()
	for _, c := range []struct {
		name string
		task tasks.Task
	}{
		{"ppr", ppr.New()},
		{"precise", withFlags(b, ppr.New(), "--method precise")},
		{"khop", withFlags(b, khop.New(), "--hops 1")},
	} {
		query := func(b *testing.B) {
			job := configs.Job{Sources: []string{strconv.Itoa(random.IntN(vertices))}}
			report, err := session.Run(b.Context(), master.Request{Task: c.task, Job: job, Output: master.Output{Each: func(master.Row) error { return nil }}})
			if err != nil || report.Rows == 0 {
				b.Fatal(report, err)
			}
		}
		b.Run(c.name, func(b *testing.B) {
			for range 1000 {
				query(b)
			}
			before := resident(b)
			for b.Loop() {
				query(b)
			}
			b.ReportMetric(float64(resident(b)-before)/(1<<20), "MiB-grown")
		})
	}
}

func resident(b *testing.B) int64 {
	debug.FreeOSMemory()
	bytes, err := machine.Resident()
	if err != nil {
		b.Fatal(err)
	}
	return bytes
}
