package output

import (
	"io"
	"math/rand/v2"
	"testing"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/tasks"
)

// BenchmarkWrite formats rows with ids of six digits, and discards the bytes.
func BenchmarkWrite(b *testing.B) {
	distance := func(r *rand.Rand) float64 { return float64(r.IntN(100000)) }
	score := func(r *rand.Rand) float64 { return float64(1+int(r.ExpFloat64()*30)) / 1000 }
	for _, c := range []struct {
		name, ending  string
		rowsPerSource int
		value         func(*rand.Rand) float64
	}{
		{"distances", ".csv", 1 << 20, distance},
		{"scores", ".csv", 20, score},
		{"fractions", ".csv", 1 << 20, (*rand.Rand).Float64},
		{"scores", ".jsonl", 20, score},
		{"scores", ".csv.gz", 20, score},
		{"scores", ".csv.zst", 20, score},
		{"scores", ".parquet", 20, score},
		{"scores", ".npz", 1 << 20, score},
	} {
		b.Run(c.name+c.ending, func(b *testing.B) {
			random := rand.New(rand.NewPCG(1, 2))
			var block rows.Block
			for row := range 32 << 10 {
				block.Sources = append(block.Sources, uint32(100000+row/c.rowsPerSource))
				block.Vertices = append(block.Vertices, uint32(100000+random.IntN(500000)))
				block.Values = append(block.Values, c.value(random))
			}
			benchmarkFormat(b, c.ending, block)
		})
	}
}

func benchmarkFormat(b *testing.B, ending string, block rows.Block) {
	target := fileTarget(b, ending, memory.Unlimited)
	target.Writer = io.Discard
	f, err := formatOf(target.Path)
	check(b, err)
	e, err := f.open(target, rows.Layout{Result: tasks.Result{Columns: scores.Columns}, Sources: numbered(600000), Vertices: numbered(600000)})
	check(b, err)
	sink := &sink{memory: target.Memory, encoder: e}
	b.ResetTimer()
	for range b.N { // not b.Loop, which would leave the commit untimed
		check(b, sink.Write(block))
	}
	check(b, sink.Commit())
	b.ReportMetric(float64(b.N*block.Len())/b.Elapsed().Seconds()/1e6, "Mrows/s")
}
