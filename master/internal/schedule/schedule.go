// Package schedule cuts a job into batches: it chooses their unit, and gives
// their sizes as the user or the planner wants them. It has no clock and does
// no I/O.
package schedule

import (
	"slices"

	"github.com/volley/volley/batching"
	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/master/internal/placement"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

// Given reports whether the user has fixed the batches.
func Given(b configs.Batches) bool { return b.Count > 0 || len(b.Sizes) > 0 }

// Least returns the size below which the largest batch of so many units cannot go.
func Least(b configs.Batches, total int64) int64 {
	switch {
	case len(b.Sizes) > 0:
		return int64(slices.Max(b.Sizes))
	case b.Count > 0:
		return (total-1)/int64(b.Count) + 1
	}
	return 1
}

// A Job is what there is to cut.
type Job struct {
	Settings *configs.Job
	Info     tasks.Info
	// Sources is how many there are; a whole-graph program counts its vertices.
	Sources int
	// Earlier is the split of the checkpoint that the job resumes, if any.
	Earlier configs.Split
}

// Work is a job in the units of its batches.
type Work struct {
	Split configs.Split
	Total int
	// WholeGraph work is one unit, unless the graph is empty.
	WholeGraph bool

	settings *configs.Job
}

// Measure chooses the unit. It prefers sources, which leave no residual and
// yield rows early. Slices are for when the least batch of sources would not fit.
func Measure(j Job, plan *tasks.Plan, layout placement.Layout) (Work, error) {
	w := Work{Split: j.Settings.Split, Total: j.Sources, WholeGraph: j.Info.WholeGraph, settings: j.Settings}
	switch {
	case w.BySlices() && plan.Slices == 0:
		return w, fault.Inputf("--split %s does not apply to this %s job, which has none to split", w.Split, j.Info.Name)
	case w.Split != configs.AutoSplit && j.Earlier != "" && j.Earlier != w.Split:
		return w, fault.Inputf("checkpoint %s is of other settings: it was made with --split %s", j.Settings.Checkpoint, j.Earlier)
	case w.Split != configs.AutoSplit:
	case j.Earlier != "":
		w.Split = j.Earlier
	case !Given(j.Settings.Batches) && !layout.Replicated() && int64(plan.Slices)*int64(plan.SliceBytes)/int64(layout.Partitions()) > layout.ThreadBudget:
		w.Split = configs.ByWalks
	default:
		w.Split = configs.BySources
	}
	switch {
	case w.WholeGraph:
		w.Total = min(j.Sources, 1)
	case w.BySlices() && j.Sources > 0:
		w.Total = plan.Slices
	}
	if sizes, ends := j.Settings.Batches.Sizes, w.givenEnds(); len(sizes) > 0 && (slices.Max(sizes) > w.Total || ends[len(ends)-1] != w.Total) {
		return w, fault.Inputf("the sizes in --batches must add up to the job's %d %s (see --split)", w.Total, w.Split)
	}
	return w, nil
}

// BySlices reports whether a batch is some slices of every source.
func (w Work) BySlices() bool { return w.Split == configs.ByWalks }

// HoldsState reports whether workers hold results that no row has yet.
func (w Work) HoldsState() bool { return w.WholeGraph || w.BySlices() }

// givenEnds returns where the user's batches end, in units from the start of the job.
func (w Work) givenEnds() []int {
	ends := slices.Clone(w.settings.Batches.Sizes)
	if len(ends) == 0 {
		count := min(max(w.settings.Batches.Count, 1), w.Total)
		for i := range count {
			ends = append(ends, (w.Total+count-1-i)/count)
		}
	}
	for i := 1; i < len(ends); i++ {
		ends[i] += ends[i-1]
	}
	return ends
}

// A Schedule gives the size of each batch. [batching.Planner] is one.
type Schedule interface {
	Next() batching.Batch
	Observe(batching.Measurement)
	Overran() bool
}

// Schedule returns the batches that follow so many units, for the poorest thread
// on each partition. A dry run always gets a planner, as it trains.
func (w Work) Schedule(done, grain int, layout placement.Layout, ready []wire.Ready) Schedule {
	if w.WholeGraph || Given(w.settings.Batches) && !w.settings.DryRun {
		return &given{ends: w.givenEnds(), done: done}
	}
	config := batching.Config{Total: w.Total - done, CanSpill: w.settings.Spill != outofcore.Off}
	if w.settings.Batches.Fit {
		config.Strategy = batching.Fit
	}
	if !w.BySlices() {
		config.Grain, config.Queued = grain*layout.Teams(), layout.Replicated()
	}
	for _, thread := range ready {
		config.Budgets = append(config.Budgets, thread.Budget)
	}
	return batching.New(config)
}

// Forecast returns the batches that a trained planner expects of the job.
func (w Work) Forecast(planner *batching.Planner) (batches []batching.Batch) {
	if !Given(w.settings.Batches) {
		return planner.Forecast()
	}
	working, residual, ok := planner.Curves()
	start := 0
	for _, end := range w.givenEnds() {
		batch := batching.Batch{Size: end - start}
		if ok {
			batch.Predicted = []int64{int64(working.At(batch.Size) + residual.At(start))}
		}
		batches, start = append(batches, batch), end
	}
	return batches
}

// given is the batches that the user asked for, which never change.
type given struct {
	ends []int
	done int
}

func (s *given) Next() batching.Batch {
	i, _ := slices.BinarySearch(s.ends, s.done+1)
	return batching.Batch{Size: s.ends[i] - s.done}
}

func (s *given) Observe(m batching.Measurement) { s.done += m.Size }
func (s *given) Overran() bool                  { return false }
