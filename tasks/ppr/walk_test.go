package ppr_test

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr"
)

// forEachQuery runs a task from three plain sources and from two seed sets.
func forEachQuery(t *testing.T, task *ppr.Task, g enginetest.Graph, job configs.Job, check func(got map[string]scores, leftOver float64)) {
	t.Helper()
	withSets, withSources := *task, job
	withSets.SeedSets, withSources.Sources = writeFile(t, seedSets), []string{"0", "1", "2"}
	for queries, run := range map[int]struct {
		task *ppr.Task
		job  configs.Job
	}{2: {&withSets, job}, 3: {task, withSources}} {
		csv, report := enginetest.Run(t, run.task, g, run.job)
		got := parse(t, csv)
		if len(got) != queries {
			t.Fatalf("%s: %d answers to %d queries", g.Name, len(got), queries)
		}
		check(got, report.Figures["mass_left_over"])
	}
}

func TestWalksSampleTheExactScores(t *testing.T) {
	effort.Large(t)
	task := ppr.New()
	task.Walks, task.Top = 200_000, 0
	walks := float64(task.Walks)
	// The squared errors of all graphs together must be those of independent walks.
	var chiSquare, cells float64
	for i, g := range testGraphs() {
		task.Restart = []float64{0.15, 0.5, 0.05}[i%3]
		forEachQuery(t, task, g, configs.Job{Seed: uint64(i)}, func(answers map[string]scores, _ float64) {
			for query, got := range answers {
				want, found := modelOf(g).exact(seedsOf[query], task.Restart), 0.0
				for v, p := range want {
					found += got[v]
					if math.Abs(got[v]-p) > math.Sqrt(40*p/walks)+14/walks { // Bernstein's bound
						t.Errorf("%s, from %s to %s: %v, not %v", g.Name, query, v, got[v], p)
					}
					if p*walks > 10 && p < 0.9 {
						chiSquare, cells = chiSquare+(got[v]-p)*(got[v]-p)*walks/(p*(1-p)), cells+1
					}
				}
				if math.Abs(found-1) > 1e-9 || math.Abs(got.sum()-1) > 1e-9 {
					t.Errorf("%s, from %s: scores add up to %v, and to %v where walks can reach", g.Name, query, got.sum(), found)
				}
			}
		})
	}
	if ratio := chiSquare / cells; ratio < 0.8 || ratio > 1.2 {
		t.Errorf("over %v scores, the variance is %.2f times that of independent walks", cells, ratio)
	}
}

func TestWalksGiveOneAnswer(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for _, g := range effort.Cases(testGraphs()) {
		for _, sets := range []string{"", writeFile(t, seedSets)} {
			task := ppr.New()
			task.Walks, task.Top, task.SeedSets = 3+random.IntN(600), random.IntN(5), sets
			job := configs.Job{Seed: random.Uint64(), Workers: 1}
			want, _ := enginetest.Run(t, task, g, job)
			for range 6 {
				job = enginetest.Vary(random, job)
				job.Split = []configs.Split{configs.AutoSplit, configs.BySources, configs.ByWalks}[random.IntN(3)]
				if got, _ := enginetest.Run(t, task, g, job); got != want {
					t.Fatalf("%s, %+v: the rows change with %+v", g.Name, task, job)
				}
			}
		}
	}
}

// These jobs fill pools, boxes and records many times over.
func TestLargeJobsGiveOneAnswer(t *testing.T) {
	effort.Large(t)
	thirds := configs.Batches{Count: 3}
	for _, c := range []struct {
		weighted       bool
		sources, walks int
	}{{false, 1, 300_000}, {true, 30_000, 6}, {true, 200, 700}} {
		g, task := bigGraph(c.weighted), ppr.New()
		task.Walks, task.Restart = c.walks, 0.4
		want, _ := enginetest.Run(t, task, g, configs.Job{Sample: c.sources, Workers: 4})
		for _, job := range []configs.Job{
			{Workers: 3, Partition: configs.Hash, Split: configs.ByWalks, Batches: thirds, Mode: "async"},
			{Workers: 1},
			{Workers: 2, Partition: configs.Hash, Spill: outofcore.Always},
			{Workers: 2, Partition: configs.Replicate, Spill: outofcore.Always, Split: configs.ByWalks, Batches: thirds},
		} {
			job.Sample = c.sources
			if got, _ := enginetest.Run(t, task, g, job); got != want {
				t.Errorf("%+v: the rows change with %+v", c, job)
			}
		}
	}
}

func TestTopIsTheHeadOfTheRanking(t *testing.T) {
	g, task := bigGraph(false), ppr.New()
	job := configs.Job{Sources: []string{"40000"}}
	task.Top = 0
	all, _ := enginetest.Run(t, task, g, job)
	got := parse(t, all)["40000"]
	rows := slices.Collect(strings.Lines(all))
	inOrder := slices.IsSortedFunc(rows[1:], func(a, b string) int {
		a, b = strings.Split(a, ",")[1], strings.Split(b, ",")[1]
		x, _ := strconv.Atoi(a)
		y, _ := strconv.Atoi(b)
		return cmp.Or(cmp.Compare(got[b], got[a]), cmp.Compare(x, y))
	})
	if !inOrder || got.sum() != 1 {
		t.Fatalf("rows in order: %v; scores add up to %v", inOrder, got.sum())
	}
	for _, task.Top = range []int{1, 20, 300, len(got) + 1} {
		if top, _ := enginetest.Run(t, task, g, job); top != strings.Join(rows[:min(1+task.Top, len(rows))], "") {
			t.Errorf("--top %d is not the head of --top 0", task.Top)
		}
	}
}

func TestWalksDependOnSeedAndSourceOnly(t *testing.T) {
	g, task := testGraphs()[8], ppr.New()
	alone, _ := enginetest.Run(t, task, g, configs.Job{Seed: 1, Sources: []string{"2"}})
	_, rows, _ := strings.Cut(alone, "\n")
	if twice, _ := enginetest.Run(t, task, g, configs.Job{Seed: 1, Sources: []string{"2", "0", "2"}}); strings.Count(twice, rows) != 2 {
		t.Error("a source's rows depend on the other sources")
	}
	if other, _ := enginetest.Run(t, task, g, configs.Job{Seed: 2, Sources: []string{"2"}}); other == alone {
		t.Error("the seed changes nothing")
	}
	task.SeedSets = writeFile(t, "query,vertex\n2,2\n")
	if set, _ := enginetest.Run(t, task, g, configs.Job{Seed: 1}); set != alone {
		t.Error("a set of one seed differs from that source")
	}
}

// Published results and checkpoints rely on the random streams. A change here
// needs a new version in package spec.
func TestWalksOfVersion1(t *testing.T) {
	task := ppr.New()
	task.Top = 3
	got, _ := enginetest.Run(t, task, testGraphs()[3], configs.Job{Seed: 1, Sources: []string{"0"}})
	if want := "source,target,score\n0,0,0.3974609375\n0,2,0.3154296875\n0,1,0.287109375\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

// cramped leaves a task no memory for tables per arc.
type cramped struct{ *ppr.Task }

func (c cramped) Install(ctx context.Context, site tasks.Site) (tasks.Launcher, error) {
	site.Memory = site.Memory.Sub(1 << 10)
	return c.Task.Install(ctx, site)
}

func TestWeightedWalksNeedNoTables(t *testing.T) {
	g := testGraphs()[8]
	want, _ := enginetest.Run(t, ppr.New(), g, configs.Job{})
	for _, partition := range []configs.Partition{configs.Replicate, configs.Hash} {
		if got, _ := enginetest.Run(t, cramped{ppr.New()}, g, configs.Job{Workers: 2, Partition: partition}); got != want {
			t.Errorf("the rows change with %s", partition)
		}
	}
}

func TestASmallJobWalksAsALargeOneDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	g := enginetest.RandomGraph(random, 20_000, 100_000, func() float64 { return float64(random.IntN(5)) })
	task := ppr.New()
	task.Walks, task.Top = 100, 0
	// Three sources build the alias tables of the vertices that they visit, and sixty those of all.
	few := []string{"0", "7", "300"}
	small, _ := enginetest.Run(t, task, g, configs.Job{Sources: few, Workers: 2})
	large, _ := enginetest.Run(t, task, g, configs.Job{Sources: slices.Repeat(few, 20), Workers: 2})
	if strings.Count(small, "\n") < 100 || !strings.HasPrefix(large, small) {
		t.Errorf("the rows of the small job differ:\n%s", small)
	}
}

func TestWalksCrossAPartitionWithoutArcs(t *testing.T) {
	var star strings.Builder
	for leaf := 1; leaf < 40; leaf++ {
		star.WriteString("0 " + strconv.Itoa(leaf) + " 2.5\n")
	}
	g, job := enginetest.Graph{Text: star.String()}, configs.Job{Sources: []string{"0", "7"}}
	want, _ := enginetest.Run(t, ppr.New(), g, job)
	job.Workers, job.Partition, job.Mirror = 4, configs.Hash, configs.MirrorOff
	if got, _ := enginetest.Run(t, ppr.New(), g, job); got != want || !strings.HasSuffix(got, "\n7,7,1\n") {
		t.Errorf("got\n%s, want\n%s", got, want)
	}
}
