package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const (
	public = `package graph
import "example.com/m/internal/csr"
type Block = csr.Block
type Program interface{ plan(int) }
type Fold struct{ hidden int }
func (Fold) plan(int) {}
func Alloc[T any](n int) []T { return nil }
const Share = 0.6
`
	internal = `package csr
type Block struct{ Targets []uint32; first int }
func (b *Block) Reader() *Reader { return nil }
type Reader struct{}
func (*Reader) Close() {}
func Unreachable() {}
`
)

// module writes the two packages with pairs of old and new text replaced.
func module(t *testing.T, edits ...string) string {
	dir, edit := t.TempDir(), strings.NewReplacer(edits...)
	for name, text := range map[string]string{"go.mod": "module example.com/m\ngo 1.26\n", "graph/graph.go": public, "internal/csr/csr.go": internal} {
		path := filepath.Join(dir, edit.Replace(name))
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(edit.Replace(text)), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestOnlyIncompatibleChangesFail(t *testing.T) {
	records := t.TempDir()
	if err := run(module(t), records, ""); err == nil {
		t.Error("the check passed with nothing to compare")
	}
	if err := run(module(t), records, "v1"); err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		edits []string
		want  string
	}{
		"internals move and change":   {[]string{"csr", "arcs", "Unreachable", "Other", "first", "start", "plan(int)", "plan(bool)"}, ""},
		"a name is added":             {[]string{"const Share", "const More = 1\nconst Share"}, ""},
		"a function is gone":          {[]string{"Alloc", "Make"}, "Graph_Alloc: removed"},
		"a constraint narrows":        {[]string{"T any", "T comparable"}, "Graph_Alloc: changed"},
		"a constant changes":          {[]string{"0.6", "0.7"}, "Graph_Share: value changed"},
		"a field behind an alias":     {[]string{"[]uint32", "[]uint64"}, "Block.Targets: changed"},
		"a method two types further":  {[]string{"Close", "Free"}, "Close: removed"},
		"a struct stops to compare":   {[]string{"hidden int", "hidden []int"}, "Graph_Fold: old is comparable"},
		"a type leaves its interface": {[]string{"(Fold) plan", "(Fold) other"}, "no longer implements"},
	} {
		err := run(module(t, c.edits...), records, "")
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", name, err, c.want)
		}
	}
}
