package gas

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
)

func TestTilesAddInTheOrderOfSources(t *testing.T) {
	const vertices = 2*bandSize + 77
	random := rand.New(rand.NewPCG(1, 1))
	for _, weights := range []csr.Weights{csr.NoWeights, csr.WholeWeights, csr.RealWeights} {
		b := graph.Block{Offsets: []uint32{0}}
		values, want, got := make([]float64, vertices), make([]float64, vertices), slices.Repeat([]float64{9}, vertices)
		for v := range values {
			values[v] = random.Float64()
			for range random.IntN(7) {
				target := vertices - 1 - 3*random.Uint32N(vertices/3)
				switch b.Targets = append(b.Targets, target); weights {
				case csr.WholeWeights:
					b.Whole = append(b.Whole, random.Uint32())
				case csr.RealWeights:
					b.Real = append(b.Real, random.Float64())
				}
				want[target] += float64(values[v] * b.Weight(uint32(len(b.Targets)-1)))
			}
			b.Offsets = append(b.Offsets, uint32(len(b.Targets)))
		}
		tight := memory.NewAccount(1 << 20)
		if _, fits := newTiling(&b, tight); fits || tight.Usage().Used > 0 {
			t.Errorf("tiles that cannot fit hold %d bytes", tight.Usage().Used)
		}
		tiles, _ := newTiling(&b, nil)
		for first := 0; first < vertices; first += stripSize {
			tiles.fill(&b, uint32(first), uint32(min(first+stripSize, vertices)))
		}
		for first := 0; first < vertices; first += bandSize {
			tiles.sum(got, values, first, min(first+bandSize, vertices))
		}
		if !slices.Equal(got, want) {
			t.Errorf("with weights of kind %d the sums differ", weights)
		}
	}
}

// Without tiles, an arc of the larger graph takes several times as long.
func BenchmarkSum(b *testing.B) {
	const degree = 8
	for _, vertices := range []int{400_000, 4_000_000} {
		random, block := rand.New(rand.NewPCG(2, 2)), graph.Block{Offsets: []uint32{0}}
		for range vertices {
			for range degree {
				block.Targets = append(block.Targets, random.Uint32N(uint32(vertices)))
			}
			block.Offsets = append(block.Offsets, uint32(len(block.Targets)))
		}
		values, sums := slices.Repeat([]float64{1}, vertices), make([]float64, vertices)
		tiles, _ := newTiling(&block, nil)
		for first := 0; first < vertices; first += stripSize {
			tiles.fill(&block, uint32(first), uint32(min(first+stripSize, vertices)))
		}
		byList := func(sums, values []float64, first, end int) {
			for v := first; v < end; v++ {
				sums[v] = Sum.gather(values, block.Targets[v*degree:][:degree], &block, 0)
			}
		}
		for name, sum := range map[string]func(sums, values []float64, first, end int){"lists": byList, "tiles": tiles.sum} {
			b.Run(fmt.Sprint(name, "/", vertices), func(b *testing.B) {
				for b.Loop() {
					for first := 0; first < vertices; first += bandSize {
						sum(sums, values, first, min(first+bandSize, vertices))
					}
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(block.Targets)), "ns/arc")
			})
		}
	}
}
