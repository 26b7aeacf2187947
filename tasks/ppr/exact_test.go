package ppr_test

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/testkit/enginetest"
)

type arc struct {
	to     string
	weight float64
}

// A model is a graph read by other code than the product's.
type model map[string][]arc

// scores maps targets to scores, or seeds to weights.
type scores map[string]float64

func modelOf(g enginetest.Graph) model {
	m, seen := model{}, map[[2]string]bool{}
	for line := range strings.Lines(g.Text) {
		cells := strings.Fields(line)
		weight, weighted := 1.0, len(cells) > 2
		if weighted {
			weight, _ = strconv.ParseFloat(cells[2], 64)
		}
		add := func(from, to string) {
			if weighted || g.Multigraph || !seen[[2]string{from, to}] {
				m[from], seen[[2]string{from, to}] = append(m[from], arc{to, weight}), true
			}
		}
		add(cells[0], cells[1])
		if g.Undirected && cells[0] != cells[1] {
			add(cells[1], cells[0])
		}
	}
	return m
}

// exact follows the distribution of a walk until less than 1e-12 of it goes on.
func (m model) exact(seeds scores, restart float64) scores {
	var jumps []arc
	for seed, weight := range seeds {
		jumps = append(jumps, arc{seed, weight})
	}
	spread := func(into scores, arcs []arc, mass float64) bool {
		total := 0.0
		for _, a := range arcs {
			total += a.weight
		}
		for _, a := range arcs {
			if a.weight > 0 {
				into[a.to] += mass * (a.weight / total)
			}
		}
		return total > 0
	}
	result, here := scores{}, scores{}
	spread(here, jumps, 1)
	for going := 1.0; going > 1e-12; going *= 1 - restart {
		next := scores{}
		for v, mass := range here {
			result[v] += restart * mass
			if !spread(next, m[v], (1-restart)*mass) {
				spread(next, jumps, (1-restart)*mass)
			}
		}
		here = next
	}
	return result
}

func (s scores) sum() (total float64) {
	for _, score := range s {
		total += score
	}
	return total
}

// parse returns the rows of a job by source.
func parse(t testing.TB, csv string) map[string]scores {
	t.Helper()
	rows, ok := strings.CutPrefix(csv, "source,target,score\n")
	if !ok {
		t.Fatalf("no header in %.40q", csv)
	}
	result := map[string]scores{}
	for line := range strings.Lines(rows) {
		cells := strings.Split(strings.TrimSpace(line), ",")
		score, err := strconv.ParseFloat(cells[2], 64)
		if result[cells[0]] == nil {
			result[cells[0]] = scores{}
		}
		if err != nil || score <= 0 || result[cells[0]][cells[1]] != 0 {
			t.Fatalf("the row %q has no positive score, or comes twice", line)
		}
		result[cells[0]][cells[1]] = score
	}
	return result
}

// testGraphs all have the vertices 0, 1 and 2.
func testGraphs() []enginetest.Graph {
	random := rand.New(rand.NewPCG(1, 1))
	graphs := []enginetest.Graph{
		{Name: "path to a dead end", Text: "0 1\n1 2\n"},
		{Name: "self-loops", Text: "0 0\n0 1\n1 1\n2 0\n"},
		{Name: "repeated edges", Text: "0 1\n0 1\n0 2\n1 0\n", Source: graph.Source{Multigraph: true}},
		{Name: "parallel weights", Text: "0 1 1\n0 1 2\n0 2 1\n2 0 5\n1 2 1\n"},
		{Name: "zero weights", Text: "0 1 0\n0 2 3\n2 1 0\n2 3 0\n1 0 0.5\n3 0 1\n"},
		{Name: "extreme weights", Text: "0 1 1e300\n0 2 3e300\n1 0 5e-324\n1 2 1e-323\n2 0 1\n"},
		enginetest.RandomGraph(random, 64, 100, nil),
		enginetest.RandomGraph(random, 60, 400, func() float64 { return float64(random.IntN(4)) }),
		enginetest.RandomGraph(random, 90, 300, random.ExpFloat64),
		enginetest.RandomGraph(random, 200, 500, nil),
	}
	graphs[len(graphs)-1].Undirected = true
	return graphs
}

// bigGraph is in several blocks when it is streamed, and has more vertices
// than the hash tables of a source have slots.
func bigGraph(weighted bool) enginetest.Graph {
	random := rand.New(rand.NewPCG(2, 2))
	var weight func() float64
	if weighted {
		weight = func() float64 { return float64(random.IntN(9)) }
	}
	g := enginetest.RandomGraph(random, 50_000, 150_000, weight)
	g.Undirected = true
	return g
}

const seedSets = "query,vertex,weight\nboth,0,10\nsingle,2,7\nboth,1,3\nboth,2,0\nboth,1,1\n"

var seedsOf = map[string]scores{"both": {"0": 10, "1": 4}, "single": {"2": 1}, "0": {"0": 1}, "1": {"1": 1}, "2": {"2": 1}}

func writeFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "seeds.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
