package distance

import (
	"math"
	"testing"

	"github.com/volley/volley/internal/generate"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/search"
)

func TestPlanPicksTheMethodThatSuits(t *testing.T) {
	const people, side, sources = 60_000, 300, 4096
	hops, weighted := generated(t, social(people, generate.None), sources), generated(t, social(people, generate.Whole), sources)
	streets, roadMap := generated(t, roads(side, generate.None), sources), generated(t, roads(side, generate.Whole), sources)
	rows, summary := search.Options{Limit: math.Inf(1)}, search.Options{Limit: math.Inf(1), Summary: true}
	within := func(limit float64) search.Options { return search.Options{Limit: limit, Summary: true} }
	split := func(in tasks.Input, mode tasks.Mode) tasks.Input {
		in.Partitioned, in.Workers, in.Mode = true, 2, mode
		return in
	}
	alone, streamed := weighted, roadMap
	alone.Sources, streamed.Streamed = alone.Sources[:1], true
	for name, c := range map[string]struct {
		in      tasks.Input
		options search.Options
		want    method
	}{
		"small world":              {hops, summary, bitLanes},
		"small world, all rows":    {hops, rows, distanceLanes},
		"small world, 2 hops":      {hops, within(2), queue},
		"small world, 4 hops":      {hops, within(4), bitLanes},
		"small world, hybrid":      {split(hops, tasks.Hybrid), summary, bitLanes},
		"small world, async":       {split(hops, tasks.Async), summary, bitLanes},
		"weights, async":           {split(weighted, tasks.Async), summary, distanceLanes},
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
		p, err := newPlanner(c.in, search.Query{Options: c.options})
		check(t, err)
		p.extent, err = p.measure(t.Context())
		check(t, err)
		if best := p.best(); best != c.want {
			t.Errorf("%s: %v, want %v", name, best, c.want)
		}
		plan, err := p.plan(c.want)
		check(t, err)
		if forced := c.in.Mode == tasks.Async && c.want.countsLevels(); forced != (plan.Mode == tasks.Sync) {
			t.Errorf("%s: runs in mode %q", name, plan.Mode)
		}
		query := search.Query{Options: c.options}
		guessed := planner{in: c.in, query: query}
		guessed.extent = guessed.guess()
		if best := guessed.best(); guessed.cost(c.want) > 3*guessed.cost(best) {
			t.Errorf("%s: from degrees alone %v, want %v", name, best, c.want)
		}
	}
}

func TestRowsNarrowWhenMemoryIsShort(t *testing.T) {
	in := generated(t, social(10_000, generate.None), 4096)
	in.Budget = 30 * 10_000
	p := planner{in: in, query: search.Query{Options: search.Options{Limit: math.Inf(1)}}}
	if bits, lanes := p.grain(bitLanes), p.grain(distanceLanes); bits != 64 || lanes != 8 {
		t.Errorf("grains of %d and %d sources, want 64 and 8", bits, lanes)
	}
}

func TestSearchesStopAtTheirTargetsAndTheirLimit(t *testing.T) {
	in := generated(t, roads(100, generate.None), 0)
	in.Sources = []uint32{0}
	all := search.Options{Limit: math.Inf(1)}
	for m := range methods {
		queries := []search.Query{
			{Options: search.Options{Limit: 6, Summary: true}},
			{Options: all, Targets: []uint32{3, 202}},
			{Options: all, Targets: []uint32{3, 202, 9999}, TargetEnds: []uint32{2, 3}},
		}
		if m == queue || m == buckets {
			all := search.Options{Limit: math.Inf(1), Top: 12}
			queries = append(queries, search.Query{Options: all})
			all.Top = 2
			queries = append(queries, search.Query{Options: all, Targets: []uint32{3, 202, 9999}})
		}
		for _, query := range queries {
			kernel, _ := launchAlone(t, in, query, m)
			if touched := runAlone(t, kernel, tasks.Batch{Sources: in.Sources}, new(rowCount)); touched < 10 || touched > 100 {
				t.Errorf("%v, %+v: touched %d of 10,000 vertices", m, query, touched)
			}
		}
	}
}

func TestSmallJobsShareTheirProbes(t *testing.T) {
	in := generated(t, social(10_000, generate.None), 16)
	in.PerGraph = tasks.NewCache(nil)
	query := search.Query{Options: search.Options{Limit: 2, Summary: true}}
	for range enoughProbes {
		_, err := Plan(t.Context(), in, query)
		check(t, err)
	}
	// Only a probe takes memory by the vertex.
	account := memory.NewAccount(memory.Unlimited)
	defer account.Close()
	in.Memory = account
	plan, err := Plan(t.Context(), in, query)
	if peak := account.Usage().Peak; err != nil || plan.Method != queue.String() || peak > 1000 {
		t.Errorf("method %s after a probe of %d bytes (error: %v)", plan.Method, peak, err)
	}
}
