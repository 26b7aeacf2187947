package graph_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
)

// A written graph is one that testdata/writers/write.py says it has saved.
type written struct {
	Edges              [][3]any
	Isolated           []string
	Directed, Weighted bool
}

// facts lists a graph's direction, vertices and arcs in one order.
func (w written) facts() []string {
	facts, vertices := []string{fmt.Sprint("directed ", w.Directed)}, slices.Clone(w.Isolated)
	for _, e := range w.Edges {
		from, to, weight := e[0].(string), e[1].(string), ""
		if vertices = append(vertices, from, to); w.Weighted {
			weight = fmt.Sprint(e[2])
		}
		if facts = append(facts, from+" > "+to+" = "+weight); !w.Directed && from != to {
			facts = append(facts, to+" > "+from+" = "+weight)
		}
	}
	slices.Sort(vertices)
	return slices.Sorted(slices.Values(append(facts, slices.Compact(vertices)...)))
}

func factsOf(t *testing.T, g *graph.Graph) []string {
	facts := []string{fmt.Sprint("directed ", g.Directed)}
	err := g.Edges.EachVertex(t.Context(), nil, func(arcs csr.Arcs) error {
		from := string(g.IDs.Append(nil, arcs.Vertex))
		facts = append(facts, from)
		for i, target := range arcs.Targets {
			weight := ""
			if block := (csr.Block{Whole: arcs.Whole, Real: arcs.Real}); g.Edges.Weights != csr.NoWeights {
				weight = fmt.Sprint(block.Weight(uint32(i)))
			}
			facts = append(facts, from+" > "+string(g.IDs.Append(nil, target))+" = "+weight)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return slices.Sorted(slices.Values(facts))
}

// runWriters returns a folder that the Python libraries have filled.
func runWriters(t *testing.T) string {
	if testing.Short() {
		t.Skip("starting the Python libraries takes seconds")
	}
	python, folder := cmp.Or(os.Getenv("PYTHON"), "python3"), t.TempDir()
	output, err := exec.CommandContext(t.Context(), python, "testdata/writers/write.py", folder).CombinedOutput()
	if _, absent := exec.LookPath(python); os.Getenv("CI") == "" && (absent != nil || strings.Contains(string(output), "ModuleNotFoundError")) {
		t.Skipf("%s lacks the libraries in .ci/requirements.txt; set PYTHON to an interpreter that has them", python)
	}
	if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return folder
}

func TestWhatPythonLibrariesSave(t *testing.T) {
	folder := runWriters(t)
	var manifest struct {
		Graphs []written
		Files  []struct {
			Name, Flags string
			Graph       int
		}
	}
	if err := json.Unmarshal(read(t, filepath.Join(folder, "manifest.json")), &manifest); err != nil || len(manifest.Files) == 0 {
		t.Fatalf("%d files: %v", len(manifest.Files), err)
	}
	for _, file := range manifest.Files {
		t.Run(file.Name, func(t *testing.T) {
			g, log, err := load(t, sourceOf(t, filepath.Join(folder, file.Name), file.Flags), graph.Resources{})
			if err != nil {
				t.Fatal(err)
			}
			if got, want := factsOf(t, g), manifest.Graphs[file.Graph].facts(); !slices.Equal(got, want) {
				t.Errorf("%sgot  %.600s\nwant %.600s", log[slog.LevelInfo], strings.Join(got, " | "), strings.Join(want, " | "))
			}
			if warning := log[slog.LevelWarn]; warning != "" {
				t.Errorf("got the warning %s", warning)
			}
		})
	}
}
