package mirror

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/csr"
)

const vertices, workers = 4000, 16

// cut places a skewed graph. It returns each vertex's workers as bits, and each worker's arcs.
func cut(t *testing.T, kind configs.Partition, degree int) (copies []uint32, load []int) {
	t.Helper()
	random, owners := rand.New(rand.NewPCG(1, 1)), csr.NewOwners(vertices, workers, 64)
	place, err := NewPlacer(kind, degree, owners, nil)
	if err != nil {
		t.Fatal(err)
	}
	copies, load = make([]uint32, vertices), make([]int, workers)
	for v := range uint32(vertices) {
		targets := make([]uint32, 2+200/(1+random.IntN(200)))
		for i := range targets {
			targets[i] = uint32(random.IntN(1 + random.IntN(vertices)))
		}
		owner, _ := owners.Locate(v)
		holders := slices.Repeat([]uint16{uint16(owner)}, len(targets))
		if place(v, targets, holders) != (kind != configs.Hash || degree > 0 && len(targets) >= degree) {
			t.Fatalf("%s spread the wrong vertex, of degree %d", kind, len(targets))
		}
		copies[v] |= 1 << owner
		for i, holder := range holders {
			if targetOwner, _ := owners.Locate(targets[i]); kind == configs.Hash && int(holder) != owner && int(holder) != targetOwner {
				t.Fatal("a mirror holds an arc whose target is elsewhere")
			}
			copies[v] |= 1 << holder
			copies[targets[i]] |= 1 << holder
			load[holder]++
		}
	}
	return copies, load
}

func TestGreedyCutsCopyLessAndAllCutsBalance(t *testing.T) {
	total := map[configs.Partition]int{}
	for _, kind := range []configs.Partition{configs.RandomCut, configs.Grid, configs.Oblivious, configs.Coordinated} {
		copies, load := cut(t, kind, 0)
		for _, set := range copies {
			total[kind] += bits.OnesCount32(set)
			if kind == configs.Grid && bits.OnesCount32(set) > 4+4-1 {
				t.Fatalf("a vertex has %d copies on a 4 x 4 grid", bits.OnesCount32(set))
			}
		}
		if slices.Max(load) > slices.Min(load)*3/2 {
			t.Errorf("%s loads the workers with %v", kind, load)
		}
	}
	if total[configs.RandomCut] <= max(total[configs.Grid], total[configs.Oblivious]) || total[configs.Oblivious] <= total[configs.Coordinated] {
		t.Errorf("copies by cut: %v", total)
	}
}

func TestMirroringHubsSavesCopiesOfTheirTargets(t *testing.T) {
	count := func(degree int) (total int) {
		copies, _ := cut(t, configs.Hash, degree)
		for _, set := range copies {
			total += bits.OnesCount32(set)
		}
		return total
	}
	if plain, mirrored := count(0), count(Threshold(8, workers)); mirrored >= plain {
		t.Errorf("%d copies with mirrors, %d without", mirrored, plain)
	}
}

func TestThreshold(t *testing.T) {
	// 8e = 21.7; and a dense graph on few workers combines so well that nothing is mirrored.
	if got := Threshold(8, 8); got != 22 {
		t.Errorf("got %d, want 22", got)
	}
	if got := Threshold(5000, 2); got != 1<<31-1 {
		t.Errorf("got %d for a dense graph", got)
	}
}
