package graph

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"runtime"

	"github.com/volley/volley/graph/internal/build"
	"github.com/volley/volley/graph/internal/folder"
	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/given"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/outofcore"
)

// Another worker pays only with this much input, and this much memory to spare.
const (
	inputPerWorker  = 256 << 10
	memoryPerWorker = 16 << 20
)

// A loader is the state of one Load.
type loader struct {
	Source
	limits  build.Limits
	graph   *Graph
	builder *build.Builder
	sink    *format.Sink

	size    int64 // of its files
	allRead bool

	format *format.Format // of the parts so far
	read   format.ReadFunc
}

// Load reads a graph. An error matches memory.ErrLimit if the graph neither
// fits nor may go to disk.
func Load(ctx context.Context, source Source, resources Resources) (*Graph, error) {
	if table := given.Find(source.Path); table != nil {
		source.values = givenEdges{source.Path, table}
	}
	if err := source.validate(); err != nil {
		return nil, err
	}
	l := newLoader(source, resources)
	g, err := l.complete(ctx, func() error { return l.load(ctx) })
	if err != nil {
		return nil, err
	}
	g.log.Info(g.about.sentence() + text.Pick(l.seemsUndirected(ctx), " Each pair is listed once, with the smaller id first; if edges run both ways, give --undirected.", ""))
	for _, warning := range l.sink.Warnings(&format.Graph{IDs: g.IDs.table, Edges: g.Edges, Stats: g.stats}) {
		g.log.Warn(warning)
	}
	l.noteIgnored()
	if l.format != savedFormat && l.values == nil {
		g.checkIDs()
	}
	return g, nil
}

func newLoader(source Source, resources Resources) *loader {
	g := &Graph{
		IDs: &IDs{}, account: resources.Memory.Sub(memory.Unlimited), encoding: source.Encoding,
		log: cmp.Or(resources.Log, slog.New(slog.DiscardHandler)),
	}
	l := &loader{Source: source, graph: g, limits: build.Limits{
		Memory: resources.Memory, Scratch: resources.Scratch, Spill: resources.Spill, MaxResident: resources.MaxResident,
	}}
	if resources.Scratch == nil {
		l.limits.Spill = outofcore.Off
	}
	return l
}

// complete calls load, and frees all but the graph, or all if it fails.
func (l *loader) complete(ctx context.Context, load func() error) (*Graph, error) {
	err := load()
	if l.builder != nil {
		err = l.withWholeNeed(err)
		l.builder.Close()
	}
	if err != nil {
		l.graph.Close()
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	return l.graph, nil
}

func (l *loader) load(ctx context.Context) error {
	l.graph.about = Description{Name: text.Pick(l.Path == "-", "standard input", cmp.Or(l.Path, "the input")), Parts: 1}
	read := l.readFiles
	if l.values != nil {
		read = l.readValues
	}
	if err := read(ctx); err != nil || l.graph.Edges != nil { // a saved graph may need no change
		return err
	}
	if l.VertexCount > 0 && l.sink.HasSides() {
		return errCountWithSides
	}
	for _, path := range l.vertexFiles() {
		if err := l.addVertices(ctx, path); err != nil {
			return err
		}
	}
	return l.finish(ctx)
}

var errCountWithSides = fault.Inputf("--vertex-count does not apply to a bipartite graph; --vertices adds vertices to either side")

func (l *loader) readValues(ctx context.Context) error {
	l.graph.about.Format = "values"
	if err := l.start(l.values.size()); err != nil {
		return err
	}
	return l.values.write(ctx, l.sink)
}

func (l *loader) readFiles(ctx context.Context) (err error) {
	listing := folder.Listing{Parts: []folder.Part{{Path: cmp.Or(l.Path, l.graph.about.Name)}}}
	if l.isFile() {
		if listing, err = folder.List(listing.Parts[0].Path); err != nil {
			return err
		}
	}
	if len(listing.Parts) == 0 {
		return fault.Inputf("the folder %s holds no data files", l.Path)
	}
	stamps := make([]text.Stamp, len(listing.Parts))
	for i := 0; i < len(stamps) && l.isFile(); i++ {
		stamps[i] = text.StampOf(os.Stat(listing.Parts[i].Path))
		l.size += stamps[i].Size
	}
	l.graph.about.Parts = len(stamps)
	for i, part := range listing.Parts {
		if err := l.readPart(ctx, part, stamps[i]); err != nil {
			return err
		}
	}
	for _, warning := range listing.Warnings {
		l.sink.Warnf("%s", warning)
	}
	return l.readProperties()
}

func (l *loader) open(ctx context.Context, path string, content io.Reader) (*text.Stream, error) {
	return text.Open(ctx, path, content, text.Options{
		Encoding: l.Encoding, Delimiter: l.Delimiter, Decimal: l.Decimal, Memory: l.limits.Memory, Warn: l.graph.warn,
	})
}

func (g *Graph) warn(format string, args ...any) { g.log.Warn(fmt.Sprintf(format, args...)) }

func (l *loader) readPart(ctx context.Context, part folder.Part, listed text.Stamp) (err error) {
	stream, err := l.open(ctx, part.Path, l.Reader)
	if err != nil {
		return err
	}
	defer stream.Close()
	if l.graph.about.Parts > 1 {
		stream.Expect(listed)
	}
	defer func() { err = stream.Conclude(err) }()
	if l.builder == nil {
		if err := l.start(stream.Size + l.size - listed.Size); err != nil {
			return err
		}
	}
	in := &format.Input{Stream: stream, Parts: l.graph.about.Parts, Keys: part.Keys}
	f, err := identify(ctx, in, formatNamed(l.Format))
	if err != nil || f == nil {
		return err
	}
	if err := l.setFormat(f, in); err != nil {
		return err
	}
	err = l.read(ctx, in, l.sink)
	about := &l.graph.about
	about.Format, about.Compression, about.Encoding = f.Name, stream.Compression, stream.Encoding
	return err
}

func (l *loader) start(inputSize int64) error {
	workers := min(int64(runtime.GOMAXPROCS(0)), inputSize/inputPerWorker, l.limits.Memory.Room()/memoryPerWorker)
	l.limits.Workers = int(max(workers, 1))
	l.builder = build.New(l.limits, inputSize)
	l.sink = format.NewSink(format.Options{
		Undirected: l.Undirected, Unweighted: l.Unweighted, Bipartite: l.Bipartite, SignedWeights: l.SignedWeights, Ratings: l.Ratings,
		Format: l.Format, Columns: l.Columns, Header: l.Header, NoHeader: l.NoHeader, Sheet: l.Sheet, VertexID: l.VertexID,
	}, l.builder, l.limits.Memory)
	return l.builder.IDs.Declare(0, uint32(l.VertexCount))
}

// setFormat checks that a part's format suits the flags and the other parts.
func (l *loader) setFormat(f *format.Format, in *format.Input) error {
	switch {
	case l.format != nil && l.format != f:
		return fault.Inputf("%s is in the format %s, but the parts before it are %s", in.Name, f.Name, l.format.Name)
	case l.graph.about.Parts > 1 && f.Parts == nil:
		return fault.Inputf("%s is in the format %s, which cannot be a part of a folder; name the file itself", in.Name, f.Name)
	case len(l.Columns) > 0 && !f.Columns:
		return fault.Inputf("--columns does not apply to %s, whose format is %s; --format edges reads it as a table", in.Name, f.Name)
	case l.format != nil:
	case f == savedFormat:
		l.read = func(ctx context.Context, in *format.Input, _ *format.Sink) error { return l.readSaved(ctx, in) }
	case f.Parts != nil:
		l.read = f.Parts()
	default:
		l.read = f.Read
	}
	l.format = f
	return nil
}

func (l *loader) finish(ctx context.Context) error {
	l.allRead = true
	g := l.graph
	shape, directed := l.sink.Shape()
	shape.Merge, shape.Reverse = !l.Multigraph, l.Reverse && directed
	result, err := l.builder.Finish(ctx, shape, g.account)
	if g.Edges = result.Edges; err != nil {
		return err
	}
	if result.IDs.Count == 0 {
		return fault.Inputf("%s holds no edges", g.about.Name)
	}
	if l.sink.HasSides() {
		g.IDs.prefixes = l.sink.Sides()
	}
	layout, about := l.sink.Layout, &g.about
	about.Format, about.Delimiter, about.Header, about.Columns = cmp.Or(layout.Format, about.Format), layout.Delimiter, layout.Header, layout.Columns
	about.Sheet, about.VertexID = cmp.Or(layout.Sheet, about.Sheet), cmp.Or(layout.VertexID, about.VertexID)
	g.multigraph = l.Multigraph
	g.setEdges(result, directed)
	return nil
}
