package graph_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"testing"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/census"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/outofcore"
)

func TestTheNeedOfALoadIsEnoughAndNotTwiceThat(t *testing.T) {
	effort.Large(t)
	const edges, tight = 300_000, 4 << 20
	for name, c := range map[string]struct {
		edge  func(i int) string
		saved bool
	}{
		"new names throughout": {edge: func(i int) string { return fmt.Sprintf("first-%d second-%d", i, i) }},
		"all names early":      {edge: func(i int) string { return fmt.Sprintf("first-%d second-%d", i%(edges/4), i/4%(edges/4)) }},
		"long integers":        {edge: func(i int) string { return fmt.Sprintf("%d000000007 %d000000007 0.5", i+1, i+2) }},
		"sparse integers":      {edge: func(i int) string { return fmt.Sprintf("%d %d", 6_000_000+2*i, 7_000_001+2*i) }},
		"star":                 {edge: func(i int) string { return fmt.Sprintf("0 %d 0.5", i+1) }},
		"star of names":        {edge: func(i int) string { return fmt.Sprintf("hub v%d 0.5", i) }},
		"saved":                {edge: func(i int) string { return fmt.Sprintf("first-%d second-%d", i, i) }, saved: true},
	} {
		var text bytes.Buffer
		for i := range edges {
			fmt.Fprintln(&text, c.edge(i))
		}
		source := graph.Source{Path: write(t, "g.txt", text.Bytes()), NoHeader: true, Undirected: true}
		if c.saved {
			path := filepath.Join(t.TempDir(), "g.vgraph")
			if err := mustLoad(t, source, graph.Resources{}).Save(t.Context(), path); err != nil {
				t.Fatal(err)
			}
			source = graph.Source{Path: path}
		}
		for _, spill := range []outofcore.Policy{outofcore.Auto, outofcore.Off} {
			within := func(limit int64) graph.Resources {
				return graph.Resources{Memory: memory.NewAccount(limit), Scratch: scratch(t), Spill: spill}
			}
			_, _, err := load(t, source, within(tight))
			told, ok := errors.AsType[*census.Error](err)
			if !ok || told.Graph.Partial {
				t.Fatalf("%s, spill %s: got %v", name, spill, err)
			}
			g, _, err := load(t, source, within(told.Need))
			if err != nil {
				t.Errorf("%s, spill %s: under the %d bytes asked for: %v", name, spill, told.Need, err)
				continue
			}
			if vertices := float64(g.IDs.Len()); math.Abs(float64(told.Graph.Vertices)-vertices) > vertices/20 {
				t.Errorf("%s: %d vertices were counted, of %v", name, told.Graph.Vertices, vertices)
			}
			// A cap has over 40 MiB for the process on top, beside which tight is little.
			if _, _, err := load(t, source, within(told.Need/2-tight)); !errors.Is(err, memory.ErrLimit) {
				t.Errorf("%s, spill %s: %d bytes were asked for, and half gives %v", name, spill, told.Need, err)
			}
		}
	}
}
