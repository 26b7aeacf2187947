package betweenness

import (
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/generate"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/tasks"
)

// BenchmarkMethods times each method on one core, without the engine, for the
// same 512 neighbouring sources. BETWEENNESS_GRAPH names one more graph to try.
func BenchmarkMethods(b *testing.B) {
	for name, write := range map[string]func(io.Writer) error{
		"power-law": func(w io.Writer) error { return generate.PowerLaw(w, 20000, 90000, 2.5, generate.None, 1) },
		"grid":      func(w io.Writer) error { return generate.Grid(w, 150, 150, generate.None, 1) },
		"roads":     func(w io.Writer) error { return generate.Grid(w, 150, 150, generate.Whole, 1) },
	} {
		var text strings.Builder
		if err := write(&text); err != nil {
			b.Fatal(err)
		}
		b.Run(name, func(b *testing.B) {
			benchmarkMethods(b, graph.Source{Reader: strings.NewReader(text.String()), Undirected: true})
		})
	}
	if path := os.Getenv("BETWEENNESS_GRAPH"); path != "" {
		b.Run("file", func(b *testing.B) { benchmarkMethods(b, graph.Source{Path: path, Undirected: true}) })
	}
}

func benchmarkMethods(b *testing.B, source graph.Source) {
	check := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	g, err := graph.Load(b.Context(), source, graph.Resources{})
	check(err)
	defer g.Close()
	lengths, err := measure(b.Context(), g, nil)
	check(err)
	all := make([]uint32, g.IDs.Len())
	for v := range all {
		all[v] = uint32(v)
	}
	all, err = arrange(b.Context(), g, all, nil)
	check(err)
	sources := all[len(all)/2:][:min(512, len(all)/2)]
	for _, c := range []choice{{byLanes, 32}, {bySingle, 1}, {byRounds, 32}} {
		if c.Method == byLanes && !lengths.uniform {
			continue
		}
		b.Run(fmt.Sprint(methods[c.Method].name, c.Width), func(b *testing.B) {
			account := memory.NewAccount(memory.Unlimited)
			defer account.Close()
			how := strategy{New().options(g, lengths), [2]choice{c, c}}
			kernel, err := how.launch(csr.Whole(g.Edges), tasks.Env{Context: b.Context(), Memory: account})
			check(err)
			for b.Loop() {
				check(kernel.Seed(tasks.Batch{Sources: sources}))
				check(kernel.Step(nil))
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*len(sources)), "µs/source")
		})
	}
}
