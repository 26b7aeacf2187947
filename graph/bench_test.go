package graph_test

import (
	"bytes"
	"fmt"
	"path/filepath"
	"testing"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/generate"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/outofcore"
)

const benchVertices, benchEdges = 600_000, 2_000_000

func benchmarkLoad(b *testing.B, path string, limit int64) {
	var peak int64
	for b.Loop() {
		account, scratch := memory.NewAccount(limit), outofcore.NewDir(b.TempDir())
		g, err := graph.Load(b.Context(), graph.Source{Path: path, Undirected: true}, graph.Resources{Memory: account, Scratch: scratch})
		if err != nil {
			b.Fatal(err)
		}
		b.StopTimer()
		peak = account.Usage().Peak
		g.Close()
		account.Close()
		if err := scratch.Close(); err != nil {
			b.Fatal(err)
		}
		b.StartTimer()
	}
	b.ReportMetric(float64(peak)/(1<<20), "peak-MiB")
}

func BenchmarkLoad(b *testing.B) {
	for weights, name := range []string{"unweighted", "whole", "fractional"} {
		b.Run(name, func(b *testing.B) {
			benchmarkLoad(b, write(b, "g.txt", powerLaw(b, benchVertices, benchEdges, generate.Weights(weights))), memory.Unlimited)
		})
	}
	b.Run("text-ids", func(b *testing.B) {
		named := bytes.NewBufferString("source,target\n")
		for line := range bytes.Lines(powerLaw(b, benchVertices, benchEdges, generate.None)) {
			from, to, _ := bytes.Cut(line, []byte(" "))
			fmt.Fprintf(named, "user%s,user%s", from, to)
		}
		benchmarkLoad(b, write(b, "g.csv", named.Bytes()), memory.Unlimited)
	})
	b.Run("vgraph", func(b *testing.B) {
		text := bytes.NewReader(powerLaw(b, benchVertices, benchEdges, generate.None))
		g, err := graph.Load(b.Context(), graph.Source{Reader: text, Undirected: true}, graph.Resources{})
		if err != nil {
			b.Fatal(err)
		}
		path := filepath.Join(b.TempDir(), "g.vgraph")
		if err := g.Save(b.Context(), path); err != nil {
			b.Fatal(err)
		}
		benchmarkLoad(b, path, memory.Unlimited)
	})
}

// Time should grow no faster than the graph, whose edges take 34 and 340 MB.
func BenchmarkLoadSpilled(b *testing.B) {
	for _, scale := range []int{1, 10} {
		b.Run(fmt.Sprintf("x%d", scale), func(b *testing.B) {
			benchmarkLoad(b, write(b, "g.txt", powerLaw(b, scale*benchVertices, int64(scale)*benchEdges, generate.Whole)), 32<<20)
		})
	}
}

func BenchmarkReadVertices(b *testing.B) {
	text := bytes.NewReader(powerLaw(b, benchVertices, benchVertices, generate.None))
	g, err := graph.Load(b.Context(), graph.Source{Reader: text}, graph.Resources{})
	if err != nil {
		b.Fatal(err)
	}
	var list []byte
	for v := range benchVertices / 2 {
		list = fmt.Appendln(list, 2*v)
	}
	path := write(b, "sources.txt", list)
	for b.Loop() {
		if _, err := g.ReadVertices(path); err != nil {
			b.Fatal(err)
		}
	}
}
