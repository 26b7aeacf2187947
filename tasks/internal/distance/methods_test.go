package distance

import (
	"context"
	"errors"
	"flag"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/generate"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/internal/testkit/distancetest"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/search"
)

var errNotAllowed = errors.New("the method does not suit the job")

// forced is a task that uses a given method. It underrates the graph's depth, so
// that it starts from the narrowest lanes that hold a weight.
// Meddle, if set, sees each step before the kernel does.
type forced struct {
	query  search.Query
	method method
	meddle func(*tasks.Step)
	// prepare, if set, plans in the method's place.
	prepare  func(planner) (tasks.Plan, error)
	renumber bool
}

func (forced) Describe() tasks.Info { return tasks.Info{Name: "forced"} }
func (forced) Flags(*flag.FlagSet)  {}
func (forced) Validate() error      { return nil }

func (f forced) Plan(_ context.Context, in tasks.Input) (tasks.Plan, error) {
	p, err := newPlanner(in, f.query)
	if err != nil {
		return tasks.Plan{}, err
	}
	if f.prepare != nil {
		return f.prepare(p)
	}
	if p.levels = -7; !p.allows(f.method) {
		return tasks.Plan{}, errNotAllowed
	}
	p.renumber = f.renumber
	return p.plan(f.method)
}

func (f forced) Install(ctx context.Context, at tasks.Site) (tasks.Launcher, error) {
	launch, err := Install(ctx, at)
	return func(env tasks.Env) (tasks.Kernel, error) {
		kernel, err := launch(env)
		return meddled{kernel, f.meddle}, err
	}, err
}

type meddled struct {
	tasks.Kernel
	meddle func(*tasks.Step)
}

func (m meddled) Step(step *tasks.Step) error {
	seen := *step
	if m.meddle != nil {
		m.meddle(&seen)
	}
	err := m.Kernel.Step(&seen)
	step.Vote = seen.Vote
	return err
}

// randomQuery returns a query, and the sources that go with it.
func randomQuery(rng *rand.Rand, g distancetest.Graph, vertices uint32, sources []uint32) (search.Query, []uint32) {
	q := search.Query{Options: distancetest.Pick(rng, []search.Options{
		{}, {}, {Summary: true}, {Summary: true, Harmonic: true}, {Paths: true}, {Paths: true}, {Top: distancetest.Pick[int64](rng, 1, 3, 30)},
		{Neighbourhood: true}, {Neighbourhood: true, Summary: true},
	}...)}
	q.Limit = distancetest.RandomLimit(rng, g)
	addTargets := func(count int) {
		q.Targets = append(q.Targets, slices.Compact(slices.Sorted(slices.Values(distancetest.RandomVertices(rng, count, vertices))))...)
	}
	plain := !q.Summary && !q.Neighbourhood && q.Top == 0
	if plain && rng.IntN(3) == 0 {
		for range sources {
			addTargets(1 + rng.IntN(3))
			q.TargetEnds = append(q.TargetEnds, uint32(len(q.Targets)))
		}
		return q, sources
	}
	if addTargets(distancetest.Pick(rng, 0, 0, 0, 1, 6)); plain && rng.IntN(3) == 0 {
		q.Origins, sources = sources[:min(len(sources), 10)], sources[:1]
	}
	return q, sources
}

// agrees runs a job if the method suits it, and holds it to the naive answer.
func agrees(t *testing.T, task forced, g enginetest.Graph, job configs.Job, sources []uint32) (ran bool) {
	t.Helper()
	job.Sources = distancetest.IDs(sources)
	csv, _, err := enginetest.Try(t.Context(), task, g, job)
	if errors.Is(err, errNotAllowed) {
		return false
	}
	check(t, err)
	naive, _ := distancetest.Read(g)
	var want [][]float64
	answers := map[uint32][][]float64{}
	for position, source := range sources {
		if answers[source] == nil || task.query.TargetEnds != nil {
			answers[source] = naiveRows(naive, position, source, task.query)
		}
		want = append(want, answers[source]...)
	}
	if err := distancetest.Compare(csv, want); err != nil {
		job.Sources = nil
		t.Fatalf("%+v on %s (undirected: %v) with %+v:\n%v", task.query, g.Name, g.Undirected, job, err)
	}
	return true
}

var cases = flag.Int("cases", 150, "random jobs per method")

func TestEveryMethodGivesTheNaiveAnswer(t *testing.T) {
	for m := range methods {
		t.Run(m.String(), func(t *testing.T) {
			t.Parallel()
			rng := rand.New(rand.NewPCG(1, uint64(m)))
			for ran := 0; ran < effort.Trials(*cases); {
				task, weight := forced{method: m}, distancetest.AnyWeights(rng)
				if m.countsLevels() {
					weight = nil
				} else if odds := rng.IntN(4); odds > 1 {
					// As if hybrid mode switched every few steps.
					task.meddle = func(s *tasks.Step) { s.Async = s.Async || !s.Settled && s.Number%odds == 1 }
				}
				g := distancetest.RandomGraph(rng, weight)
				naive, vertices := distancetest.Read(g)
				count := distancetest.Pick(rng, 1, 3, 10, 40)
				if m == bitLanes || vertices < 10 {
					count = distancetest.Pick(rng, 1, 10, 70, 600)
				}
				sources := distancetest.RandomVertices(rng, count, min(vertices, 30))
				task.query, sources = randomQuery(rng, naive, vertices, sources)
				task.renumber = task.query.Top == 0 && ran%4 != 0
				if agrees(t, task, g, enginetest.Vary(rng, configs.Job{}), sources) {
					ran++
				}
			}
		})
	}
}

// Only a graph this large has several blocks on disk, fills frames and buffers,
// and takes more than one asynchronous step for a sweep.
func TestMethodsAgreeOnALargeGraph(t *testing.T) {
	effort.Large(t)
	settings := []configs.Job{
		{Workers: 2, Partition: configs.Replicate},
		{Workers: 1, Spill: outofcore.Always},
		{Workers: 2, Partition: configs.Hash, Mirror: 8, Spill: outofcore.Always},
		{Workers: 2, Partition: configs.Hash, Mode: tasks.Async},
	}
	for name, c := range map[string]struct {
		graph   func(io.Writer) error
		options search.Options
	}{
		"hops":  {social(45_000, generate.None), search.Options{Limit: 8, Summary: true, Harmonic: true}},
		"paths": {social(45_000, generate.Whole), search.Options{Limit: 400, Paths: true}},
		"top":   {roads(190, generate.Whole), search.Options{Limit: math.Inf(1), Top: 9000}},
		"roads": {roads(190, generate.Fractional), search.Options{Limit: math.Inf(1), Summary: true}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var text strings.Builder
			check(t, c.graph(&text))
			g := enginetest.Graph{Name: name, Text: text.String(), Source: graph.Source{Undirected: true}}
			run := func(m method, job configs.Job) (string, error) {
				job.Sample = 2
				csv, _, err := enginetest.Try(t.Context(), forced{query: search.Query{Options: c.options}, method: m}, g, job)
				return csv, err
			}
			want, err := run(buckets, configs.Job{Workers: 1})
			check(t, err)
			for m := range methods {
				for _, job := range settings {
					if got, err := run(m, job); !errors.Is(err, errNotAllowed) && got != want {
						t.Errorf("%v with %+v gives other rows (error: %v)", m, job, err)
					}
				}
			}
		})
	}
}

func TestAnInfiniteDistanceIsAnErrorOnlyIfItIsWanted(t *testing.T) {
	g := enginetest.Graph{Text: "0 1 1e308\n1 2 1e308\n0 3 1e308\n"}
	noLimit := math.Inf(1)
	for _, m := range []method{distanceLanes, buckets} {
		for _, job := range []configs.Job{{Workers: 1}, {Workers: 2, Partition: configs.Hash}} {
			for _, options := range []search.Options{{Limit: noLimit}, {Limit: noLimit, Summary: true}, {Limit: noLimit, Paths: true}} {
				task := forced{query: search.Query{Options: options}, method: m}
				if _, _, err := enginetest.Try(t.Context(), task, g, job); !errors.Is(err, fault.ErrInput) {
					t.Errorf("%v, %+v: error %v, want one about the weights", m, options, err)
				}
				task.query.Targets = []uint32{1}
				agrees(t, task, g, job, []uint32{0})
			}
			agrees(t, forced{query: search.Query{Options: search.Options{Limit: math.MaxFloat64}}, method: m}, g, job, []uint32{0})
		}
	}
}

// forged adds a frame to those of an inbox.
type forged struct {
	tasks.Inbox
	frame []byte
}

func (f forged) Receive(use func(int, []byte) error) error {
	if err := use(0, f.frame); err != nil {
		return err
	}
	return f.Inbox.Receive(use)
}

func FuzzFrames(f *testing.F) {
	rng := rand.New(rand.NewPCG(2, 2))
	g := enginetest.RandomGraph(rng, 12, 60, nil)
	// Small numbers get past the first checks.
	for range *cases {
		frame := make([]uint32, distancetest.Pick(rng, 1, 2, 4, 4, 6, 6, 12))
		for i := range frame {
			frame[i] = distancetest.Pick(rng, 0, 0, 1, 1, rng.Uint32N(14), rng.Uint32N(14), math.MaxUint32)
		}
		f.Add(uint8(rng.IntN(28)), uint8(rng.IntN(10)), raw.Bytes(frame))
	}
	f.Fuzz(func(t *testing.T, kind, when uint8, data []byte) {
		task := forced{method: method(kind) % methods, query: []search.Query{
			{Options: search.Options{Limit: 3, Summary: true}},
			{Options: search.Options{Limit: 3}},
			{Options: search.Options{Limit: math.Inf(1)}, Targets: []uint32{3, 11}},
			{Options: search.Options{Limit: 3, Paths: true}, Targets: []uint32{3, 11}},
			{Options: search.Options{Limit: math.Inf(1), Top: 2, Paths: true}},
			{Options: search.Options{Limit: math.Inf(1), Paths: true}, Targets: []uint32{3}, Origins: []uint32{5, 0}},
			{Options: search.Options{Limit: math.Inf(1)}, Targets: []uint32{3, 11, 0, 4}, TargetEnds: []uint32{2, 3, 4}},
		}[kind/uint8(methods)%7]}
		aligned := raw.Bytes(make([]uint64, len(data)/8+1))
		frame := aligned[:copy(aligned, data)]
		task.meddle = func(s *tasks.Step) {
			if s.Number == int(when%16) {
				s.Inbox = forged{s.Inbox, frame}
			}
		}
		job := configs.Job{Workers: 2, Partition: configs.Hash, Mirror: 4, Batches: configs.Batches{Count: 1}}
		if task.query.Origins != nil || task.query.TargetEnds != nil {
			job.Sample = max(len(task.query.TargetEnds), 1)
		}
		_, _, err := enginetest.Try(t.Context(), task, g, job)
		if err != nil && !errors.Is(err, errNotAllowed) && !strings.Contains(err.Error(), tasks.ErrBadFrame.Error()) {
			t.Fatal(err)
		}
	})
}
