package graph_test

import (
	"bytes"
	"fmt"
	"log/slog"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/generate"
)

func TestFromEdges(t *testing.T) {
	type user uint64
	undirected := graph.FromEdges([][2]int8{{1, 2}, {2, 1}, {-1, 1}}, nil)
	undirected.Undirected, undirected.VertexCount = true, 4
	reversed := graph.FromEdges([][2]int{{1, 2}}, []float64{-1})
	reversed.Reverse, reversed.Unweighted = true, true
	twoSided := graph.FromEdges([][2]int{{1, 1}}, nil)
	twoSided.Bipartite = true
	for want, source := range map[string]graph.Source{
		" a,b; #go>1e+05; 1e+05; from>to; to":     graph.FromEdges([][2]string{{"from", "to"}, {"#go", "1e+05"}}, nil, " a,b"),
		"2>10=0.5 10=3; 10; 18446744073709551615": graph.FromEdges([][2]user{{2, 10}, {2, 10}}, []float64{3, 0.5}, math.MaxUint64),
		"-1-1; 0; 1--1 2; 2-1; 3":                 undirected,
		"1; 2>1":                                  reversed,
		"source:1>target:1; target:1":             twoSided,
	} {
		g, log, err := load(t, source, graph.Resources{})
		if err != nil {
			t.Fatal(err)
		}
		if got := render(t, g); got != want || log[slog.LevelWarn] != "" || source.Files() != nil {
			t.Errorf("got %s, want %s; warnings %q, files %v", got, want, log[slog.LevelWarn], source.Files())
		}
	}
	for naming, source := range map[string]graph.Source{
		"2 edges, but 1 weights":                 graph.FromEdges([][2]int{{1, 2}, {2, 3}}, []float64{1}),
		"weights[1]: the weight -1 is negative":  graph.FromEdges([][2]int{{1, 2}, {2, 3}}, []float64{1, -1}),
		"weights[0]: the weight NaN is not a nu": graph.FromEdges([][2]int{{1, 2}}, []float64{math.NaN()}),
		`edges[0]: the id "" is empty`:           graph.FromEdges([][2]string{{"a", ""}}, nil),
		`vertices[0]: the id "a\nb" holds`:       graph.FromEdges(nil, nil, "a\nb"),
		"no edges":                               graph.FromEdges[int](nil, nil),
	} {
		_, _, err := load(t, source, graph.Resources{})
		wantRefusal(t, err, naming)
	}
}

func TestFromEdgesAgreesWithText(t *testing.T) {
	content := powerLaw(t, 20_000, 100_000, generate.Whole)
	var edges [][2]int
	var weights []float64
	for line := range bytes.Lines(content) {
		var edge [2]int
		var weight float64
		if _, err := fmt.Sscan(string(line), &edge[0], &edge[1], &weight); err == nil {
			edges, weights = append(edges, edge), append(weights, weight)
		}
	}
	text := mustLoad(t, graph.Source{Reader: bytes.NewReader(content)}, graph.Resources{})
	if fingerprint(t, mustLoad(t, graph.FromEdges(edges, weights), graph.Resources{})) != fingerprint(t, text) {
		t.Error("values and text give different graphs")
	}
}

func TestDeriveAgreesWithLoad(t *testing.T) {
	path := write(t, "g.csv", "user,film,rating\n1,2,3\n1,2,4\n2,1,0.5\n2,2,1\n")
	for _, base := range []string{"", "--multigraph", "--bipartite", "--reverse"} {
		g := mustLoad(t, sourceOf(t, path, base), graph.Resources{})
		for _, more := range []string{"", " --undirected", " --unweighted", " --undirected --unweighted"} {
			source := sourceOf(t, path, base+more)
			derived, err := g.Derive(t.Context(), source, graph.Resources{})
			if err != nil {
				t.Fatal(err)
			}
			want := mustLoad(t, source, graph.Resources{})
			if render(t, derived) != render(t, want) || !reflect.DeepEqual(derived.Describe(), want.Describe()) || (derived == g) != (more == "") {
				t.Errorf("%s: got %s, %+v; want %s, %+v", base+more, render(t, derived), derived.Describe(), render(t, want), want.Describe())
			}
			if derived != g {
				derived.Close()
			}
		}
	}
	signed := mustLoad(t, graph.Source{Reader: strings.NewReader("1 2 -1"), SignedWeights: true}, graph.Resources{})
	_, err := signed.Derive(t.Context(), graph.Source{}, graph.Resources{})
	wantRefusal(t, err, "negative")
	_, err = signed.Derive(t.Context(), graph.Source{Bipartite: true}, graph.Resources{})
	wantRefusal(t, err, "--bipartite")
}
