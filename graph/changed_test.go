package graph_test

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/outofcore"
)

func savedBytes(t *testing.T, content string) []byte {
	var saved bytes.Buffer
	if err := graph.WriteTo(t.Context(), mustLoad(t, graph.Source{Reader: strings.NewReader(content)}, graph.Resources{}), &saved); err != nil {
		t.Fatal(err)
	}
	return saved.Bytes()
}

func TestSavedGraphChangedInUse(t *testing.T) {
	first, second := savedBytes(t, strings.Repeat("1 2 3\n2 1 4\n", 5000)), savedBytes(t, strings.Repeat("1 2 5\n2 1 6\n", 5000))
	then := time.Now().Add(-time.Hour)
	age := func(path string) {
		if err := os.Chtimes(path, then, then); err != nil {
			t.Fatal(err)
		}
	}
	for name, change := range map[string]func(path string){
		"emptied":       func(path string) { write(t, path, "") },
		"overwritten":   func(path string) { write(t, path, second) },
		"time kept":     func(path string) { age(write(t, path, second)) },
		"and then back": func(path string) { write(t, write(t, path, second), first) },
	} {
		for _, spill := range []outofcore.Policy{outofcore.Off, outofcore.Always} {
			t.Run(name, func(t *testing.T) {
				path := write(t, "g.vgraph", first)
				age(path)
				g := mustLoad(t, graph.Source{Path: path}, graph.Resources{Scratch: scratch(t), Spill: spill})
				if err := g.CheckFile(); err != nil {
					t.Fatal(err)
				}
				change(path)
				_, err := g.Fingerprint()
				wantRefusal(t, err, "g.vgraph was overwritten or cut")
				wantRefusal(t, g.Save(t.Context(), path+".copy"), "g.vgraph was")
				_, err = g.Derive(t.Context(), graph.Source{Undirected: true}, graph.Resources{})
				wantRefusal(t, err, "g.vgraph was")
				g.Edges.Close()
				wantRefusal(t, g.CheckFile(), "g.vgraph was")
			})
		}
	}
}

func TestSavedGraphMayBeReplacedByRenaming(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("an open file cannot be replaced")
	}
	path := write(t, "g.vgraph", savedBytes(t, "1 2\n"))
	g := mustLoad(t, graph.Source{Path: path}, graph.Resources{})
	if err := mustLoad(t, graph.FromEdges([][2]int{{7, 8}, {8, 9}}, nil), graph.Resources{}).Save(t.Context(), path); err != nil {
		t.Fatal(err)
	}
	if got, err := render(t, g), g.CheckFile(); got != "1>2; 2" || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
}

// A cutting context cuts a file when the loader first looks whether to go on.
type cutting struct {
	context.Context
	cut func()
}

func (c cutting) Err() error {
	c.cut()
	return nil
}

func TestTextCutWhileItLoads(t *testing.T) {
	content := strings.Repeat("1 2\n", 100_000)
	single, folder := write(t, "g.txt", content), t.TempDir()
	write(t, folder+"/a.txt", content)
	for path, victim := range map[string]string{single: single, folder: write(t, folder+"/b.txt", content)} {
		ctx := cutting{t.Context(), sync.OnceFunc(func() { write(t, victim, content[:40]) })}
		_, err := graph.Load(ctx, graph.Source{Path: path}, graph.Resources{})
		wantRefusal(t, err, filepath.Base(victim)+" was cut or changed")
	}
	g, list := mustLoad(t, graph.FromEdges([][2]int{{1, 2}}, nil), graph.Resources{}), write(t, "list.txt", "1\n2\n")
	err := g.ScanVertices(t.Context(), list, func(uint32) error { return os.Truncate(list, 2) })
	wantRefusal(t, err, "list.txt was cut or changed")
}
