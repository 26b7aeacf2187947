package cmd

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"slices"
	"time"

	"github.com/volley/volley/cmd/internal/metrics"
	"github.com/volley/volley/cmd/internal/settings"
	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/options"
	"github.com/volley/volley/internal/output"
	"github.com/volley/volley/master"
	"github.com/volley/volley/tasks"
)

// A job is the request that a task's flags fill in.
type job struct {
	master.Request
	reports []string
	metrics metricsAddress
	// taskFlags names the task's own flags.
	taskFlags []string
}

// newJob returns a task's command, and the job that its flags fill in.
func newJob(task tasks.Task, builtIn bool, defaults configs.Job) (*job, *command) {
	j := &job{Request: master.Request{Task: task, Job: defaults}}
	j.taskFlags = settings.Names(binder(task.Flags).flags())
	info := task.Describe()
	c := &command{
		name:    info.Name,
		aliases: info.Aliases,
		summary: info.Summary,
		example: info.Example,
		operand: "GRAPH",
		// A user's task may have slices without saying so.
		groups: j.groups(info, info.Sliced || !builtIn && !info.WholeGraph),
		uses:   j.uses,
		run:    j.run,
	}
	if builtIn {
		c.namesakes = namesakes[c.name]
	} else if !info.Sliced && !slices.Contains(j.taskFlags, "split") {
		c.namesakes = []string{"split"}
	}
	return j, c
}

func (j *job) groups(info tasks.Info, offersSplit bool) []flagGroup {
	work := []string{"sources", "sources-file", "sample", "seed"}
	var absent []string
	if info.WholeGraph {
		absent = []string{"sources", "sources-file", "sample", "batches"}
	}
	if !offersSplit {
		absent = append(absent, "split")
	}
	work = slices.DeleteFunc(work, func(name string) bool { return slices.Contains(absent, name) })
	return []flagGroup{
		{ownTitle, j.Task.Flags},
		{"Choosing the work", only(j.Job.Flags, work...)},
		{readingTitle, j.Graph.Flags},
		{"Writing results", j.bindOutput},
		{runningTitle, except(j.Job.Flags, slices.Concat(absent, work, []string{"wait"})...)},
		{clusterTitle, func(flags *flag.FlagSet) {
			j.Job.Server.Flags(flags)
			only(j.Job.Flags, "wait")(flags)
			j.metrics.bind(flags)
		}},
	}
}

func (j *job) bindOutput(flags *flag.FlagSet) {
	flags.StringVar(&j.Output.Path, "out", "", "write rows to `FILE`: .csv, .tsv, .jsonl (each also with .gz or .zst), .parquet, .arrow or .npz")
	flags.BoolVar(&j.Output.RawIDs, "raw-ids", false, "write ids as they are, even those that a spreadsheet would run")
	flags.Var(options.Repeated(&j.reports), "report", "write what happened to `FILE`, .json or .html; may be repeated")
}

func (j *job) run(ctx context.Context, call *invocation) error {
	call.locate(&j.Graph)
	j.Output.Writer, j.Output.Table = call.Stdout, call.StdoutIsTerminal && j.Output.Path == ""
	if namesStdout(j.Output.Path) {
		j.Output.Path = ""
	}
	if err := j.checkOutputs(call); err != nil {
		return err
	}
	if j.Output.Table {
		j.Output.Writer = j.terminal(call)
	}
	report, err := j.execute(ctx, call, call.StartProgress(j.Task.Describe().Name).Set, master.Run)
	call.EndProgress()
	if errors.Is(err, output.ErrShown) {
		return nil
	} else if err != nil {
		return err
	}
	if j.Job.DryRun {
		return printPlan(call.Stdout, report)
	}
	if j.Output.Path != "" {
		call.Log.Info(fmt.Sprintf("Wrote %d rows to %s in %s", report.Rows, j.Output.Path, seconds(report.Seconds.Total)))
	}
	return nil
}

// tablePatience is how long a job goes on only to count the rows that a table does not show.
const tablePatience = time.Second

func (j *job) terminal(call *invocation) output.Terminal {
	terminal := output.Terminal{Writer: call.Stdout, Width: call.Width(), Patience: tablePatience}
	// These ask for something that only the whole job gives.
	if len(j.reports) > 0 || j.Job.Checkpoint != "" || call.settings.Last("holdout") != "" {
		terminal.Patience = 0
	}
	return terminal
}

// execute has the request run, with its log, metrics and reports.
func (j *job) execute(ctx context.Context, call *invocation, progress func(done, total int64),
	run func(context.Context, master.Request) (*master.Report, error),
) (*master.Report, error) {
	j.Log = call.Log
	j.noteIgnored(call)
	observe, stop, err := serveMetrics(call, j.metrics, func(s *metrics.Server) func(master.Progress) { return s.WatchJob(j.Task.Describe().Name) })
	if err != nil {
		return nil, err
	}
	defer stop()
	j.Progress = func(p master.Progress) {
		progress(p.Done, p.Total)
		observe(p)
	}
	j.BeforeCommit = func(report *master.Report) error {
		j.noteIgnoredByLayout(call, report)
		if len(j.reports) == 0 {
			return nil
		}
		return writeReports(j.reports, report, j.describe(call))
	}
	return run(ctx, j.Request)
}

// checkOutputs refuses, before any work is done, a file that could not be
// written at the end or that would replace something else.
func (j *job) checkOutputs(call *invocation) error {
	server := j.Job.Server
	files := call.guardFiles(slices.Concat(j.Graph.Files(), j.Task.Describe().Files,
		[]string{j.Job.SourcesFile, j.Job.Profile, server.Creds, server.NKey, server.TLSCA, server.TLSCert, server.TLSKey})...)
	if err := files.claim("--out", j.Output.Path); err != nil {
		return err
	}
	for _, path := range j.reports {
		if _, err := reportWriterFor(path); err != nil {
			return err
		}
		if err := files.claim("--report", path); err != nil {
			return err
		}
	}
	return nil
}

// locate points source at the command's operand.
func (call *invocation) locate(source *graph.Source) {
	source.Path = call.operand
	if call.operand == "-" {
		source.Path, source.Reader = "standard input", call.Stdin
	}
}
