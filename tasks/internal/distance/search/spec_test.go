package search

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"github.com/volley/volley/internal/csr"
)

// noArcs returns a graph of 901 vertices.
func noArcs() *csr.Partition {
	return csr.Whole(csr.NewResident(csr.Block{Offsets: make([]uint32, 902)}, csr.NoWeights, nil))
}

func TestQueriesSurviveEncoding(t *testing.T) {
	for _, q := range []Query{
		{Options: Options{Limit: 2.5, Paths: true}, Targets: []uint32{0, 7, 900}},
		{Options: Options{Limit: math.Inf(1), Summary: true, Harmonic: true}},
		{Options: Options{Top: 3}, Targets: []uint32{900}},
		{Targets: []uint32{5, 900, 0, 5}, TargetEnds: []uint32{2, 4}},
		{Targets: []uint32{5}, Origins: []uint32{900, 0, 900}},
	} {
		spec, err := q.Encode(nil, 3)
		if err != nil {
			t.Fatal(err)
		}
		job, err := Decode(spec[3:], noArcs(), nil)
		if err != nil {
			t.Fatalf("%+v: %v", q, err)
		}
		got := Query{Options: job.Options, Targets: job.targets}
		if job.HasLists() {
			got.TargetEnds = job.listStarts[1:]
		}
		for _, r := range job.roots {
			got.Origins = append(got.Origins, r.local)
		}
		if fmt.Sprint(got) != fmt.Sprint(q) {
			t.Errorf("decoded %+v, want %+v", got, q)
		}
	}
}

func TestMalformedSpecsAreRefused(t *testing.T) {
	shared, _ := Query{Targets: []uint32{0, 7, 900}}.Encode(nil, 0)
	lists, _ := Query{Targets: []uint32{0, 7, 900}, TargetEnds: []uint32{1, 3}}.Encode(nil, 0)
	for name, bad := range map[string][]byte{
		"no head": shared[:5], "half a target": shared[:len(shared)-1], "a target too far": append(shared, 1),
		"half a list": lists[:len(lists)-2], "more than the lists": append(lists, 0),
	} {
		if _, err := Decode(bad, noArcs(), nil); !errors.Is(err, ErrBadSpec) {
			t.Errorf("%s: error %v", name, err)
		}
	}
}
