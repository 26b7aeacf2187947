package renumber

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
)

const side = 150

// grid has one-way streets along its last column, and a vertex apart.
func grid(id []int) *csr.Adjacency {
	lists := make([][]uint32, len(id))
	for cell := range side * side {
		for _, next := range []int{cell - side, cell - 1, cell + 1, cell + side} {
			if next >= 0 && next < side*side && (cell%side < side-1 || next > cell) {
				lists[id[cell]] = append(lists[id[cell]], uint32(id[next]))
			}
		}
	}
	b := csr.Block{Offsets: []uint32{0}}
	for _, list := range lists {
		slices.Sort(list)
		b.Targets = append(b.Targets, list...)
		b.Offsets = append(b.Offsets, uint32(len(b.Targets)))
	}
	for arc := range b.Targets {
		b.Real = append(b.Real, float64(arc))
	}
	return csr.NewResident(b, csr.RealWeights, nil)
}

func TestACopyHasTheSameArcsAndLocality(t *testing.T) {
	ids := rand.New(rand.NewPCG(1, 1)).Perm(side*side + 1)
	edges := grid(ids)
	g, err := New(t.Context(), csr.Whole(edges), nil)
	if err != nil {
		t.Fatal(err)
	}
	for v := range uint32(edges.Vertices) {
		want, got := edges.Resident().ArcsOf(v), g.Edges.Resident().ArcsOf(g.Number[v])
		same := slices.EqualFunc(got.Targets, want.Targets, func(number, vertex uint32) bool { return g.Former[number] == vertex })
		if g.Former[g.Number[v]] != v || !same || !slices.Equal(got.Real, want.Real) {
			t.Fatalf("vertex %d has the arcs %v, not %v", v, got, want)
		}
	}
	slices.Sort(ids)
	if shuffled, ordered, copied := Gains(edges.Resident()), Gains(grid(ids).Resident()), Gains(g.Edges.Resident()); !shuffled || ordered || copied {
		t.Errorf("gains: shuffled %v, ordered %v, renumbered %v", shuffled, ordered, copied)
	}
	account := memory.NewAccount(Size(edges) / 2)
	defer account.Close()
	if _, err := New(t.Context(), csr.Whole(edges), account); !errors.Is(err, memory.ErrLimit) {
		t.Errorf("with half the memory: %v", err)
	}
}

func TestARandomGraphHasNothingToGain(t *testing.T) {
	const vertices, degree = 100_000, 6
	random, b := rand.New(rand.NewPCG(2, 2)), csr.Block{Offsets: []uint32{0}}
	for range vertices {
		for range degree {
			b.Targets = append(b.Targets, random.Uint32N(vertices))
		}
		b.Offsets = append(b.Offsets, uint32(len(b.Targets)))
	}
	if !Scattered(&b) || Gains(&b) {
		t.Errorf("scattered %v, gains %v", Scattered(&b), Gains(&b))
	}
}
