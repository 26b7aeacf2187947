package cmd

import (
	"regexp"

	"github.com/volley/volley/cmd/internal/settings"
	"github.com/volley/volley/configs"
	"github.com/volley/volley/master"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

func serverFlags() []string { return settings.Names(binder(new(configs.Server).Flags).flags()) }

var otherThanCSV = regexp.MustCompile(`(?i)\.(parquet|npz|arrow|jsonl(\.gz|\.zst)?)$`)

// uses reports whether the job has a use for a flag that the task or the reader may ignore.
func (j *job) uses(flag string) bool {
	return flag == "seed" && j.Job.Sample > 0 || flag == "encoding" && (j.Job.SourcesFile != "" || len(j.Task.Describe().Files) > 0)
}

// noteIgnored names the flags of every job that the others leave without effect.
// The task speaks for its own flags, and the reader for those of the graph.
func (j *job) noteIgnored(call *invocation) {
	if j.Job.Server.URL == "" {
		call.ignore("without --server the job runs in this process", append(serverFlags(), "wait")...)
	}
	if j.Job.Mode != tasks.Hybrid {
		call.ignore("only --mode hybrid reads a profile", "profile")
	}
	if j.Job.Spill == outofcore.Off {
		call.ignore("--spill off spills nothing", "no-spill-cache")
	}
	if j.Job.DryRun {
		call.ignore("--dry-run writes no rows", "out", "raw-ids", "checkpoint")
	}
	if j.Job.DryRun && (j.Job.Batches.Count > 0 || len(j.Job.Batches.Sizes) > 0) {
		call.ignore("--dry-run shows the batches that the planner would choose", "batches")
	}
	if j.Output.Table || otherThanCSV.MatchString(j.Output.Path) {
		call.ignore("only CSV and TSV ever change an id", "raw-ids")
	}
}

// noteIgnoredByLayout names those that the choice of a partitioning has.
func (j *job) noteIgnoredByLayout(call *invocation, report *master.Report) {
	partition := configs.Partition(report.Partition)
	replicated := report.Partitions == 1
	if replicated && !j.Task.Describe().WholeGraph && j.Job.Mode != "" && j.Job.Mode != tasks.Sync {
		call.ignore("every worker has the whole graph, and waits for no other; modes matter under --partition hash or locality", "mode", "profile")
	}
	if j.Job.Mirror <= 0 || report.MirrorDegree > 0 {
		return
	}
	switch {
	case replicated:
		call.ignore("every worker has the whole graph; mirrors need --partition hash or locality, and several workers", "mirror")
	case partition.IsVertexCut():
		call.ignore("a vertex cut mirrors vertices of any degree", "mirror")
	default:
		call.ignore("no vertex has that degree, or the task's method uses no mirrors", "mirror")
	}
}
