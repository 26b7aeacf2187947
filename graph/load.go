package graph

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"runtime"
	"strings"

	"github.com/volley/volley/graph/internal/build"
	"github.com/volley/volley/graph/internal/ids"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/outofcore"
)

// Another worker pays only with this much input, and this much memory to spare.
const (
	inputPerWorker  = 256 << 10
	memoryPerWorker = 16 << 20
)

// direction is what a file says of its edges.
type direction int

const (
	oneWay     direction = iota
	bothWays             // each listed edge stands for an arc each way
	listedBack           // undirected, and each direction is listed
)

// A loader is the state of one Load.
type loader struct {
	Source
	ctx     context.Context
	limits  build.Limits
	graph   *Graph
	builder *build.Builder
	parsers []*parser // one for each worker

	size, consumed int64 // the bytes of its files, and how many were read as text

	// What the readers have found.
	format    *format
	table     *table
	direction direction
	weighted  bool
	sides     [2]string // prefixes of ids, if bipartite
	// checks run on the finished graph.
	checks []func()
}

// Load reads a graph. An error matches memory.ErrLimit if the graph neither
// fits nor may go to disk.
func Load(ctx context.Context, source Source, resources Resources) (*Graph, error) {
	if err := source.validate(); err != nil {
		return nil, err
	}
	g := &Graph{IDs: &IDs{}, account: resources.Memory.Sub(memory.Unlimited), log: cmp.Or(resources.Log, slog.New(slog.DiscardHandler))}
	l := &loader{Source: source, ctx: ctx, graph: g, limits: build.Limits{
		Memory: resources.Memory, Scratch: resources.Scratch, Spill: resources.Spill, MaxResident: resources.MaxResident,
	}}
	if resources.Scratch == nil {
		l.limits.Spill = outofcore.Off
	}
	err := l.load()
	if l.builder != nil {
		err = l.withWholeNeed(err)
		l.builder.Close()
	}
	if err != nil {
		g.Close()
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	g.log.Info(g.about.sentence())
	for _, check := range l.checks {
		check()
	}
	return g, nil
}

func (l *loader) load() error {
	parts := []string{l.Path}
	if l.isFile() {
		var err error
		if parts, err = partsOf(l.Path); err != nil {
			return err
		}
		l.size = sizeOf(parts)
	}
	l.graph.about = Description{Name: pick(l.Path == "-", "standard input", cmp.Or(l.Path, "the input")), Parts: len(parts)}
	for _, part := range parts {
		if err := l.readPart(part, parts); err != nil {
			return err
		}
	}
	if l.graph.Edges != nil { // a saved graph that needs no change
		return nil
	}
	if l.builder == nil {
		return fault.Inputf("the folder %s holds no data files", l.Path)
	}
	if err := l.readProperties(); err != nil {
		return err
	}
	for _, path := range l.vertexFiles() {
		if err := l.addVertices(path); err != nil {
			return err
		}
	}
	return l.finish()
}

// withWholeNeed makes a lack of memory tell what the whole graph needs, not only the next step.
func (l *loader) withWholeNeed(err error) error {
	var lack *memory.LimitError
	if !errors.As(err, &lack) {
		return err
	}
	share := 1.0
	if l.consumed > 0 && l.consumed < l.size {
		share = float64(l.consumed) / float64(l.size)
	}
	if need := l.builder.Need(l.shape(), share); need > lack.Need {
		return &memory.LimitError{Need: max(need, lack.Limit+1), Limit: lack.Limit}
	}
	return err
}

func (l *loader) open(path string, content io.Reader) (*text.Stream, error) {
	return text.Open(l.ctx, path, content, text.Options{
		Encoding: l.Encoding, Delimiter: l.Delimiter, Decimal: l.Decimal, Memory: l.limits.Memory, Warn: l.graph.warn,
	})
}

func (g *Graph) warn(format string, args ...any) { g.log.Warn(fmt.Sprintf(format, args...)) }

func (l *loader) readPart(path string, parts []string) error {
	stream, err := l.open(cmp.Or(path, l.graph.about.Name), l.Reader)
	if err != nil {
		return err
	}
	defer stream.Close()
	if l.builder == nil {
		l.start(stream.Size + sizeOf(parts[1:]))
	}
	in := &input{Stream: stream}
	f, err := l.identify(in)
	if err != nil || f == nil {
		return err
	}
	if err := l.admit(f, in); err != nil {
		return err
	}
	if err = f.read(l, in); f.magic == "" {
		l.consumed += stream.Position()
	}
	about := &l.graph.about
	about.Format, about.Compression, about.Encoding = f.name, stream.Compression, stream.Encoding
	return err
}

func sizeOf(paths []string) (size int64) {
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil {
			size += info.Size()
		}
	}
	return size
}

func (l *loader) start(inputSize int64) {
	workers := min(int64(runtime.GOMAXPROCS(0)), inputSize/inputPerWorker, l.limits.Memory.Room()/memoryPerWorker)
	l.limits.Workers = int(max(workers, 1))
	l.builder = build.New(l.limits, inputSize)
	for _, sink := range l.builder.Sinks {
		l.parsers = append(l.parsers, &parser{loader: l, sink: sink})
	}
}

// admit checks that a part's format suits the flags and the other parts.
func (l *loader) admit(f *format, in *input) error {
	switch {
	case l.format != nil && l.format != f:
		return fault.Inputf("%s is in the format %s, but the parts before it are %s", in.Name, f.name, l.format.name)
	case l.graph.about.Parts > 1 && !f.divisible:
		return fault.Inputf("%s is in the format %s, which cannot be a part of a folder; name the file itself", in.Name, f.name)
	case len(l.Columns) > 0 && !f.columns:
		return fault.Inputf("--columns does not apply to %s, whose format is %s; --format edges reads it as a table", in.Name, f.name)
	}
	l.format = f
	return nil
}

// separate makes the graph bipartite, with sides of these names.
func (l *loader) separate(first, second string) error {
	l.sides = [2]string{first + ":", second + ":"}
	if max(len(first), len(second)) >= ids.MaxPrefix {
		return fault.Inputf("--bipartite needs column names of under %d bytes", ids.MaxPrefix)
	}
	if strings.HasPrefix(l.sides[0], l.sides[1]) || strings.HasPrefix(l.sides[1], l.sides[0]) {
		return fault.Inputf("--bipartite cannot tell the columns %q and %q apart by name", first, second)
	}
	l.graph.IDs.secondSide = []byte(l.sides[1])
	return nil
}

func (l *loader) directed() bool { return l.direction == oneWay && !l.Undirected }

func (l *loader) shape() build.Shape {
	return build.Shape{
		Weighted: l.weighted && !l.Unweighted, Merge: !l.Multigraph,
		Reverse: l.Reverse && l.directed(), Mirror: !l.directed() && l.direction != listedBack,
	}
}

func (l *loader) finish() error {
	g := l.graph
	result, err := l.builder.Finish(l.ctx, l.shape(), g.account)
	if g.Edges = result.Edges; err != nil {
		return err
	}
	if result.IDs.Count == 0 {
		return fault.Inputf("%s holds no edges", g.about.Name)
	}
	g.multigraph = l.Multigraph
	g.adopt(result, l.directed())
	l.checks = append(l.checks, l.checkIDs)
	return nil
}
