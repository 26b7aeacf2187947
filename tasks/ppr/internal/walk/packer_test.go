package walk

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr/internal/spec"
)

// records is a store with one key.
type records [][]byte

func (r *records) Put(_ uint32, record []byte) error {
	*r = append(*r, slices.Clone(record))
	return nil
}

func (r *records) Read(_ uint32, use func([]byte) error) error {
	for _, record := range *r {
		if err := use(record); err != nil {
			return err
		}
	}
	return nil
}

// testContext has 1000 vertices, so a place has 10 bits of vertex.
func testContext(t testing.TB, options spec.Options) *partitionContext {
	edges := csr.NewResident(graph.Block{Offsets: make([]uint32, 1001)}, csr.NoWeights, nil)
	c, err := newPartitionContext(context.Background(), &spec.Job{Options: options}, tasks.Site{Partition: csr.Whole(edges)})
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func testPacker(t testing.TB, store *records) *packer {
	p, err := newPacker(testContext(t, spec.Options{Cohort: 1 << 22}), tasks.Env{Residual: store})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func unpackAll(p *packer) (all []uint32, err error) {
	err = p.unpack(0, func(stops []uint32) error {
		all = append(all, stops...)
		return nil
	})
	return all, err
}

func TestPackedStopsComeBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, members := range []uint32{1, 64, 1 << 22} {
		p, stops := testPacker(t, &records{}), make([]uint32, 3*stopsPerRecord)
		for i := range stops {
			stops[i] = random.Uint32N(members)<<10 | random.Uint32N(1000)
		}
		for some := range slices.Chunk(stops, 5000) {
			if err := p.add(0, some); err != nil {
				t.Fatal(err)
			}
		}
		flushed := p.flush(0)
		got, err := unpackAll(p)
		slices.Sort(got)
		slices.Sort(stops)
		if flushed != nil || err != nil || !slices.Equal(got, stops) {
			t.Errorf("%d members: %d stops came back of %d; errors %v, %v", members, len(got), len(stops), flushed, err)
		}
	}
}

// Checkpoints hold these records, so a change here needs a new version in package spec.
func TestRecordsOfVersion1(t *testing.T) {
	got, err := unpackAll(testPacker(t, &records{{0x0a, 0x05, 0x03, 0xf4, 0x0f}}))
	if want := []uint32{5, 7, 7, 7, 1<<10 | 1}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
	for name, record := range map[string][]byte{
		"cut short": {0x80}, "no count": {0x01}, "no such vertex": {0xd0, 0x0f}, "too many": {0x01, 0xff, 0xff, 0x7f},
	} {
		if _, err := unpackAll(testPacker(t, &records{record})); !errors.Is(err, errStops) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestTallyRefusesMoreStopsThanWalks(t *testing.T) {
	for _, cohort := range []int64{1, 4} {
		histogram, err := newHistogram(testContext(t, spec.Options{Walks: 2, Cohort: cohort}), nil, nil)
		if err != nil {
			t.Fatal(err)
		}
		if two, third := histogram.add([]uint32{1, 2}), histogram.add([]uint32{3}); two != nil || !errors.Is(third, errStops) {
			t.Errorf("cohort of %d: got %v, then %v", cohort, two, third)
		}
	}
}
