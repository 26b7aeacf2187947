package sssp_test

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/master"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/sssp"
)

// byGonum returns the CSV of all distances in a graph with ids from 0.
func byGonum(t *testing.T, edges string, vertices int64) string {
	g := simple.NewWeightedDirectedGraph(0, math.Inf(1))
	for v := range vertices {
		g.AddNode(simple.Node(v))
	}
	for line := range strings.Lines(edges) {
		var e struct{ from, to int64 }
		var weight float64
		if _, err := fmt.Sscan(strings.TrimSpace(line)+" 1", &e.from, &e.to, &weight); err != nil {
			t.Fatal(err)
		}
		if known, _ := g.Weight(e.from, e.to); weight < known {
			g.SetWeightedEdge(simple.WeightedEdge{F: simple.Node(e.from), T: simple.Node(e.to), W: weight})
		}
	}
	var csv strings.Builder
	csv.WriteString("source,target,distance\n")
	for source := range vertices {
		tree := path.DijkstraFrom(simple.Node(source), g)
		for target := range vertices {
			if d := tree.WeightTo(target); !math.IsInf(d, 1) {
				fmt.Fprintf(&csv, "%d,%d,%s\n", source, target, strconv.FormatFloat(d, 'f', -1, 64))
			}
		}
	}
	return csv.String()
}

func TestDistancesEqualGonumsUnderAnySettings(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	weights := []func() float64{
		nil,
		func() float64 { return float64(rng.IntN(100)) },
		func() float64 { return float64(rng.IntN(100)) / 10 },
		func() float64 { return float64(rng.Uint32()) },
	}
	for i := range effort.Trials(40) {
		vertices := 2 + rng.IntN(90)
		g := enginetest.RandomGraph(rng, vertices, vertices*(1+rng.IntN(6)), weights[i%len(weights)])
		job := enginetest.Vary(rng, configs.Job{})
		if got, _ := enginetest.Run(t, sssp.New(), g, job); got != byGonum(t, g.Text, int64(vertices)) {
			t.Fatalf("case %d, %+v: the rows are not gonum's", i, job)
		}
	}
}

var town = enginetest.Graph{Text: "a b 1\nb c 0\nc b 0\na c 5\nc d 2\na e 1\ne d 2\nx y 1\n"}

func listing(t *testing.T, ids string) string {
	file := filepath.Join(t.TempDir(), "targets.txt")
	if err := os.WriteFile(file, []byte(ids), 0o600); err != nil {
		t.Fatal(err)
	}
	return file
}

func TestOptions(t *testing.T) {
	targets, noLimit := listing(t, "y\nd\nd\n"), math.Inf(1)
	const rows, paths, summary = "source,target,distance\n", "source,target,distance,previous\n", "source,reached,total,farthest\n"
	rng := rand.New(rand.NewPCG(2, 2))
	for name, c := range map[string]struct {
		task sssp.Task
		want string
	}{
		"the limit is inclusive":     {sssp.Task{MaxDistance: 1}, rows + "a,a,0\na,b,1\na,c,1\na,e,1\ny,y,0\n"},
		"a limit of minus zero":      {sssp.Task{MaxDistance: math.Copysign(0, -1)}, rows + "a,a,0\ny,y,0\n"},
		"targets":                    {sssp.Task{MaxDistance: noLimit, TargetsFile: targets}, rows + "a,d,3\ny,y,0\n"},
		"summary":                    {sssp.Task{MaxDistance: noLimit, Summary: true}, summary + "a,4,6,3\ny,0,0,0\n"},
		"summary of targets":         {sssp.Task{MaxDistance: noLimit, Summary: true, TargetsFile: targets}, summary + "a,1,3,3\ny,0,0,0\n"},
		"summary within a limit":     {sssp.Task{MaxDistance: 2.5, Summary: true}, summary + "a,3,3,1\ny,0,0,0\n"},
		"paths take fewest edges":    {sssp.Task{MaxDistance: noLimit, Paths: true}, paths + "a,a,0,\na,b,1,a\na,c,1,b\na,d,3,e\na,e,1,a\ny,y,0,\n"},
		"paths to targets are whole": {sssp.Task{MaxDistance: noLimit, Paths: true, TargetsFile: targets}, paths + "a,a,0,\na,d,3,e\na,e,1,a\ny,y,0,\n"},
	} {
		if got, _ := enginetest.Run(t, &c.task, town, enginetest.Vary(rng, configs.Job{Sources: []string{"a", "y"}})); got != c.want {
			t.Errorf("%s: got\n%swant\n%s", name, got, c.want)
		}
	}
}

func TestBadOptionsAreRefusedByName(t *testing.T) {
	named := func(task sssp.Task, ids ...string) sssp.Task {
		task.SetTargets(ids...)
		return task
	}
	pairs := listing(t, "a,b\n")
	for naming, task := range map[string]sssp.Task{
		"--top must":             {Top: -1},
		"--routes needs --pairs": {Routes: true},
		"--routes and --paths":   {Routes: true, Paths: true, Top: 1},
		"--routes needs rows":    {Routes: true, Summary: true, Top: 1},
		"--nearest picks":        {Nearest: true, Top: 1},
		"use --routes":           {PairsFile: pairs, Paths: true},
		"leave out --top":        {PairsFile: pairs, Top: 1},
		"its own sources":        {PairsFile: pairs},
		"its own targets":        named(sssp.Task{PairsFile: pairs}, "a"),
		"only one of --targets":  named(sssp.Task{TargetsFile: pairs}, "a"),
		`--targets: "q"`:         named(sssp.Task{}, "a", "q"),
		"--max-distance":         {MaxDistance: -1},
		"NaN":                    {MaxDistance: math.NaN()},
		"--summary":              {Paths: true, Summary: true},
		"nobody":                 {TargetsFile: listing(t, "a\nnobody\n")},
		"targets.txt":            {TargetsFile: listing(t, "")},
		"missing.txt":            {TargetsFile: "missing.txt"},
	} {
		_, _, err := enginetest.Try(t.Context(), &task, town, configs.Job{Sample: 1})
		if !errors.Is(err, master.ErrInput) || !strings.Contains(err.Error(), naming) {
			t.Errorf("%+v: error %v, want bad input that names %s", task, err, naming)
		}
	}
}

// A job is planned again after a fault, when a pipe has nothing left to give.
func TestTargetsAreReadOncePerJob(t *testing.T) {
	g, err := graph.Load(t.Context(), graph.Source{Path: "town", Reader: strings.NewReader(town.Text)}, graph.Resources{})
	if err != nil {
		t.Fatal(err)
	}
	task := sssp.New()
	task.TargetsFile = listing(t, "y\nd\n")
	in := tasks.Input{Graph: g, Sources: []uint32{0}, Workers: 1, PerJob: tasks.NewCache(nil)}
	first, err := task.Plan(t.Context(), in)
	if err = errors.Join(err, os.Remove(task.TargetsFile)); err != nil {
		t.Fatal(err)
	}
	second, err := task.Plan(t.Context(), in)
	// No limit, three options that are off, and the gaps up to d and y.
	const released = "\x00\x00\x00\x00\x00\x00\xf0\x7f\x00\x00\x00\x03\x03"
	if err != nil || string(first.Identity) != released || string(second.Identity) != released {
		t.Errorf("identities %q and %q (error: %v), want %q", first.Identity, second.Identity, err, released)
	}
}

func TestBadPairsAreRefusedWithTheirLine(t *testing.T) {
	for text, naming := range map[string]string{"a,b\na,nobody\n": "2", "a,b\nc\nd,e\n": "missing", "source,target\n": "no pairs"} {
		_, _, err := enginetest.Try(t.Context(), &sssp.Task{PairsFile: listing(t, text)}, town, configs.Job{})
		if _, cause, _ := strings.Cut(fmt.Sprint(err), "targets.txt"); !errors.Is(err, master.ErrInput) || !strings.Contains(cause, naming) {
			t.Errorf("%q: error %v, want bad input that says %q", text, err, naming)
		}
	}
}

func TestUnreachablePairsAreCounted(t *testing.T) {
	for pairs, warning := range map[string]string{
		"from,to\nx,y\nd,a\na,d\nd,a\n": `2 of 4 pairs are unreachable and left out; the first is from \"d\" to \"a\"`,
		"x y\na d\n":                    "",
	} {
		task := sssp.New()
		task.PairsFile = listing(t, pairs)
		var csv, log strings.Builder
		_, err := master.Run(t.Context(), master.Request{
			Task: task, Graph: graph.Source{Path: "town", Reader: strings.NewReader(town.Text)}, Output: master.Output{Writer: &csv},
			Log: slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelWarn})),
		})
		if err != nil || csv.String() != "source,target,distance\nx,y,1\na,d,3\n" ||
			!strings.Contains(log.String(), warning) || warning == "" && log.Len() > 0 {
			t.Errorf("%q: rows %q and warnings %q (error: %v)", pairs, csv.String(), log.String(), err)
		}
	}
}
