package distance

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/generate"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/testkit/distancetest"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/hierarchy"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// byHierarchy plans with the stored hierarchy, or else with one that is built for
// so many nanoseconds.
func byHierarchy(allowance float64) func(planner) (tasks.Plan, error) {
	return func(p planner) (plan tasks.Plan, err error) {
		c := &contraction{planner: p, job: new(preparing), built: new(built)}
		if p.in.Graph.Edges.Resident() == nil {
			return plan, errNotAllowed
		}
		if p.in.Graph.Prepared(hierarchy.Name) == nil {
			options := hierarchy.Options{Threads: 3, Sources: 1e12, Allowance: allowance}
			c.built.data, err = hierarchy.Build(context.Background(), p.in.Graph.Edges, options, p.in.Memory)
		}
		if err := errors.Join(err, c.look()); err != nil {
			return plan, err
		}
		return c.plan()
	}
}

// byReversal plans searches backwards by a method, with a table for so many sources; 0 for all.
func byReversal(m method, window int) func(planner) (tasks.Plan, error) {
	return func(p planner) (tasks.Plan, error) {
		r, err := p.reversal()
		if r.method, r.window, r.mirrored.levels = m, window, -7; err != nil || math.IsInf(r.cost, 1) || !r.mirrored.allows(m) {
			return tasks.Plan{}, errors.Join(err, errNotAllowed)
		}
		return r.plan(new(preparing))
	}
}

// streets is a grid with gaps and parallel roads. Unless it is undirected, many are one-way.
func streets(rng *rand.Rand, side int, weight func() float64) enginetest.Graph {
	var text strings.Builder
	add := func(from, to int) {
		if fmt.Fprint(&text, from, to); weight != nil {
			fmt.Fprint(&text, " ", weight())
		}
		text.WriteByte('\n')
	}
	for v := range side * side {
		add(v, v)
		for _, next := range []int{v + 1, v + side} {
			for range distancetest.Pick(rng, 0, 1, 2, 2, 3) {
				if next >= side*side || next == v+1 && next%side == 0 {
					break
				}
				ends := distancetest.Pick(rng, [2]int{v, next}, [2]int{next, v})
				add(ends[0], ends[1])
			}
		}
	}
	return enginetest.Graph{Name: "streets", Text: text.String(), Source: graph.Source{Undirected: rng.IntN(2) == 0}}
}

func TestPreparationsGiveTheNaiveAnswer(t *testing.T) {
	for name, prepare := range map[string]func(*rand.Rand) func(planner) (tasks.Plan, error){
		"hierarchy": func(rng *rand.Rand) func(planner) (tasks.Plan, error) {
			return byHierarchy(distancetest.Pick(rng, 0, 1, 1e5, 1e18, 1e18))
		},
		"backward": func(rng *rand.Rand) func(planner) (tasks.Plan, error) {
			return byReversal(method(rng.IntN(int(methods))), distancetest.Pick(rng, 0, 0, 1, 7))
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			rng := rand.New(rand.NewPCG(3, uint64(len(name))))
			for ran := 0; ran < effort.Trials(*cases/3); {
				weight := distancetest.ExactWeights(rng)
				g := distancetest.RandomGraph(rng, weight)
				if rng.IntN(3) == 0 {
					g = streets(rng, distancetest.Pick(rng, 4, 9, 18), weight)
				}
				naive, vertices := distancetest.Read(g)
				sources := distancetest.RandomVertices(rng, distancetest.Pick(rng, 1, 10, 70), min(vertices, 20))
				task, job := forced{prepare: prepare(rng)}, enginetest.Vary(rng, configs.Job{})
				task.query, sources = randomQuery(rng, naive, vertices, sources)
				job.Partition, job.GroupSize = configs.Replicate, 0
				if !task.query.NeedsTrees() && (name == "hierarchy" || len(task.query.Targets) > 0) && agrees(t, task, g, job, sources) {
					ran++
				}
			}
		})
	}
}

// Only a graph this large fills the kernel's buffers, and is built by several threads.
func TestPreparationsAgreeWithBucketsOnALargeGraph(t *testing.T) {
	effort.Large(t)
	const side = 70
	rng := rand.New(rand.NewPCG(4, 4))
	targets := slices.Compact(slices.Sorted(slices.Values(distancetest.RandomVertices(rng, 1500, side*side))))
	all := search.Options{Limit: math.Inf(1)}
	closeness := search.Options{Limit: math.Inf(1), Summary: true, Harmonic: true}
	for name, weight := range map[string]func() float64{
		"ties":       func() float64 { return float64(rng.IntN(3)) },
		"far":        func() float64 { return float64(rng.IntN(1 << 29)) },
		"fractional": rng.Float64,
	} {
		g := streets(rng, side, weight)
		for _, q := range []search.Query{{Options: closeness}, {Options: closeness, Targets: targets}, {Options: all, Targets: targets[:40]}} {
			run := func(prepare func(planner) (tasks.Plan, error)) [][]float64 {
				csv, _ := enginetest.Run(t, forced{query: q, method: buckets, prepare: prepare}, g, configs.Job{Sample: 40})
				_, body, _ := strings.Cut(csv, "\n")
				return distancetest.Numbers(body, ",")
			}
			want, ways := run(nil), []func(planner) (tasks.Plan, error){byHierarchy(1e7), byHierarchy(1e18)}
			if !q.Summary {
				ways = append(ways, byReversal(buckets, 0))
			}
			same := func(a, b float64) bool { return a == b || name == "fractional" && math.Abs(a-b) < 1e-12*b }
			for i, prepare := range ways {
				if !slices.EqualFunc(run(prepare), want, func(a, b []float64) bool { return slices.EqualFunc(a, b, same) }) {
					t.Errorf("%s, %+v, %d targets: way %d gives other rows", name, q.Options, len(q.Targets), i)
				}
			}
		}
	}
}

func TestAKeptHierarchyStaysUsable(t *testing.T) {
	content, err := os.ReadFile("testdata/one-way.vgraph")
	check(t, err)
	g, q := enginetest.Graph{Text: string(content)}, search.Query{Options: search.Options{Limit: math.Inf(1)}}
	want, _ := enginetest.Run(t, forced{query: q, method: buckets}, g, configs.Job{})
	stored := func(p planner) (tasks.Plan, error) {
		if p.in.Graph.Prepared(hierarchy.Name) == nil {
			return tasks.Plan{}, errors.New("the file's hierarchy was not found")
		}
		return byHierarchy(0)(p)
	}
	if got, _ := enginetest.Run(t, forced{query: q, prepare: stored}, g, configs.Job{}); got != want {
		t.Errorf("got %s", got)
	}
}

// Any bytes pass a file's checksum if they were put there on purpose.
func TestACraftedHierarchyIsRefusedOrHarmless(t *testing.T) {
	g, err := graph.Load(t.Context(), graph.Source{Path: "testdata/one-way.vgraph"}, graph.Resources{})
	check(t, err)
	defer g.Close()
	stored := g.Prepared(hierarchy.Name)
	data, refused := make([]byte, stored.Size()), 0
	in := tasks.Input{Graph: g, Workers: 1, Sources: []uint32{0, 7, 35}}
	for at := range data {
		_, err := stored.ReadAt(data, 0)
		check(t, err)
		data[at] ^= 0x81 >> (at / 4 % 2)
		p, err := newPlanner(in, search.Query{Options: search.Options{Limit: math.Inf(1)}, Targets: []uint32{3, 20}[:at%3]})
		check(t, err)
		var plan tasks.Plan
		attachment, err := p.attach(&plan, new(preparing), strategy{Preparation: contracted}, stored.Size())
		check(t, err)
		copy(attachment, data)
		launch, err := Install(t.Context(), siteOf(in, plan))
		if errors.Is(err, hierarchy.ErrMalformed) {
			refused++
			continue
		}
		check(t, err)
		kernel, err := launch(tasks.Env{Context: t.Context()})
		check(t, err)
		runAlone(t, kernel, tasks.Batch{Sources: in.Sources}, new(rowCount))
	}
	if refused < len(data)/3 {
		t.Errorf("only %d of %d changes were refused", refused, len(data))
	}
}

func TestPlanPreparesWhereThatPays(t *testing.T) {
	const side = 120
	whole, fractional := generated(t, roads(side, generate.Whole), 5000), generated(t, roads(side, generate.Fractional), 5000)
	summary := search.Query{Options: search.Options{Limit: math.Inf(1), Summary: true}}
	few := search.Query{Options: search.Options{Limit: math.Inf(1)}, Targets: []uint32{5, 7000, 14_000}}
	reordered, paths, near, closeness := few, few, summary, summary
	reordered.ReorderSums, paths.Paths, near.Limit, closeness.Harmonic = true, true, 200, true
	small, split, poor, streamed := whole, whole, whole, whole
	small.Sources, split.Partitioned, poor.Budget, streamed.Streamed = whole.Sources[:50], true, 50*side*side, true
	for name, c := range map[string]struct {
		in    tasks.Input
		query search.Query
		want  string
		hints bool
	}{
		"many sources":          {in: whole, query: summary, want: "hierarchy"},
		"few sources":           {in: small, query: summary, want: "buckets"},
		"small searches":        {in: whole, query: near, want: "buckets"},
		"partitioned":           {in: split, query: summary, want: "buckets"},
		"streamed":              {in: streamed, query: summary, want: "distance lanes"},
		"little memory":         {in: poor, query: summary, want: "buckets"},
		"small world":           {in: generated(t, social(20_000, generate.Whole), 100_000), query: summary, want: "distance lanes"},
		"few targets":           {in: whole, query: few, want: "backward buckets"},
		"few targets, poor":     {in: poor, query: few, want: "backward buckets"},
		"paths":                 {in: whole, query: paths, want: "buckets"},
		"fractional":            {in: fractional, query: few, want: "buckets", hints: true},
		"fractional, reordered": {in: fractional, query: reordered, want: "backward buckets"},
		"fractional closeness":  {in: fractional, query: closeness, want: "hierarchy"},
	} {
		var log bytes.Buffer
		c.in.Log = slog.New(slog.NewTextHandler(&log, nil))
		plan, err := Plan(t.Context(), c.in, c.query)
		check(t, err)
		if plan.Method != c.want || strings.Contains(log.String(), "--reorder-sums") != c.hints {
			t.Errorf("%s: %s, want %s; the log has %q", name, plan.Method, c.want, &log)
		}
		identity, err := c.query.Encode(nil, 0)
		check(t, err)
		if bytes.Equal(plan.Identity, identity) == c.query.ReorderSums {
			t.Errorf("%s: the identity is %x, and the query %x", name, plan.Identity, identity)
		}
	}
}

func TestAGraphKeepsItsHierarchyAndAJobOneSpec(t *testing.T) {
	in := generated(t, roads(120, generate.Whole), 5000)
	in.PerGraph = tasks.NewCache(in.Memory)
	q := search.Query{Options: search.Options{Limit: math.Inf(1), Summary: true}}
	seconds := func() float64 {
		plan, err := Plan(t.Context(), in, q)
		if err != nil || plan.Method != "hierarchy" {
			t.Fatalf("method %q, error %v", plan.Method, err)
		}
		figures := map[string]float64{}
		plan.Conclude(figures, nil)
		return figures[secondsFigure]
	}
	in.PerJob = tasks.NewCache(in.Memory)
	first := seconds()
	in.PerJob, in.Sources = tasks.NewCache(in.Memory), in.Sources[:200]
	second, used := seconds(), in.Memory.Usage().Used
	if seconds(); first == 0 || second != 0 || in.Memory.Usage().Used > used+4096 {
		t.Errorf("building took %v s and then %v s; another plan took %d bytes", first, second, in.Memory.Usage().Used-used)
	}
}

func TestOnlyAGraphThatContractsStoresAHierarchy(t *testing.T) {
	path := filepath.Join(t.TempDir(), "g.vgraph")
	roadMap, people := generated(t, roads(60, generate.Fractional), 500), generated(t, social(2000, generate.Whole), 0)
	var dense strings.Builder
	for v := range 120 * 120 {
		fmt.Fprintln(&dense, v/120, v%120)
	}
	clique, err := graph.Load(t.Context(), graph.Source{Reader: strings.NewReader(dense.String())}, graph.Resources{})
	check(t, err)
	if stored, err := SaveHierarchy(t.Context(), clique, path, nil); stored || err != nil {
		t.Errorf("a clique: stored %v, error %v", stored, err)
	}
	if _, err := SaveHierarchy(t.Context(), people.Graph, path, memory.NewAccount(50_000)); !errors.Is(err, memory.ErrLimit) {
		t.Errorf("without memory, got %v", err)
	}
	negative, err := graph.Load(t.Context(), graph.Source{Reader: strings.NewReader("1 2 -1\n"), SignedWeights: true}, graph.Resources{})
	check(t, err)
	if _, err := SaveHierarchy(t.Context(), negative, path, nil); !errors.Is(err, fault.ErrInput) {
		t.Errorf("with a negative weight, got %v", err)
	}
	if stored, err := SaveHierarchy(t.Context(), roadMap.Graph, path, nil); !stored || err != nil {
		t.Fatalf("roads: stored %v, error %v", stored, err)
	}
	roadMap.Graph, err = graph.Load(t.Context(), graph.Source{Path: path}, graph.Resources{})
	check(t, err)
	defer roadMap.Graph.Close()
	if plan, err := Plan(t.Context(), roadMap, search.Query{Options: search.Options{Limit: math.Inf(1)}}); plan.Method != "hierarchy" {
		t.Errorf("method %q, error %v", plan.Method, err)
	}
}
