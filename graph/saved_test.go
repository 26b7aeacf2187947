package graph_test

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/generate"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/outofcore"
)

func save(tb testing.TB, g *graph.Graph) string {
	path := filepath.Join(tb.TempDir(), "g.vgraph")
	if err := g.Save(tb.Context(), path); err != nil {
		tb.Fatal(err)
	}
	return path
}

func TestSavedGraphsReadAsTheirText(t *testing.T) {
	more := "--vertices " + write(t, "more.txt", "0\n")
	for _, content := range []string{"1 2\n2 3\n3 3\n2 1\n1 2\n", "5 90 2\n90 5 3\n5 90 1\n", "07 7 0.5\n", cleanRoads} {
		for _, imported := range []string{"", "--undirected ", "--multigraph "} {
			text := write(t, "g.txt", content)
			saved := save(t, mustLoad(t, sourceOf(t, text, imported), graph.Resources{}))
			for _, flags := range []string{"", "--undirected", "--reverse", "--unweighted", "--unweighted --undirected", more} {
				want := mustLoad(t, sourceOf(t, text, imported+flags), graph.Resources{})
				for _, spill := range []outofcore.Policy{outofcore.Auto, outofcore.Always} {
					got := mustLoad(t, sourceOf(t, saved, flags), graph.Resources{Scratch: scratch(t), Spill: spill})
					if render(t, got) != render(t, want) || got.MaxDegree != want.MaxDegree || got.MaxWeight != want.MaxWeight ||
						got.Describe().Edges != want.Describe().Edges || fingerprint(t, got) != fingerprint(t, want) {
						t.Errorf("%q, %s then %s:\ngot  %s\nwant %s", content, imported, flags, render(t, got), render(t, want))
					}
				}
			}
		}
	}
}

func TestSavedGraphIsMappedOrStreamed(t *testing.T) {
	effort.Large(t)
	text := graph.Source{Reader: bytes.NewReader(powerLaw(t, 70_000, 300_000, generate.Fractional))}
	stored := mustLoad(t, text, graph.Resources{Scratch: scratch(t), Spill: outofcore.Always})
	source, want, size := graph.Source{Path: save(t, stored)}, fingerprint(t, stored), stored.Describe().EdgeBytes

	account := memory.NewAccount(memory.Unlimited)
	g := mustLoad(t, source, graph.Resources{Memory: account})
	if used := account.Usage().Used; g.Edges.Resident() == nil || used < size || fingerprint(t, g) != want {
		t.Errorf("the mapped graph differs, or %d bytes are charged for its %d", used, size)
	}
	for _, r := range []graph.Resources{{MaxResident: size / 2}, {Memory: memory.NewAccount(size / 2)}} {
		r.Scratch = scratch(t)
		if g := mustLoad(t, source, r); g.Edges.Resident() != nil || r.Scratch.Written() > 0 || fingerprint(t, g) != want {
			t.Error("the graph was not streamed, or differs")
		}
	}
	if _, _, err := load(t, source, graph.Resources{Memory: memory.NewAccount(size / 2)}); !errors.Is(err, memory.ErrLimit) {
		t.Errorf("without a scratch folder, got %v", err)
	}
	piped := graph.Source{Reader: bytes.NewReader(gzipped(t, read(t, source.Path)))}
	if fingerprint(t, mustLoad(t, piped, graph.Resources{})) != want {
		t.Error("the piped graph differs")
	}
}

func TestVersion1StaysReadable(t *testing.T) {
	if got := render(t, mustLoad(t, graph.Source{Path: "testdata/v1.vgraph"}, graph.Resources{})); got != roads {
		t.Errorf("got %s", got)
	}
}

func TestDamageIsNeverAnotherGraph(t *testing.T) {
	sound := read(t, "testdata/v1.vgraph")
	for at := range sound {
		flipped := bytes.Clone(sound)
		flipped[at] ^= 0x10
		for _, content := range [][]byte{flipped, sound[:at]} {
			for _, spill := range []outofcore.Policy{outofcore.Auto, outofcore.Always} {
				source := graph.Source{Path: "g.vgraph", Reader: bytes.NewReader(content), Format: "vgraph"}
				if g, _, err := load(t, source, graph.Resources{Scratch: outofcore.NewDir(""), Spill: spill}); err != nil {
					wantRefusal(t, err, "g.vgraph")
				} else if got := render(t, g); got != roads { // padding is not covered
					t.Errorf("damage at byte %d gives %s", at, got)
				}
			}
		}
	}
}

func TestFlagsThatComeTooLate(t *testing.T) {
	imported := func(content, flags string) string {
		return string(read(t, save(t, mustLoad(t, sourceOf(t, write(t, "g.txt", content), flags), graph.Resources{}))))
	}
	checkSamples(t, []sample{
		{name: "negative", content: imported("1 2 -1", "--signed"), refusal: "negative"},
		{name: "ignored", flags: "--unweighted", content: imported("1 2 -1", "--signed"), want: "1>2; 2"},
		{name: "multigraph", flags: "--multigraph", content: imported("1 2\n1 2", ""), refusal: "--multigraph"},
		{name: "bipartite", flags: "--bipartite", content: imported("1 2", ""), refusal: "--bipartite"},
		{name: "kept sides", flags: "--bipartite --reverse", content: imported("1 1", "--bipartite"), want: "source:1; target:1>source:1"},
	})
}

func TestFailedSaveKeepsTheOldFile(t *testing.T) {
	g := mustLoad(t, graph.Source{Reader: strings.NewReader(cleanRoads)}, graph.Resources{})
	path := write(t, "g.vgraph", "earlier")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	err := g.Save(ctx, path)
	if left, _ := os.ReadDir(filepath.Dir(path)); err == nil || len(left) != 1 || string(read(t, path)) != "earlier" {
		t.Errorf("got %v, and the files %v", err, left)
	}
}
