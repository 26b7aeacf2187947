package ownership

import (
	"math"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/master/internal/placement"
)

// circulant has arcs from each vertex to those so far ahead.
func circulant(vertices uint32, steps ...uint32) *csr.Adjacency {
	block := csr.Block{Offsets: []uint32{0}}
	for v := range vertices {
		for _, step := range steps {
			block.Targets = append(block.Targets, (v+step)%vertices)
		}
		block.Offsets = append(block.Offsets, uint32(len(block.Targets)))
	}
	return csr.NewResident(block, csr.NoWeights, nil)
}

// ring is one cycle, whose ids say nothing of it.
func ring() *csr.Adjacency { return circulant(10_007, 3821) }

func assign(t *testing.T, a *Assigner, kind configs.Partition, capacities ...int64) placement.Layout {
	t.Helper()
	l, err := a.Assign(t.Context(), placement.Layout{Partition: kind, Capacities: capacities, Runs: 8})
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func TestPartitionsFollowCapacities(t *testing.T) {
	a := New(ring(), true, memory.NewAccount(memory.Unlimited))
	defer a.Close()
	for _, kind := range []configs.Partition{configs.Hash, configs.Locality} {
		owners := assign(t, a, kind, 4<<30, 3<<30, 1<<30).Owners
		for worker, eighths := range []float64{4, 3, 1} {
			if share := float64(owners.Count(worker)) / float64(owners.Vertices()); math.Abs(share-eighths/8) > 0.03 {
				t.Errorf("%s gives worker %d a share of %.3f", kind, worker, share)
			}
		}
	}
	if assign(t, a, configs.Hash, 7, 7, 7).Owners != csr.NewOwners(10_007, 3, 8) {
		t.Error("equal capacities are not plainly hashed")
	}
}

func TestNothingIsWorkedOutTwice(t *testing.T) {
	a := New(ring(), true, memory.NewAccount(memory.Unlimited))
	defer a.Close()
	assign(t, a, configs.Locality, 1000, 1000, 1000)
	clustering := a.clustering
	first := assign(t, a, configs.Locality, 1000, 500)
	if a.clustering != clustering || first.Owners.Workers() != 2 {
		t.Error("another number of parts did not use the clustering")
	}
	if a.Trim(0); assign(t, a, configs.Locality, 999, 501).Owners != first.Owners || a.clustering != nil {
		t.Error("the same shares got other owners")
	}
}

func TestLocalityIsChosenWhereItPays(t *testing.T) {
	for name, c := range map[string]struct {
		edges  *csr.Adjacency
		limit  int64
		repays bool
		want   configs.Partition
	}{
		"ring":          {ring(), memory.Unlimited, true, configs.Locality},
		"little work":   {ring(), memory.Unlimited, false, configs.Hash},
		"little memory": {ring(), 100_000, true, configs.Hash},
		"clique":        {circulant(12, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11), memory.Unlimited, true, configs.Hash},
	} {
		a := New(c.edges, true, memory.NewAccount(c.limit))
		hashed := assign(t, a, configs.Hash, 1, 1)
		l, err := a.Improve(t.Context(), hashed, c.repays)
		if err != nil || l.Partition != c.want || (l.Owners == hashed.Owners) != (c.want == configs.Hash) {
			t.Errorf("%s: %s, %v", name, l.Partition, err)
		}
		a.Close()
	}
}
