package csr

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestListedOwnersNumberEveryVertexOnceAndInOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, vertices := range []int{0, 1, 63, 64, 128, 1000, 9001} {
		for _, workers := range []int{1, 2, 3, 8, 17, 33, 1024} {
			want, own := make([]int, vertices), make([][]uint32, workers)
			for v := range want {
				want[v] = random.IntN(1 + random.IntN(workers))
				own[want[v]] = append(own[want[v]], uint32(v))
			}
			owners, err := ListOwners(vertices, workers, nil, func(v uint32) int { return want[v] })
			if err != nil {
				t.Fatal(err)
			}
			for worker, list := range own {
				if owners.Count(worker) != len(list) || !slices.Equal(slices.Collect(owners.all(worker)), list) {
					t.Fatalf("%d vertices on %d workers: worker %d has others than %v", vertices, workers, worker, list)
				}
				for i, v := range list {
					if owner, local := owners.Locate(v); owner != worker || int(local) != i || owners.Vertex(worker, local) != v {
						t.Fatalf("%d vertices on %d workers: vertex %d is number %d of worker %d", vertices, workers, v, local, owner)
					}
				}
			}
		}
	}
}

func TestATableMayNameOnlyWorkersThatThereAre(t *testing.T) {
	for owner, want := range []error{nil, nil, nil, ErrBadArcs} {
		sent, err := ListOwners(100, 4, nil, func(v uint32) int { return owner * int(v/99) })
		if err != nil {
			t.Fatal(err)
		}
		_, err = NewAssembler(Outline{Vertices: 100, Workers: 3, Listed: true}, func(table []byte) error {
			data, _ := sent.Table()
			copy(table, data)
			return nil
		}, nil, nil)
		if !errors.Is(err, want) {
			t.Errorf("owner %d of 3 gives %v", owner, err)
		}
	}
}
