package graph_test

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/outofcore"
)

// repeatedEdges has loops, isolated stretches, lists that end as the next begins,
// and a part without any repeat.
func repeatedEdges(prefix string) string {
	random := rand.New(rand.NewPCG(1, 1))
	var text strings.Builder
	for range 60_000 {
		from := random.IntN(20_000)
		fmt.Fprintf(&text, "%s%d %[1]s%[3]d %d\n", prefix, 3*from, 3*(from/3*3+random.IntN(3)), random.IntN(9))
	}
	for v := 100_000; v < 120_000; v++ {
		fmt.Fprintf(&text, "%s%d %[1]s%[3]d 1\n", prefix, v, v/2*2+20_000)
	}
	return text.String()
}

func TestDroppingWeightsEqualsReadingWithout(t *testing.T) {
	for _, c := range []struct{ prefix, flags string }{{"", ""}, {"v", "--undirected"}, {"", "--multigraph"}} {
		path := write(t, "g.txt", repeatedEdges(c.prefix))
		saved := filepath.Join(t.TempDir(), "g.vgraph")
		weighted := mustLoad(t, sourceOf(t, path, c.flags), graph.Resources{})
		if err := weighted.Save(t.Context(), saved); err != nil {
			t.Fatal(err)
		}
		want := mustLoad(t, sourceOf(t, path, c.flags+" --unweighted"), graph.Resources{})
		facts := func(g *graph.Graph) string {
			d := g.Describe()
			return fmt.Sprint(fingerprint(t, g), d.Vertices, d.Edges, d.Directed, d.Weighted, d.SelfLoops, d.RepeatsMerged, d.MaxDegree, d.MinWeight, d.MaxWeight)
		}
		for _, spill := range []outofcore.Policy{outofcore.Off, outofcore.Always} {
			resources := graph.Resources{Spill: spill, Scratch: scratch(t)}
			derived, err := weighted.Derive(t.Context(), graph.Source{Unweighted: true}, resources)
			if err != nil {
				t.Fatal(err)
			}
			defer derived.Close()
			for _, got := range []*graph.Graph{derived, mustLoad(t, sourceOf(t, saved, "--unweighted"), resources)} {
				if facts(got) != facts(want) || (got.Edges.Resident() == nil) != (spill == outofcore.Always) {
					t.Errorf("%+v, spill %v: got %s in %d blocks, want %s", c, spill, facts(got), got.Edges.Blocks(), facts(want))
				}
			}
		}
	}
}

func TestDroppingWeightsTakesNoMemoryButTheCopy(t *testing.T) {
	weighted := mustLoad(t, graph.Source{Reader: strings.NewReader(repeatedEdges(""))}, graph.Resources{})
	about := weighted.Describe()
	account := memory.NewAccount(about.EdgeBytes + 8*int64(about.Vertices))
	derived, err := weighted.Derive(t.Context(), graph.Source{Unweighted: true}, graph.Resources{Memory: account})
	if err != nil {
		t.Fatal(err)
	}
	if derived.Close(); account.Usage().Used != 0 {
		t.Errorf("%d bytes were not given back", account.Usage().Used)
	}
}
