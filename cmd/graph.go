package cmd

import (
	"context"
	"errors"
	"flag"
	"path/filepath"
	"strings"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/display"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/shortage"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks/sssp"
)

const readingTitle = "Reading the graph (a file, a folder of parts, or - for standard input)"

func infoCommand() *command {
	var l loader
	var asJSON bool
	return &command{
		name:    "info",
		summary: "Say what a graph file holds and how it was understood",
		example: "volley info edges.csv --undirected --json",
		operand: "GRAPH",
		groups: l.groups(func(flags *flag.FlagSet) {
			flags.BoolVar(&asJSON, "json", false, "print JSON, not a table")
		}),
		run: func(ctx context.Context, call *invocation) error {
			return l.load(ctx, call, func(g *graph.Graph, _ *memory.Account) error {
				call.EndProgress()
				if asJSON {
					return writeJSON(call.Stdout, g.Describe())
				}
				table := display.Table{Labels: 2, Wrap: call.Width()}
				for _, row := range g.Describe().Rows() {
					table.Add(row[0], row[1])
				}
				return display.PrintTables(call.Stdout, table)
			})
		},
	}
}

func importCommand() *command {
	var l loader
	var out string
	var hierarchy bool
	return &command{
		name:    "import",
		summary: "Convert a graph to a .vgraph file, which opens without parsing",
		example: "volley import edges.csv.gz --undirected --out edges.vgraph",
		operand: "GRAPH",
		groups: l.groups(func(flags *flag.FlagSet) {
			flags.StringVar(&out, "out", "", "write the graph to `FILE`, which ends in .vgraph")
			flags.BoolVar(&hierarchy, "hierarchy", false, "also store a contraction hierarchy, which speeds up distance jobs on roads")
		}),
		run: func(ctx context.Context, call *invocation) error {
			if !strings.EqualFold(filepath.Ext(out), ".vgraph") {
				return fault.Inputf("import needs --out with a name that ends in .vgraph")
			}
			call.locate(&l.source)
			if err := call.guardFiles(l.source.Files()...).claim("--out", out); err != nil {
				return err
			}
			return l.load(ctx, call, func(g *graph.Graph, account *memory.Account) (err error) {
				stored := false
				if hierarchy {
					call.EndProgress()
					call.StartProgress("contracting")
					stored, err = sssp.SaveHierarchy(ctx, g, out, account)
				} else {
					err = g.Save(ctx, out)
				}
				if err != nil {
					return err
				}
				if hierarchy && !stored {
					call.ignore("this graph does not contract as roads do, so none is stored", "hierarchy")
				}
				call.Log.Info("Wrote " + out)
				return nil
			})
		},
	}
}

// A loader reads a graph for a command that runs no job.
type loader struct {
	source graph.Source
	limits configs.Job
}

func (l *loader) groups(output binder) []flagGroup {
	return []flagGroup{
		{writingTitle, output},
		{readingTitle, l.source.Flags},
		{runningTitle, only(l.limits.Flags, "memory", "spill", "work-dir")},
	}
}

// load calls use with the graph, which is freed when use returns.
func (l *loader) load(ctx context.Context, call *invocation, use func(*graph.Graph, *memory.Account) error) (err error) {
	call.locate(&l.source)
	l.source.SignedWeights = true // only a job can tell whether they are an error
	process, err := memory.GuardAtLeast(l.limits.Memory)
	if err != nil {
		return err
	}
	defer process.Close()
	run := shortage.Run{Spill: l.limits.Spill, Process: process}
	scratch := outofcore.NewDir(l.limits.WorkDir)
	defer func() { err = errors.Join(err, scratch.Close()) }()
	if err := scratch.Check(); err != nil {
		return err
	}

	if l.limits.Spill == outofcore.Off {
		call.ignore("--spill off writes no scratch files", "work-dir")
	}
	call.StartProgress("reading")
	g, err := graph.Load(ctx, l.source, graph.Resources{
		Memory: process.Account, Scratch: scratch, Spill: l.limits.Spill, Log: call.Log,
	})
	if err != nil {
		return run.Explain(err)
	}
	defer g.Close()
	run.Graph = g
	if err = process.Refusal(); err == nil {
		err = use(g, process.Account)
	}
	return run.Explain(err)
}
