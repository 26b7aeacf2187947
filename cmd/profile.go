package cmd

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"

	"github.com/volley/volley/cmd/internal/profiling"
	"github.com/volley/volley/cmd/internal/settings"
	"github.com/volley/volley/internal/atomicfile"
	"github.com/volley/volley/internal/display"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/hybrid"
	"github.com/volley/volley/internal/options"
	"github.com/volley/volley/tasks"
)

var usualProfiledTasks = []string{"ppr", "sssp --summary", "khop --hops 3 --summary"}

// A profiler is what the flags of `volley profile` fill in.
type profiler struct {
	profiling.Config
	known []tasks.Task
	lines []string
	out   string
}

func profileCommand(known []tasks.Task) *command {
	p := &profiler{Config: profiling.Config{Vertices: 20_000}, known: known}
	return &command{
		name:    "profile",
		summary: "Measure this machine once, so that --mode hybrid need not sample",
		example: "volley profile --task 'ppr --method push' --out profile.json",
		groups:  []flagGroup{{"What to measure", p.bind}, {runningTitle, only(p.Job.Flags, "workers", "memory", "link-delay", "link-rate", "work-dir")}},
		run:     p.run,
	}
}

func (p *profiler) bind(flags *flag.FlagSet) {
	flags.Var(options.Repeated(&p.lines), "task", "measure `TASK`, quoted with its own flags; may be repeated (default ppr, sssp and khop)")
	flags.Var(options.Count(&p.Vertices, math.MaxInt32), "graph-size", "train on graphs of `N` vertices")
	flags.StringVar(&p.out, "out", p.out, "write the profile to `FILE`, for --profile")
}

func (p *profiler) run(ctx context.Context, call *invocation) error {
	switch {
	case p.out == "" || p.out == "-":
		return fault.Inputf("profile needs --out with the name of a file")
	case p.Job.Workers == 1:
		return fault.Inputf("a lone worker has no modes to choose from; give --workers 2 or more")
	case p.Vertices < profiling.LeastVertices:
		return fault.Inputf("--graph-size must be at least %d", profiling.LeastVertices)
	}
	if err := cmp.Or(call.guardFiles().claim("--out", p.out), p.chooseTasks()); err != nil {
		return err
	}
	p.Job.Workers = cmp.Or(p.Job.Workers, max(2, runtime.GOMAXPROCS(0)))
	p.Progress = call.StartProgress("profile").Set
	profile, runs, err := profiling.Measure(ctx, p.Config)
	call.EndProgress()
	if err != nil {
		return err
	}
	if len(runs) == 0 {
		call.Log.Warn("these tasks always run with barriers, so the profile is empty and hybrid mode needs none")
	}
	if err := atomicfile.Write(p.out, profile.Write); err != nil {
		return err
	}
	return display.PrintTables(call.Stdout, profileTable(profile, runs))
}

func (p *profiler) chooseTasks() error {
	if len(p.lines) == 0 {
		p.lines = usualProfiledTasks
	}
	for _, line := range p.lines {
		if err := p.addTask(strings.Fields(line)); err != nil {
			return fault.Inputf("--task %q: %w", line, err)
		}
	}
	return nil
}

func (p *profiler) addTask(words []string) error {
	named := func(task tasks.Task) bool { return len(words) > 0 && task.Describe().Name == words[0] }
	i := slices.IndexFunc(p.known, named)
	switch {
	case i < 0:
		return errors.New("there is no such task")
	case slices.ContainsFunc(p.Tasks, named):
		return errors.New("a task may be given only once")
	}
	task := p.known[i]
	flags := binder(task.Flags).flags()
	given, operands, err := settings.FromArgs(flags, words[1:])
	if errors.Is(err, flag.ErrHelp) || len(operands) > 0 {
		return errors.New("only the task's own flags may follow its name")
	}
	if err != nil {
		return err
	}
	if _, err := settings.Apply(flags, rivals, given); err != nil {
		return err
	}
	p.Tasks = append(p.Tasks, task)
	return task.Validate()
}

func profileTable(profile *hybrid.Profile, runs []profiling.Run) display.Table {
	table := display.Table{
		Title:  "Work per second without barriers",
		Header: []string{"task", "mean degree", "replication", "measured", "model"},
		Labels: 1,
	}
	for _, run := range runs {
		model, _ := profile.Throughput(run.Subject, run.MeanDegree, run.Replication)
		table.Add(run.Subject, fmt.Sprintf("%.1f", run.MeanDegree), fmt.Sprintf("%.2f", run.Replication),
			fmt.Sprintf("%.3g", run.Throughput), fmt.Sprintf("%.3g", model))
	}
	return table
}
