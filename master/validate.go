package master

import (
	"errors"
	"slices"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/output"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/master/internal/placement"
	"github.com/volley/volley/master/internal/schedule"
	"github.com/volley/volley/tasks"
)

// validate refuses whatever can be refused before the graph is read.
func validate(r *Request, info tasks.Info) error {
	settings := &r.Job
	if err := settings.Validate(); err != nil {
		return err
	}
	if err := r.Task.Validate(); err != nil {
		return fault.Inputf("%w", err)
	}
	name, whole := info.Name, info.WholeGraph
	switch {
	case r.Output.Path == "" && r.Output.Each == nil && r.Output.Writer == nil && !settings.DryRun:
		return fault.Inputf("the request has no output")
	case !whole && settings.Partition.IsVertexCut():
		return fault.Inputf("--partition %s is for whole-graph programs; %s takes hash, locality or replicate", settings.Partition, name)
	case whole && sourcesChosen(settings):
		return fault.Inputf("%s runs on the whole graph and takes no sources", name)
	case whole && (settings.DryRun || schedule.Given(settings.Batches) || settings.Batches.Fit):
		return fault.Inputf("%s runs as one batch, so --batches and --dry-run do not apply", name)
	case r.Output.Path == "":
		return nil
	}
	inputs := slices.Concat(r.Graph.Files(), info.Files, []string{settings.SourcesFile, settings.Profile})
	return output.Check(r.Output.Path, slices.DeleteFunc(inputs, func(path string) bool { return path == "" }))
}

// checkPlan refuses a plan that the engine cannot run in this layout.
func checkPlan(plan *tasks.Plan, info tasks.Info, layout placement.Layout) error {
	switch result := &plan.Result; {
	case layout.Partition.IsVertexCut() && !plan.Mirrors:
		return fault.Inputf("%s cannot run on --partition %s; use hash, locality or replicate", info.Name, layout.Partition)
	case len(result.Columns) > wire.MaxColumns:
		return fault.Inputf("%s would write %d values a row, over the limit of %d", info.Name, len(result.Columns), wire.MaxColumns)
	case info.WholeGraph != (result.Shape == tasks.PerVertex), result.Shape == tasks.Ranked && len(result.Columns) == 0,
		result.Shape == tasks.Summed && plan.Slices > 0:
		return errors.New("the task's result does not suit its description")
	}
	return nil
}
