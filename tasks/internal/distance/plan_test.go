package distance

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/volley/volley/internal/generate"
	"github.com/volley/volley/tasks"
)

func TestPlanPicksTheMethodThatSuits(t *testing.T) {
	const people, side, sources = 60_000, 300, 4096
	hops, weighted := generated(t, social(people, generate.None), sources), generated(t, social(people, generate.Whole), sources)
	streets, roadMap := generated(t, roads(side, generate.None), sources), generated(t, roads(side, generate.Whole), sources)
	rows, summary := Options{Limit: math.Inf(1)}, Options{Limit: math.Inf(1), Summary: true}
	within := func(limit float64) Options { return Options{Limit: limit, Summary: true} }
	split := func(in tasks.Input, mode tasks.Mode) tasks.Input {
		in.Partitioned, in.Workers, in.Mode = true, 2, mode
		return in
	}
	alone, streamed := weighted, roadMap
	alone.Sources, streamed.Streamed = alone.Sources[:1], true
	for name, c := range map[string]struct {
		in      tasks.Input
		options Options
		want    method
	}{
		"small world":              {hops, summary, bitLanes},
		"small world, all rows":    {hops, rows, distanceLanes},
		"small world, 2 hops":      {hops, within(2), queue},
		"small world, 4 hops":      {hops, within(4), bitLanes},
		"small world, hybrid":      {split(hops, tasks.Hybrid), summary, bitLanes},
		"small world, async":       {split(hops, tasks.Async), summary, distanceLanes},
		"2 hops, partitioned":      {split(hops, tasks.Sync), within(2), queue},
		"weights":                  {weighted, summary, distanceLanes},
		"weights, one source":      {alone, summary, buckets},
		"weights, near":            {weighted, within(20), buckets},
		"roads":                    {roadMap, summary, buckets},
		"roads, partitioned":       {split(roadMap, tasks.Sync), summary, buckets},
		"roads, on disk":           {streamed, summary, distanceLanes},
		"road hops":                {streets, summary, queue},
		"road hops, many but near": {streets, within(20), queue},
	} {
		plan, err := Plan(t.Context(), c.in, Query{Options: c.options})
		check(t, err)
		if plan.Method != c.want.String() {
			t.Errorf("%s: %s, want %v", name, plan.Method, c.want)
		}
		query := Query{Options: c.options}
		guessed := planner{c.in, query, guess(c.in, query)}
		if best := guessed.best(); guessed.cost(c.want) > 3*guessed.cost(best) {
			t.Errorf("%s: from degrees alone %v, want %v", name, best, c.want)
		}
	}
}

func TestRowsNarrowWhenMemoryIsShort(t *testing.T) {
	in := generated(t, social(10_000, generate.None), 4096)
	in.Budget = 30 * 10_000
	p := planner{in: in, query: Query{Options: Options{Limit: math.Inf(1)}}}
	if bits, lanes := p.grain(bitLanes), p.grain(distanceLanes); bits != 64 || lanes != 8 {
		t.Errorf("grains of %d and %d sources, want 64 and 8", bits, lanes)
	}
}

func TestSearchesStopAtTheirTargetsAndTheirLimit(t *testing.T) {
	in := generated(t, roads(100, generate.None), 0)
	in.Sources = []uint32{0}
	for m := range methods {
		for _, query := range []Query{{Options{Limit: 6, Summary: true}, nil}, {Options{Limit: math.Inf(1), Summary: true}, []uint32{3, 202}}} {
			plan, err := planner{in: in, query: query}.plan(m)
			check(t, err)
			kernel := launchAlone(t, in, plan)
			touched := int(runAlone(t, kernel, in.Sources, new(rowCount)))
			switch k := kernel.(type) {
			case *queueKernel:
				touched = len(k.queue)
			case *bucketKernel:
				touched = len(k.reached)
			}
			if touched < 10 || touched > 100 {
				t.Errorf("%v, %+v: touched %d of 10,000 vertices", m, query, touched)
			}
		}
	}
}

func TestSpec(t *testing.T) {
	query := Query{Options{Limit: 2.5, Paths: true}, []uint32{0, 7, 900}}
	spec, identity, err := encode(nil, strategy{Method: buckets}, query)
	check(t, err)
	_, sameRows, err := encode(nil, strategy{Method: distanceLanes, Tier: 2}, Query{query.Options, []uint32{0, 7, 900}})
	check(t, err)
	if !slices.Equal(identity, sameRows) {
		t.Error("the identity depends on more than the rows do")
	}
	var targets []uint32
	collect := func(v uint32) error {
		targets = append(targets, v)
		return nil
	}
	head, err := decode(spec, 901, collect)
	if err != nil || head.Options != query.Options || head.Strategy.Method != buckets || !slices.Equal(targets, []uint32{0, 7, 900}) {
		t.Errorf("decoded %+v with targets %v (error: %v)", head, targets, err)
	}
	for name, bad := range map[string][]byte{"no head": spec[:5], "half a target": spec[:len(spec)-1], "a target too far": append(spec, 1)} {
		if _, err := decode(bad, 901, collect); !errors.Is(err, errBadSpec) {
			t.Errorf("%s: error %v", name, err)
		}
	}
}
