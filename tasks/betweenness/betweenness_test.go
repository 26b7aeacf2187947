package betweenness

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/graph/network"
	"gonum.org/v1/gonum/graph/simple"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/generate"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/master"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

// budgeted plans as if memory were short, which narrows lanes and rules out single.
type budgeted struct {
	*Task
	budget int64
}

func (b budgeted) Plan(ctx context.Context, in tasks.Input) (tasks.Plan, error) {
	in.Budget = cmp.Or(b.budget, in.Budget)
	return b.Task.Plan(ctx, in)
}

// randomGraph has leaves, twins of both kinds and a lone edge, beside hubs, loops
// and parallel edges. Its weights, if any, make many ties, and in tenths inexact ones.
func randomGraph(rng *rand.Rand) (g enginetest.Graph, vertices int) {
	weight := []func() float64{
		nil, nil, nil, func() float64 { return 2.5 },
		func() float64 { return float64(1 + rng.IntN(3)) }, func() float64 { return float64(1+rng.IntN(4)) / 10 },
	}[rng.IntN(6)]
	vertices = 2 + rng.IntN(60)
	g = enginetest.RandomGraph(rng, vertices, vertices*(1+rng.IntN(3)), weight)
	join := func(u, v int) {
		if g.Text += fmt.Sprint(u, " ", v); weight != nil {
			g.Text += fmt.Sprint(" ", weight())
		}
		g.Text += "\n"
	}
	for range 4 {
		a, b := rng.IntN(vertices), rng.IntN(vertices)
		for twin := range 2 + rng.IntN(2) {
			if join(a, vertices); a%3 > 0 {
				join(vertices, b)
			}
			if twin == 1 && b%2 == 0 {
				join(vertices, vertices-1)
			}
			vertices++
		}
	}
	join(vertices, vertices+1)
	g.Undirected, g.Multigraph = rng.IntN(3) > 0, rng.IntN(2) == 0
	return g, vertices + 2
}

func everyVertex(count int) (ids []string) {
	for v := range count {
		ids = append(ids, strconv.Itoa(v))
	}
	return ids
}

func TestRandomJobsMatchTheDefinition(t *testing.T) {
	rng, used := rand.New(rand.NewPCG(1, 1)), map[string]int{}
	const trials = 120
	settings := []string{"lanes replicate", "lanes hash", "single replicate", "rounds replicate", "rounds hash"}
	rare := func(setting string) bool { return used[setting] < 3 }
	for trial := 0; trial < effort.Trials(trials) || trial < trials && slices.ContainsFunc(settings, rare); trial++ {
		g, vertices := randomGraph(rng)
		task := budgeted{&Task{Edges: rng.IntN(3) == 0}, []int64{0, 0, 1, 12000}[rng.IntN(4)]}
		job, sources := enginetest.Vary(rng, configs.Job{}), everyVertex(vertices)
		if rng.IntN(2) == 0 {
			job.Partition, job.GroupSize = configs.Replicate, 0
		}
		if rng.IntN(3) == 0 || task.budget == 1 && job.Partition == configs.Hash {
			for range 1 + rng.IntN(20) {
				job.Sources = append(job.Sources, sources[rng.IntN(vertices)])
			}
			sources = job.Sources
		}
		csv, report := enginetest.Run(t, task, g, job)
		agree(t, fmt.Sprintf("trial %d, %s, %+v", trial, report.Method, job), values(t, csv), naive(g, sources, task.Edges))
		used[report.Method+" "+report.Partition]++
	}
	for _, setting := range settings {
		if rare(setting) {
			t.Errorf("too few trials of %s in %v", setting, used)
		}
	}
}

// The graph has hubs of more arcs than are linked at once, and takes many groups of sources.
func TestASmallWorldMatchesGonum(t *testing.T) {
	effort.Large(t)
	var text strings.Builder
	if err := generate.PowerLaw(&text, 400, 900, 2.2, generate.None, 1); err != nil {
		t.Fatal(err)
	}
	for v := 100; v < 700; v++ {
		fmt.Fprintln(&text, 0, v)
	}
	reference := simple.NewUndirectedGraph()
	want := map[string]float64{}
	for line := range strings.Lines(text.String()) {
		var u, v simple.Node
		if _, err := fmt.Sscan(line, &u, &v); err == nil && u != v {
			reference.SetEdge(simple.Edge{F: u, T: v})
			want[fmt.Sprint(u)], want[fmt.Sprint(v)] = 0, 0
		}
	}
	for v, value := range network.Betweenness(reference) {
		want[fmt.Sprint(v)] = value / 2
	}
	g := enginetest.Graph{Text: text.String()}
	g.Undirected = true
	for _, job := range []configs.Job{{}, {Workers: 3, Partition: configs.Hash, Spill: outofcore.Always}} {
		csv, report := enginetest.Run(t, New(), g, job)
		if agree(t, fmt.Sprintf("%+v", job), values(t, csv), want); report.Method != "lanes" {
			t.Errorf("a small world ran by %s", report.Method)
		}
	}
}

var settings = []configs.Job{
	{}, {Workers: 2, Partition: configs.Hash}, {Workers: 1, Spill: outofcore.Always},
}

// From the top of a chain of diamonds, 2^i paths lead to its i-th joint. A plain
// path beside it has one to each vertex, at the same distances.
func TestPathCountsBeyondAFloat(t *testing.T) {
	effort.Large(t)
	const diamonds = 1100
	var text strings.Builder
	want := map[string]float64{"j0": 0}
	for i := range diamonds {
		fmt.Fprintf(&text, "j%[1]d l%[1]d\nj%[1]d r%[1]d\nl%[1]d j%[2]d\nr%[1]d j%[2]d\n", i, i+1)
		fmt.Fprintf(&text, "p%d p%d\np%[2]d p%d\n", 2*i, 2*i+1, 2*i+2)
		below := float64(3 * (diamonds - 1 - i))
		want[fmt.Sprint("l", i)], want[fmt.Sprint("r", i)], want[fmt.Sprint("j", i+1)] = (below+1)/2, (below+1)/2, below
		want[fmt.Sprint("p", 2*i+1)], want[fmt.Sprint("p", 2*i+2)] = float64(2*(diamonds-i)-1), float64(2*(diamonds-i)-2)
	}
	g := enginetest.Graph{Text: strings.Replace(text.String(), "p0 ", "j0 ", 1)}
	for _, job := range settings {
		job.Sources = []string{"j0"}
		csv, _ := enginetest.Run(t, New(), g, job)
		agree(t, fmt.Sprintf("%+v", job), values(t, csv), want)
	}
}

func TestRows(t *testing.T) {
	const path, ring = "a b\nb c\nc d\n", "1 2\n2 3\n3 4\n4 5\n5 6\n6 1\n"
	for name, c := range map[string]struct {
		task       Task
		text, want string
		directed   bool
	}{
		"path":           {Task{}, path, "vertex,betweenness a,0 b,2 c,2 d,0", false},
		"edges":          {Task{Edges: true}, path + "d d\n", "source,target,betweenness a,b,3 b,c,4 c,d,3 d,d,0", false},
		"best edges":     {Task{Edges: true, Top: 2}, path, "source,target,betweenness b,c,4 a,b,3", false},
		"ties in order":  {Task{Top: 3}, ring, "vertex,betweenness 1,2 2,2 3,2", false},
		"lone loop":      {Task{}, "a a\n", "vertex,betweenness a,0", false},
		"rounded tie":    {Task{}, "a b 0.1\nb d 0.2\na c 0.15\nc d 0.15\n", "vertex,betweenness a,0 b,0.5 c,0.5 d,0", true},
		"tie":            {Task{}, "a b 1\nb d 1\na c 1\nc d 1.0000000001\n", "vertex,betweenness a,0 b,0.5 c,0.5 d,0", true},
		"no tie":         {Task{}, "a b 1\nb d 1\na c 1\nc d 1.000000001\n", "vertex,betweenness a,0 b,1 c,0 d,0", true},
		"lost in a sum":  {Task{}, "a b 1\nb c 1e-30\nc d 1\n", "vertex,betweenness a,0 b,2 c,2 d,0", false},
		"parallel edges": {Task{}, "a b 1\na b 1\na b 3\nb d 1\na c 1\nc d 1\n", "vertex,betweenness a,0 b,0.5 c,0.5 d,0", true},
	} {
		for _, job := range settings {
			g := enginetest.Graph{Name: name, Text: c.text}
			g.Undirected = !c.directed
			if csv, _ := enginetest.Run(t, &c.task, g, job); strings.Join(strings.Fields(csv), " ") != c.want {
				t.Errorf("%s, %+v: got %q", name, job, csv)
			}
		}
	}
}

// On a ring every source adds the same in all, so any sample gives the exact total.
func TestASampleIsScaled(t *testing.T) {
	const size = 21
	g := enginetest.Graph{}
	for v := range size {
		g.Text += fmt.Sprintln(v, (v+1)%size)
	}
	for _, sample := range []int{4, size, 99} {
		csv, _ := enginetest.Run(t, New(), g, configs.Job{Sample: sample})
		total := 0.0
		for _, value := range values(t, csv) {
			total += value
		}
		if want := float64(size * (size - 1) * (size - 2) / 2); math.Abs(total-want) > 1e-6 {
			t.Errorf("a sample of %d adds up to %v, want %v", sample, total, want)
		}
	}
}

func TestBadInput(t *testing.T) {
	for want, c := range map[string]struct {
		task Task
		text string
	}{
		`from "b" to "c" has weight 0`: {Task{}, "a b 1\nb c 0\n"},
		"scale them down":              {Task{}, "a b 1e308\nb c 1.5e308\n"},
		"--top":                        {Task{Top: -1}, "a b\n"},
	} {
		_, _, err := enginetest.Try(t.Context(), &c.task, enginetest.Graph{Text: c.text}, configs.Job{})
		if !errors.Is(err, master.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want bad input that says %q", err, want)
		}
	}
}

func TestADryRunForecastsTheFinalRows(t *testing.T) {
	g := enginetest.RandomGraph(rand.New(rand.NewPCG(4, 4)), 3000, 6000, nil)
	for top, want := range map[int]int64{0: 3000, 7: 7} {
		_, report := enginetest.Run(t, &Task{Top: top}, g, configs.Job{DryRun: true, Workers: 1})
		if f := report.Forecast; f.Rows != want || f.OutputBytes > 25*(want+1) {
			t.Errorf("--top %d: %d rows in %d bytes, want %d rows", top, f.Rows, f.OutputBytes, want)
		}
	}
}

func TestTheProbePicksTheMethod(t *testing.T) {
	var social, roads strings.Builder
	if err := errors.Join(generate.PowerLaw(&social, 500, 2000, 2.5, generate.None, 1), generate.Grid(&roads, 4, 300, generate.None, 1)); err != nil {
		t.Fatal(err)
	}
	for v := 1000; v < 2000; v += 2 { // lone edges, which are most of the sources and none of the work
		fmt.Fprintln(&social, v, v+1)
	}
	for want, text := range map[string]string{"lanes": social.String(), "single": roads.String()} {
		g := enginetest.Graph{Text: text}
		g.Undirected = true
		if _, report := enginetest.Run(t, New(), g, configs.Job{Sample: 90}); report.Method != want {
			t.Errorf("picked %s, want %s", report.Method, want)
		}
	}
}
