package graph

import (
	"context"
	"io"
	"strings"
	"sync"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/vgraph"
	"github.com/volley/volley/internal/atomicfile"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/outofcore"
)

// savedFormat has no reader, since it is a built graph and no list of edges.
var savedFormat = &format.Format{Name: "vgraph", Endings: []string{".vgraph"}, Kind: format.Binary, Magic: format.Prefix(vgraph.Magic)}

// Save writes the graph as a .vgraph file, which appears whole or not at all.
func (g *Graph) Save(ctx context.Context, path string) error {
	return atomicfile.Write(path, func(out io.Writer) error { return g.writeTo(ctx, out, nil) })
}

func (g *Graph) writeTo(ctx context.Context, out io.Writer, preparation *vgraph.Preparation) error {
	saved := vgraph.Graph{Directed: g.Directed, Multigraph: g.multigraph, SecondSide: []byte(g.IDs.prefixes[1])}
	saved.IDs, saved.Edges, saved.Stats, saved.Preparation = g.IDs.table, g.Edges, g.stats, preparation
	return g.readEdges(func() error { return vgraph.Write(ctx, out, saved, g.account) })
}

// A savedFile watches the .vgraph that a graph's edges lie in.
type savedFile struct {
	name string

	mu      sync.Mutex
	changed func() bool // nil once the file is closed
	err     error
}

func (f *savedFile) check() error {
	if f == nil {
		return nil
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.checkLocked()
}

func (f *savedFile) checkLocked() error {
	if f.err == nil && f.changed != nil && f.changed() {
		f.err = fault.Inputf("%s was overwritten or cut while it was in use; run again, and replace such a file only by renaming another over it, as volley import does", f.name)
	}
	return f.err
}

// stop looks a last time, before the file is closed.
func (f *savedFile) stop() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.err, f.changed = f.checkLocked(), nil
}

// readSaved takes a saved graph as it is or, if flags change it, as a list of edges.
func (l *loader) readSaved(ctx context.Context, in *format.Input) (err error) {
	g := l.graph
	held, piped := g.account.Sub(memory.Unlimited), g.account.Sub(memory.Unlimited)
	content, size, err := in.RandomAccess(piped)
	if err != nil {
		return err
	}
	file, err := vgraph.Open(in.Name, content, size, held)
	rebuild, dropWeights := l.changesTo(file)
	defer func() { err = l.withSavedNeed(err, file, rebuild || dropWeights) }()
	if err != nil {
		return err
	}
	if err := l.checkSaved(in, file); err != nil {
		return err
	}
	limits := l.limits
	if rebuild || dropWeights && 2*file.Census().EdgeBytes() > limits.Memory.Room() {
		limits.Spill = outofcore.Always // one pass needs no mapping
	}
	watch, closeFile := &savedFile{name: in.Name}, in.KeepOpen()
	if g.file = watch; in.File != nil {
		// The checksum tells of a copy that kept the file's size and time.
		watch.changed = func() bool { return in.Changed() || !file.SameChecksum() }
	}
	release := func() { watch.stop(); piped.Close(); closeFile() }
	if !rebuild && !dropWeights {
		release = g.keepPreparation(file.Preparation, in.File != nil, release)
	}
	if err := g.readEdges(func() error { return file.LoadEdges(ctx, limits, release) }); err != nil {
		return err
	}
	if file.Edges.Resident() != nil {
		piped.Close()
	}
	if !l.Unweighted && l.sink.WeightFlaw(file.MinWeight) != "" {
		file.Edges.Close()
		return negativeWeights(in.Name, file.MinWeight)
	}
	g.IDs.prefixes, l.Multigraph = prefixesOf(file), l.Multigraph || file.Multigraph
	if !rebuild && dropWeights {
		defer file.Edges.Close()
		return g.readEdges(func() error { return l.dropWeights(ctx, file.Result, file.Directed) })
	}
	if !rebuild {
		g.multigraph = file.Multigraph
		g.setEdges(file.Result, file.Directed)
		return nil
	}
	defer held.Close()
	defer file.Edges.Close()
	return g.readEdges(func() error { return l.copyEdges(ctx, &file.IDs, file.Edges, file.Directed) })
}

// changesTo says what the flags do to a saved graph, which is nil if it did not open.
func (l *loader) changesTo(file *vgraph.File) (rebuild, dropWeights bool) {
	if file == nil {
		return false, false
	}
	return file.Directed && (l.Undirected || l.Reverse) || l.Vertices != "" || l.VertexCount > 0, l.Unweighted && file.Weighted()
}

// prefixesOf returns what the ids of each side start with. A file names only the
// second, but the first is that of the first or the last vertex.
func prefixesOf(file *vgraph.File) (prefixes [2]string) {
	if prefixes[1] = string(file.SecondSide); prefixes[1] == "" {
		return prefixes
	}
	for _, vertex := range []int{0, file.IDs.Count - 1} {
		if id := string(file.IDs.Name(uint32(vertex))); !strings.HasPrefix(id, prefixes[1]) {
			prefixes[0] = id[:strings.IndexByte(id[1:], ':')+2]
		}
	}
	return prefixes
}

// checkSaved refuses a saved graph that cannot be what the flags ask for.
func (l *loader) checkSaved(in *format.Input, file *vgraph.File) error {
	switch {
	case l.Bipartite && len(file.SecondSide) == 0:
		return fault.Inputf("%s was imported without --bipartite, which cannot be added now; import the graph again", in.Name)
	case l.Multigraph && file.Merged > 0:
		return fault.Inputf("%s was imported without --multigraph, and has lost its repeated edges; import the graph again", in.Name)
	case l.Vertices != "" && len(file.SecondSide) > 0:
		return fault.Inputf("%s is bipartite, so --vertices has to be given when importing it", in.Name)
	case l.VertexCount > 0 && len(file.SecondSide) > 0:
		return errCountWithSides
	}
	return nil
}
