package graph_test

import (
	"bytes"
	"io"
	"path/filepath"
	"strings"
	"testing"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/outofcore"
)

// prepared returns the data that a graph has under a name, or "none".
func prepared(t *testing.T, g *graph.Graph, name string) string {
	reader := g.Prepared(name)
	if reader == nil {
		return "none"
	}
	data, err := io.ReadAll(reader)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestAPreparationLastsWhileTheGraphIsUnchanged(t *testing.T) {
	path := filepath.Join(t.TempDir(), "g.vgraph")
	g := mustLoad(t, graph.Source{Reader: strings.NewReader("1 2 5\n2 3 4\n")}, graph.Resources{})
	if err := g.SavePrepared(t.Context(), path, strings.Repeat("n", 49), nil); err == nil {
		t.Error("a name that is too long was taken")
	}
	if err := g.SavePrepared(t.Context(), path, "notes", []byte("eleven long")); err != nil {
		t.Fatal(err)
	}
	for flags, want := range map[string]string{"": "eleven long", "--undirected": "none", "--reverse": "none", "--unweighted": "none", "--vertex-count 9": "none"} {
		piped := sourceOf(t, "", flags)
		piped.Reader = bytes.NewReader(gzipped(t, read(t, path)))
		for _, source := range []graph.Source{sourceOf(t, path, flags), piped} {
			g := mustLoad(t, source, graph.Resources{Scratch: scratch(t)})
			derived, err := g.Derive(t.Context(), graph.Source{Unweighted: true}, graph.Resources{})
			if err != nil {
				t.Fatal(err)
			}
			g.Edges.Close()
			if got := prepared(t, g, "notes"); got != want || g.Prepared("other") != nil || derived.Prepared("notes") != nil {
				t.Errorf("with %q, got %q", flags, got)
			}
		}
	}
}

func TestVersion2StaysReadable(t *testing.T) {
	const name = "contraction hierarchy 1"
	g := mustLoad(t, graph.Source{Path: "testdata/v2.vgraph"}, graph.Resources{})
	data := prepared(t, g, name)
	if got := render(t, g); got != roads || data == "none" {
		t.Errorf("got %s, and the preparation %q", got, data)
	}
	if !bytes.Equal(read(t, save(t, g)), read(t, "testdata/v1.vgraph")) {
		t.Error("without its preparation, it is not the file of version 1")
	}
	sound := read(t, "testdata/v2.vgraph")
	for at := range sound {
		flipped := bytes.Clone(sound)
		flipped[at] ^= 0x10
		for _, content := range [][]byte{flipped, sound[:at]} {
			source := graph.Source{Path: "g.vgraph", Reader: bytes.NewReader(content), Format: "vgraph"}
			if g, _, err := load(t, source, graph.Resources{Spill: outofcore.Off}); err != nil {
				wantRefusal(t, err, "g.vgraph")
			} else if render(t, g) != roads || prepared(t, g, name) != data { // padding is not covered
				t.Errorf("damage at byte %d goes unnoticed", at)
			}
		}
	}
}
