package distance

import (
	"bytes"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/generate"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/search"
)

func social(vertices int, weights generate.Weights) func(io.Writer) error {
	return func(w io.Writer) error { return generate.PowerLaw(w, vertices, int64(vertices)*10/3, 2.5, weights, 1) }
}

func roads(side int, weights generate.Weights) func(io.Writer) error {
	return func(w io.Writer) error { return generate.Grid(w, side, side, weights, 1) }
}

// generated returns a job's input, with random sources on an undirected graph.
func generated(tb testing.TB, write func(io.Writer) error, sources int) tasks.Input {
	tb.Helper()
	var text bytes.Buffer
	check(tb, write(&text))
	account := memory.NewAccount(memory.Unlimited)
	tb.Cleanup(account.Close)
	g, err := graph.Load(tb.Context(), graph.Source{Path: "generated", Reader: &text, Undirected: true}, graph.Resources{Memory: account})
	check(tb, err)
	in := tasks.Input{Graph: g, Workers: 1, Budget: 1 << 30, Memory: account}
	rng := rand.New(rand.NewPCG(1, 1))
	for range sources {
		in.Sources = append(in.Sources, rng.Uint32N(uint32(g.Edges.Vertices)))
	}
	return in
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// frames is an inbox with given contents.
type frames [][]byte

func (f frames) Receive(use func(int, []byte) error) error {
	for _, frame := range f {
		if err := use(0, frame); err != nil {
			return err
		}
	}
	return nil
}

// rowCount counts the rows that name a vertex.
type rowCount int

func (c *rowCount) Add(_ int, vertices []uint32, _ []float64) error {
	*c += rowCount(len(vertices))
	return nil
}

func (*rowCount) Note(string, float64) {}

// runAlone takes a kernel on a whole graph through a batch, and returns the
// work that its steps voted.
func runAlone(tb testing.TB, kernel tasks.Kernel, batch tasks.Batch, rows tasks.Rows) (work int64) {
	check(tb, kernel.Seed(batch))
	for step := (tasks.Step{Inbox: frames{}}); ; step.Number++ {
		step.Vote = tasks.Vote{Aggregates: tasks.NoAggregates()}
		check(tb, kernel.Step(&step))
		work += step.Vote.Work
		step.Totals, step.Settled = step.Vote.Aggregates, step.Vote.Active == 0
		if step.Settled && !step.Vote.NextPhase {
			check(tb, kernel.Harvest(rows))
			return work
		}
	}
}

func siteOf(in tasks.Input, plan tasks.Plan) tasks.Site {
	return tasks.Site{Spec: plan.Spec, Partition: csr.Whole(in.Graph.Edges), Memory: in.Memory}
}

// launchAlone returns a method's kernel on a whole graph, and its grain.
func launchAlone(tb testing.TB, in tasks.Input, q search.Query, m method) (tasks.Kernel, int) {
	p, err := newPlanner(in, q)
	check(tb, err)
	plan, err := p.plan(m)
	check(tb, err)
	launch, err := Install(tb.Context(), siteOf(in, plan))
	check(tb, err)
	kernel, err := launch(tasks.Env{Context: tb.Context(), Memory: in.Memory})
	check(tb, err)
	return kernel, plan.Grain
}

func BenchmarkKernels(b *testing.B) {
	const people, side = 600_000, 700
	everything := search.Options{Limit: math.Inf(1)}
	summary := search.Options{Limit: math.Inf(1), Summary: true}
	count := func(hops float64) search.Options {
		return search.Options{Limit: hops, Neighbourhood: true, Summary: true}
	}
	for _, c := range []struct {
		name    string
		graph   func(io.Writer) error
		options search.Options
		method  method
		sources int
	}{
		{"bits/social", social(people, generate.None), summary, bitLanes, 512},
		{"bits/social-64", social(people, generate.None), summary, bitLanes, 64},
		{"bits/3-hop", social(people, generate.None), count(3), bitLanes, 512},
		{"queue/2-hop", social(people, generate.None), count(2), queue, 20000},
		{"queue/3-hop", social(people, generate.None), count(3), queue, 512},
		{"queue/2-hop-rows", social(people, generate.None), search.Options{Limit: 2, Neighbourhood: true}, queue, 5000},
		{"queue/social", social(people, generate.None), summary, queue, 8},
		{"queue/roads", roads(side, generate.None), summary, queue, 8},
		{"lanes/social", social(people, generate.Whole), summary, distanceLanes, 32},
		{"lanes/social-8", social(people, generate.Whole), summary, distanceLanes, 8},
		{"lanes/fractional", social(people, generate.Fractional), summary, distanceLanes, 8},
		{"lanes/hop-rows", social(people, generate.None), everything, distanceLanes, 32},
		{"buckets/roads", roads(side, generate.Whole), summary, buckets, 8},
		{"buckets/top", roads(side, generate.Whole), search.Options{Limit: math.Inf(1), Top: 10}, buckets, 20000},
		{"buckets/social", social(people, generate.Whole), summary, buckets, 4},
		{"buckets/paths", roads(side, generate.Whole), search.Options{Limit: math.Inf(1), Paths: true}, buckets, 1},
	} {
		b.Run(c.name, func(b *testing.B) {
			in := generated(b, c.graph, c.sources)
			kernel, grain := launchAlone(b, in, search.Query{Options: c.options}, c.method)
			var rows rowCount
			for b.Loop() {
				for sources := range slices.Chunk(in.Sources, grain) {
					runAlone(b, kernel, tasks.Batch{Sources: sources}, &rows)
				}
			}
			b.ReportMetric(b.Elapsed().Seconds()*1e6/float64(b.N*c.sources), "µs/source")
			if rows > 0 {
				b.ReportMetric(float64(rows)/b.Elapsed().Seconds()/1e6, "Mrows/s")
			}
		})
	}
}
