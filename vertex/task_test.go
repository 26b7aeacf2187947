package vertex_test

import (
	"flag"
	"io"
	"log/slog"
	"strings"
	"testing"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/master"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex"
)

// counters are programs of each form that want so many updates of every vertex.
func counters(updates float64) map[string]vertex.Program {
	type counter = vertex.Vertex[float64]
	columns := []tasks.Column{{Name: "count"}}
	row := func(v *counter, rows []float64) []float64 { return append(rows, *v.Value()) }
	count := func(v *counter, value, _ float64) float64 {
		if value+1 < updates {
			v.Activate(0)
		}
		return min(value+1, updates)
	}
	return map[string]vertex.Program{
		"fold": vertex.Fold{Init: func(v *counter) float64 { v.Activate(0); return 0 }, Apply: count, Columns: columns, Row: row},
		"gas": vertex.GAS[float64, float64]{
			Init: func(v *counter) { v.Activate(0) }, Gather: func(*counter, *vertex.In[float64], []float64) {}, Merge: func(_, _ []float64) {},
			Apply:   func(v *counter, _ []float64) bool { *v.Value() = count(v, *v.Value(), 0); return false },
			Columns: columns, Row: row,
		},
		"pregel": vertex.Pregel[float64, float64]{
			Compute: func(n *vertex.Node[float64, float64], _ []float64) {
				if n.VoteToHalt(); float64(n.Superstep()+1) < updates {
					n.Broadcast(0)
				}
			},
			Columns: columns, Row: func(_ *vertex.Node[float64, float64], rows []float64) []float64 { return rows },
		},
	}
}

func TestAProgramThatDoesNotSettleSaysSo(t *testing.T) {
	for _, c := range []struct {
		updates    float64
		args, want string
	}{{5, "", ""}, {50, "", "WARN"}, {50, "-iterations 20", "INFO"}} {
		for form, program := range counters(c.updates) {
			task, flags := fixed(true, program), flag.NewFlagSet("", flag.PanicOnError)
			task.Schedule.Iterations = 10
			task.Flags(flags)
			_ = flags.Parse(strings.Fields(c.args))
			var log strings.Builder
			_, err := master.Run(t.Context(), master.Request{
				Task: task, Graph: graph.FromEdges([][2]int{{0, 1}, {1, 0}}, nil),
				Output: master.Output{Writer: io.Discard}, Log: slog.New(slog.NewTextHandler(&log, nil)),
			})
			got := ""
			for line := range strings.Lines(log.String()) {
				if strings.Contains(line, "did not settle") && strings.Contains(line, "still active: 2") {
					got = strings.TrimPrefix(strings.Fields(line)[1], "level=")
				}
			}
			if err != nil || got != c.want {
				t.Errorf("%s, %+v: %v\n%s", form, c, err, &log)
			}
		}
	}
}

func TestPrepareRunsOncePerJob(t *testing.T) {
	g, err := graph.Load(t.Context(), graph.FromEdges([][2]int{{0, 1}}, nil), graph.Resources{})
	if err != nil {
		t.Fatal(err)
	}
	defer g.Close()
	task, calls := &vertex.Task[int]{Info: tasks.Info{WholeGraph: true}}, 0
	task.Program = func(vertex.Job[int]) vertex.Program { return counters(1)["gas"] }
	task.Prepare = func(_ tasks.Input, job *vertex.Job[int]) error {
		calls++
		job.Data = []float64{float64(calls)}
		return nil
	}
	identities := map[string]bool{}
	for range 2 {
		perJob := tasks.NewCache(nil)
		for workers := 1; workers <= 3; workers++ {
			plan, err := task.Plan(t.Context(), tasks.Input{Graph: g, Workers: workers, PerJob: perJob})
			if identities[string(plan.Identity)] = true; err != nil || plan.Repeatable {
				t.Fatalf("%+v, %v", plan, err)
			}
		}
	}
	if calls != 2 || len(identities) != 2 {
		t.Errorf("two jobs made %d calls, and had %d identities", calls, len(identities))
	}
}
