package ppr_test

import (
	"context"
	"errors"
	"flag"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/master"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr"
)

func withFlags(t testing.TB, line string) *ppr.Task {
	t.Helper()
	task, flags := ppr.New(), flag.NewFlagSet("ppr", flag.ContinueOnError)
	task.Flags(flags)
	if err := flags.Parse(strings.Fields(line)); err != nil {
		t.Fatal(err)
	}
	return task
}

func wantInputError(t *testing.T, err error, naming string) {
	t.Helper()
	if !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), naming) {
		t.Errorf("got %v, not an input error that names %q", err, naming)
	}
}

func TestBadOptionsAreNamed(t *testing.T) {
	for _, line := range []string{
		"--restart 0", "--restart 1.5", "--restart NaN", "--damping 1", "--damping -0.1", "--restart 0.3 --damping 0.9",
		"--restart 0.15 --damping 0.5", "--walks 0", "--walks 3000000000", "--top -1", "--epsilon 0", "--epsilon NaN",
	} {
		wantInputError(t, withFlags(t, line).Validate(), strings.Fields(line)[0])
	}
	wantInputError(t, (&ppr.Task{}).Validate(), "--method")
}

func TestDampingIsTheOtherSideOfRestart(t *testing.T) {
	want, _ := enginetest.Run(t, withFlags(t, "--method push --restart 0.3"), testGraphs()[1], configs.Job{})
	for _, line := range []string{"--damping 0.7", "--damping 0.7 --restart 0.3"} {
		if got, _ := enginetest.Run(t, withFlags(t, "--method push "+line), testGraphs()[1], configs.Job{}); got != want {
			t.Errorf("%s gives\n%s\nnot\n%s", line, got, want)
		}
	}
}

func TestBadSeedSetsAreNamed(t *testing.T) {
	task, g := ppr.New(), testGraphs()[0]
	for rows, naming := range map[string]string{
		"":                     "no rows",
		"q,0,1\nq,nobody,1\n":  `line 3: the graph has no vertex "nobody"`,
		"q,0,-1\n":             "line 2",
		"q,0,1\nq,1,heavy\n":   "line 3",
		"q,0,1\nlight,1,0\n":   `"light"`,
		"q,0,1\nq,1,1\nlone\n": "line 4",
	} {
		task.SeedSets = writeFile(t, "query,vertex,weight\n"+rows)
		_, _, err := enginetest.Try(t.Context(), task, g, configs.Job{})
		wantInputError(t, err, naming)
	}
	task.SeedSets = writeFile(t, seedSets)
	_, _, err := enginetest.Try(t.Context(), task, g, configs.Job{Sample: 1})
	wantInputError(t, err, "--sample")
}

// Only the ratios of a vertex's weights matter.
func TestWeightsOfAnySize(t *testing.T) {
	effort.Large(t)
	const pattern = "0 1 A\n0 2 A\n0 3 B\n0 4 A\n0 5 B\n1 0 B\n1 2 A\n1 3 A\n2 0 1\n3 1 5e-324\n3 0 5e-324\n"
	weighing := func(a, b string) enginetest.Graph {
		return enginetest.Graph{Name: a, Text: strings.NewReplacer("A", a, "B", b).Replace(pattern)}
	}
	want, random := modelOf(weighing("2", "1")).exact(scores{"0": 1}, 0.15), rand.New(rand.NewPCG(5, 5))
	for _, g := range []enginetest.Graph{weighing("1.6e308", "0.8e308"), weighing("1e-323", "5e-324")} {
		for flags, tolerance := range map[string]float64{"--walks 100000": 0.01, "--method push --epsilon 1e-9": 1e-7} {
			for range 8 {
				job := enginetest.Vary(random, configs.Job{Sources: []string{"0"}})
				csv, _ := enginetest.Run(t, withFlags(t, flags), g, job)
				for v, score := range want {
					if got := parse(t, csv)["0"][v]; !(math.Abs(got-score) <= tolerance) {
						t.Fatalf("%s, %s, %+v: %s has %v, not %v", g.Name, flags, job, v, got, score)
					}
				}
			}
		}
	}
}

// replanning plans twice, as a recovery does, and removes the seed sets between.
type replanning struct{ *ppr.Task }

func (r replanning) Plan(ctx context.Context, in tasks.Input) (tasks.Plan, error) {
	if _, err := r.Task.Plan(ctx, in); err != nil {
		return tasks.Plan{}, err
	}
	if err := os.Remove(r.SeedSets); err != nil {
		return tasks.Plan{}, err
	}
	return r.Task.Plan(ctx, in)
}

func TestSeedSetsAreReadOnce(t *testing.T) {
	task := ppr.New()
	task.SeedSets = writeFile(t, seedSets)
	want, _ := enginetest.Run(t, task, testGraphs()[6], configs.Job{})
	if got, _ := enginetest.Run(t, replanning{task}, testGraphs()[6], configs.Job{}); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

// thrifty gives a task, and each of its kernels, less than a byte for each vertex.
type thrifty struct{ *ppr.Task }

func (t thrifty) Install(ctx context.Context, site tasks.Site) (tasks.Launcher, error) {
	limit := int64(site.Partition.Vertices / 2)
	site.Memory = site.Memory.Sub(limit)
	launch, err := t.Task.Install(ctx, site)
	return func(env tasks.Env) (tasks.Kernel, error) {
		env.Memory = env.Memory.Sub(limit)
		return launch(env)
	}, err
}

func TestOneSourceTakesNoMemoryPerVertex(t *testing.T) {
	edges := make([][2]int32, 1<<20)
	for i := range edges {
		edges[i] = [2]int32{int32(i), int32(i + 1)}
	}
	session, err := master.Open(t.Context(), master.Config{Graph: graph.FromEdges(edges, nil)})
	if err != nil {
		t.Fatal(err)
	}
	for _, flags := range []string{"", "--method push", "--method precise --exclude-known"} {
		report, err := session.Run(t.Context(), master.Request{
			Task: thrifty{withFlags(t, flags+" --top 5")}, Job: configs.Job{Sources: []string{"7"}}, Output: master.Output{Writer: io.Discard},
		})
		if err != nil || report.Rows != 5 || len(report.Recoveries) > 0 {
			t.Errorf("%s: %+v, %v", flags, report, err)
		}
	}
	if err := session.Close(); err != nil {
		t.Error(err)
	}
}
