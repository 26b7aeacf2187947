package cmd

import (
	"context"
	"flag"

	"github.com/volley/volley/experiments"
	"github.com/volley/volley/internal/display"
	"github.com/volley/volley/internal/options"
)

func experimentCommand() *command {
	settings := experiments.Settings{Out: "tables", Price: 1}
	return &command{
		name:    "experiment",
		summary: "Regenerate a table of the papers, or race other libraries; NAME may be list, all or a YAML file",
		example: "volley experiment batches --quick --out tables",
		operand: "NAME",
		choices: append([]string{"list", "all"}, experiments.Names()...),
		groups: []flagGroup{{"The experiment", func(flags *flag.FlagSet) {
			flags.StringVar(&settings.Out, "out", settings.Out, "write NAME.md, NAME.csv and NAME.svg into `DIR`")
			flags.StringVar(&settings.Graph, "graph", "", "use the graph in `FILE` in place of the generated power-law graphs")
			flags.BoolVar(&settings.Quick, "quick", false, "run once, on graphs a tenth of the size")
			flags.Float64Var(&settings.Scale, "scale", 0, "multiply the graphs and the workers' memory by `X` (default by this machine's cores and memory)")
			flags.Var(options.Count(&settings.Repeats, 1000), "repeats", "run each setting `N` times (default 3)")
			flags.Float64Var(&settings.Price, "price", settings.Price, "a worker costs `P` an hour")
		}}},
		run: func(ctx context.Context, call *invocation) error {
			if call.operand == "list" {
				call.ignore("list runs nothing", "out", "graph", "quick", "scale", "repeats", "price")
				return listExperiments(call)
			}
			if settings.Scale > 0 && settings.Repeats > 0 {
				call.ignore("it only changes the defaults of --scale and --repeats", "quick")
			}
			settings.Tables, settings.Log = call.Stdout, call.Log
			return experiments.Run(ctx, call.operand, settings)
		},
	}
}

func listExperiments(call *invocation) error {
	table := display.Table{Header: []string{"name", "what it shows"}, Labels: 2, Wrap: call.Width()}
	for _, name := range experiments.Names() {
		about, err := experiments.About(name)
		if err != nil {
			return err
		}
		table.Add(name, about)
	}
	return display.PrintTables(call.Stdout, table)
}
