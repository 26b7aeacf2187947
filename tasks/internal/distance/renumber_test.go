package distance

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/generate"
	"github.com/volley/volley/internal/testkit/distancetest"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/search"
)

func shuffledRoads(side int) func(io.Writer) error {
	return func(w io.Writer) error {
		id := rand.New(rand.NewPCG(1, 1)).Perm(side * side)
		for v := range id {
			for _, next := range []int{v + 1, v + side} {
				if next < len(id) {
					_, _ = fmt.Fprintln(w, id[v], id[next], 1+v%9)
				}
			}
		}
		return nil
	}
}

func TestOnlyAJobThatRepaysItRenumbers(t *testing.T) {
	shuffled := generated(t, shuffledRoads(260), 256)
	few, short := shuffled, shuffled
	few.Sources, short.Budget = few.Sources[:2], 4<<20
	for name, c := range map[string]struct {
		in   tasks.Input
		want bool
	}{
		"shuffled ids": {shuffled, true}, "few sources": {few, false}, "little memory": {short, false},
		"ordered ids": {generated(t, roads(260, generate.Whole), 256), false},
	} {
		p := planner{in: c.in, query: search.Query{Options: search.Options{Limit: math.Inf(1), Summary: true}}}
		if p.extent = p.guess(); p.renumbers(buckets) != c.want {
			t.Errorf("%s: renumbers is %v", name, !c.want)
		}
	}
}

func TestRenumberedPartitionsGiveTheNaiveAnswer(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for i := range effort.Trials(12) {
		g := distancetest.RandomGraph(rng, distancetest.AnyWeights(rng))
		_, vertices := distancetest.Read(g)
		query := search.Query{Options: search.Options{Limit: math.Inf(1), Summary: true}}
		if i%3 == 0 {
			query.Targets = slices.Compact(slices.Sorted(slices.Values(distancetest.RandomVertices(rng, 5, vertices))))
		}
		job := configs.Job{Workers: 3, Partition: []configs.Partition{configs.Hash, configs.Locality}[i%2], Mirror: configs.MirrorOff}
		agrees(t, forced{query: query, method: buckets, renumber: true}, g, job, distancetest.RandomVertices(rng, 10, vertices))
	}
}
