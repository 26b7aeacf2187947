package graph_test

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/generate"
	"github.com/volley/volley/internal/memory"
)

func powerLaw(tb testing.TB, vertices int, edges int64, weights generate.Weights) []byte {
	var text bytes.Buffer
	if err := generate.PowerLaw(&text, vertices, edges, 2.5, weights, 1); err != nil {
		tb.Fatal(err)
	}
	return text.Bytes()
}

// write makes a file; in a new folder unless the path is absolute.
func write[T string | []byte](tb testing.TB, path string, content T) string {
	if !filepath.IsAbs(path) {
		path = filepath.Join(tb.TempDir(), path)
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		tb.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		tb.Fatal(err)
	}
	return path
}

func read(tb testing.TB, path string) []byte {
	content, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	return content
}

// sourceOf parses flags as the command does. --signed stands for SignedWeights.
func sourceOf(tb testing.TB, path, flags string) graph.Source {
	source := graph.Source{Path: path}
	set := flag.NewFlagSet("", flag.ContinueOnError)
	source.Flags(set)
	set.BoolVar(&source.SignedWeights, "signed", false, "")
	if err := set.Parse(strings.Fields(flags)); err != nil {
		tb.Fatal(err)
	}
	return source
}

// transcript is a log handler that keeps messages by level.
type transcript struct {
	slog.Handler
	lines map[slog.Level]string
}

func (transcript) Enabled(context.Context, slog.Level) bool { return true }

func (t transcript) Handle(_ context.Context, record slog.Record) error {
	t.lines[record.Level] += record.Message + "\n"
	return nil
}

// load loads a graph and returns what was logged. It checks that all memory
// comes back, after a failure at once, else when the test ends.
func load(tb testing.TB, source graph.Source, resources graph.Resources) (*graph.Graph, map[slog.Level]string, error) {
	log := transcript{lines: map[slog.Level]string{}}
	if resources.Log = slog.New(log); resources.Memory == nil {
		resources.Memory = memory.NewAccount(256 << 20)
	}
	g, err := graph.Load(tb.Context(), source, resources)
	tb.Cleanup(func() {
		if err == nil {
			g.Close()
		}
		if used := resources.Memory.Usage().Used; used != 0 {
			tb.Errorf("%d bytes were never freed", used)
		}
		resources.Memory.Close()
	})
	return g, log.lines, err
}

func mustLoad(tb testing.TB, source graph.Source, resources graph.Resources) *graph.Graph {
	tb.Helper()
	g, _, err := load(tb, source, resources)
	if err != nil {
		tb.Fatal(err)
	}
	return g
}

// render writes a graph as "a>b c; b>c; c" or, undirected and weighted, as "a-b=2; b-a=2".
func render(tb testing.TB, g *graph.Graph) string {
	var text []byte
	err := g.Edges.EachVertex(tb.Context(), nil, func(arcs csr.Arcs) error {
		text = g.IDs.Append(append(text, "; "...), arcs.Vertex)
		for i, target := range arcs.Targets {
			text = g.IDs.Append(append(text, joint(i, g.Directed)), target)
			if block := (csr.Block{Whole: arcs.Whole, Real: arcs.Real}); g.Edges.Weights != csr.NoWeights {
				text = fmt.Appendf(text, "=%v", block.Weight(uint32(i)))
			}
		}
		return nil
	})
	if err != nil {
		tb.Fatal(err)
	}
	return string(text[2:])
}

func joint(arc int, directed bool) byte {
	switch {
	case arc > 0:
		return ' '
	case directed:
		return '>'
	}
	return '-'
}

func fingerprint(tb testing.TB, g *graph.Graph) uint64 {
	sum, err := g.Fingerprint()
	if err != nil {
		tb.Fatal(err)
	}
	return sum
}

func wantRefusal(tb testing.TB, err error, naming string) {
	tb.Helper()
	if !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), naming) {
		tb.Errorf("got the error %v, want an input error with %q", err, naming)
	}
}

// A sample is a file and what must come of it: the graph, or a refusal that holds
// these words. Without either, only its warning counts.
type sample struct {
	name, flags, content   string
	want, warning, refusal string
}

func checkSamples(t *testing.T, samples []sample) {
	for _, s := range samples {
		t.Run(s.name, func(t *testing.T) { s.check(t, write(t, s.name, s.content)) })
	}
}

func (s sample) check(t *testing.T, path string) {
	g, log, err := load(t, sourceOf(t, path, s.flags), graph.Resources{})
	if s.refusal != "" {
		wantRefusal(t, err, s.refusal)
		return
	}
	if err != nil {
		t.Fatal(err)
	}
	if got := render(t, g); got != s.want && s.want != "" {
		t.Errorf("got  %s\nwant %s", got, s.want)
	}
	if got := log[slog.LevelWarn]; !strings.Contains(got, s.warning) || s.warning == "" && got != "" {
		t.Errorf("got the warning %q, want %q", got, s.warning)
	}
}
