package cmd

import (
	"cmp"
	"context"
	"flag"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/volley/volley/internal/atomicfile"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/generate"
	"github.com/volley/volley/internal/options"
)

func generateCommand() *command {
	return &command{
		name:        "generate",
		summary:     "Write a seeded synthetic graph as an edge list",
		example:     "volley generate power-law --vertices 100000 --out social.txt",
		subcommands: []*command{powerLawCommand(), gridCommand()},
	}
}

func powerLawCommand() *command {
	vertices, edges, exponent := 10_000, 0, 2.2
	return generator(&command{
		name:    "power-law",
		summary: "A few hubs and many small degrees, as in a social network",
		example: "volley generate power-law --vertices 100000 --edges 1000000 --out social.txt",
	}, true, func(flags *flag.FlagSet) {
		flags.Var(options.Count(&vertices, math.MaxInt32), "vertices", "make `N` vertices")
		flags.Var(options.Count(&edges, math.MaxInt), "edges", "make `M` edges (default 10 for each vertex)")
		flags.Float64Var(&exponent, "exponent", exponent, "degree d has a share that falls as d to the power -`X`")
	}, func(w io.Writer, weights generate.Weights, seed uint64) error {
		return generate.PowerLaw(w, vertices, cmp.Or(int64(edges), 10*int64(vertices)), exponent, weights, seed)
	})
}

func gridCommand() *command {
	rows, columns := 100, 0
	return generator(&command{
		name:    "grid",
		summary: "A lattice, as in a road network; read it with --undirected",
		example: "volley generate grid --rows 700 --weights whole --out roads.txt",
	}, false, func(flags *flag.FlagSet) {
		flags.Var(options.Count(&rows, math.MaxInt32), "rows", "make `N` rows")
		flags.Var(options.Count(&columns, math.MaxInt32), "cols", "make `N` columns (default as many as rows)")
	}, func(w io.Writer, weights generate.Weights, seed uint64) error {
		return generate.Grid(w, rows, cmp.Or(columns, rows), weights, seed)
	})
}

// otherFormats are endings that would mislead on a list of edges with spaces.
var otherFormats = []string{".gz", ".zst", ".bz2", ".jsonl", ".parquet", ".npz", ".vgraph", ".mtx", ".gr", ".graph"}

// generator completes c with the flags and the output that all kinds share.
func generator(c *command, randomShape bool, shape binder, write func(io.Writer, generate.Weights, uint64) error) *command {
	kinds := map[string]generate.Weights{"none": generate.None, "whole": generate.Whole, "fractional": generate.Fractional}
	weights, seed, out := "none", uint64(1), ""
	c.groups = []flagGroup{{"The graph", func(flags *flag.FlagSet) {
		shape(flags)
		flags.Var(options.Choice(&weights, "none", "whole", "fractional"), "weights", "whole is 1 to 255, fractional 0.001 to 1")
		flags.Uint64Var(&seed, "seed", seed, "fix all random choices with the number `S`")
		flags.StringVar(&out, "out", out, "write to `FILE` (default standard output)")
	}}}
	c.run = func(ctx context.Context, call *invocation) error {
		if !randomShape && kinds[weights] == generate.None {
			call.ignore("without --weights nothing in this graph is random", "seed")
		}
		writeTo := func(w io.Writer) error { return write(untilDone{ctx, w}, kinds[weights], seed) }
		if namesStdout(out) {
			return writeTo(call.Stdout)
		}
		if slices.Contains(otherFormats, strings.ToLower(filepath.Ext(out))) {
			return fault.Inputf("--out %s: generate writes a plain edge list; name it .txt, or pipe it to a compressor or to import", out)
		}
		if err := call.guardFiles().claim("--out", out); err != nil {
			return err
		}
		return atomicfile.Write(out, writeTo)
	}
	return c
}

// untilDone fails once its context ends, which stops a generator.
type untilDone struct {
	ctx context.Context
	io.Writer
}

func (w untilDone) Write(data []byte) (int, error) {
	if err := w.ctx.Err(); err != nil {
		return 0, err
	}
	return w.Writer.Write(data)
}
