package hierarchy

import (
	"bytes"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
)

// The tests of package distance check the distances that a hierarchy gives.

// joined returns a graph with random weights in which each vertex has arcs to
// those that are so many steps on or back, round a circle.
func joined(vertices int, steps ...int) *csr.Adjacency {
	rng, b := rand.New(rand.NewPCG(1, 1)), csr.Block{Offsets: []uint32{0}}
	for v := range vertices {
		for _, step := range steps {
			b.Targets = append(b.Targets, uint32((v+step)%vertices), uint32((v+vertices-step)%vertices))
			b.Whole = append(b.Whole, rng.Uint32N(50), rng.Uint32N(50))
		}
		slices.Sort(b.Targets[b.Offsets[v]:])
		b.Offsets = append(b.Offsets, uint32(len(b.Targets)))
	}
	return csr.NewResident(b, csr.WholeWeights, nil)
}

func build(t *testing.T, edges *csr.Adjacency, threads int, sources float64) ([]byte, Shape) {
	data, err := Build(t.Context(), edges, Options{threads, sources, math.Inf(1)}, nil)
	if err != nil {
		t.Fatal(err)
	}
	h, err := Open(data, edges.Vertices)
	if err != nil {
		t.Fatal(err)
	}
	return data, h.Shape
}

func TestTheJobSetsTheDepthAndTheThreadsDoNot(t *testing.T) {
	grid := joined(3000, 1, 50)
	alone, deep := build(t, grid, 1, 1e7)
	if together, _ := build(t, grid, 4, 1e7); !bytes.Equal(alone, together) {
		t.Error("four threads build another hierarchy")
	}
	if _, shallow := build(t, grid, 1, 100); deep.Core > 30 || shallow.Core < 300 || !deep.Contracted(grid.Arcs) {
		t.Errorf("cores of %d and %d vertices", deep.Core, shallow.Core)
	}
}

func TestAGraphWithoutSmallCutsIsGivenUp(t *testing.T) {
	tangle := joined(3000, 1, 7, 53, 379, 1201)
	if _, s := build(t, tangle, 1, 1e7); s.Contracted(tangle.Arcs) || s.Core < s.Vertices/2 {
		t.Errorf("it went on to %+v", s)
	}
}

func TestAFailedBuildKeepsNoMemory(t *testing.T) {
	grid := joined(1000, 1, 30)
	for limit := int64(1000); ; limit += limit / 4 {
		account := memory.NewAccount(limit)
		_, err := Build(t.Context(), grid, Options{2, 1e7, math.Inf(1)}, account)
		if err == nil {
			account.Close()
			break
		}
		if used := account.Usage().Used; !errors.Is(err, memory.ErrLimit) || used > 0 {
			t.Fatalf("under %d bytes: %v, and %d are still used", limit, err, used)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Build(ctx, grid, Options{2, 1e7, math.Inf(1)}, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("after a cancel, got %v", err)
	}
}
