package master

import (
	"slices"

	"github.com/volley/volley/batching"
	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/outofcore"
)

// A schedule gives the size of each batch. [batching.Planner] is one.
type schedule interface {
	Next() batching.Batch
	Observe(batching.Measurement)
	Overran() bool
}

// A givenSchedule is the batches that the user asked for, which never change.
type givenSchedule struct {
	ends []int // of the batches, in units from the start of the job
	done int
}

func (s *givenSchedule) Next() batching.Batch {
	i, _ := slices.BinarySearch(s.ends, s.done+1)
	return batching.Batch{Size: s.ends[i] - s.done}
}

func (s *givenSchedule) Observe(m batching.Measurement) { s.done += m.Size }
func (s *givenSchedule) Overran() bool                  { return false }

func (j *job) batchesGiven() bool { return j.Job.Batches.Count > 0 || len(j.Job.Batches.Sizes) > 0 }

func (j *job) batchEnds() []int {
	ends := slices.Clone(j.Job.Batches.Sizes)
	if len(ends) == 0 {
		count := min(max(j.Job.Batches.Count, 1), j.total)
		for i := range count {
			ends = append(ends, (j.total+count-1-i)/count)
		}
	}
	for i := 1; i < len(ends); i++ {
		ends[i] += ends[i-1]
	}
	return ends
}

func (j *job) checkBatchSizes() error {
	sizes := j.Job.Batches.Sizes
	if len(sizes) == 0 {
		return nil
	}
	if ends := j.batchEnds(); slices.Max(sizes) > j.total || ends[len(ends)-1] != j.total {
		return fault.Inputf("the sizes in --batches must add up to the job's %d %s (see --split)", j.total, j.split)
	}
	return nil
}

func (j *job) newSchedule(c *crew) schedule {
	if j.info.WholeGraph || j.batchesGiven() && !j.Job.DryRun {
		return &givenSchedule{ends: j.batchEnds(), done: j.done}
	}
	config := batching.Config{Total: j.total - j.done, CanSpill: j.Job.Spill != outofcore.Off}
	if j.Job.Batches.Fit {
		config.Strategy = batching.Fit
	}
	if j.split == configs.BySources {
		if config.Grain = c.plan.Grain; c.replicated {
			config.Grain, config.Queued = config.Grain*c.seats, true
		}
	}
	for _, ready := range c.ready {
		config.Budgets = append(config.Budgets, ready.Budget)
	}
	return batching.New(config)
}
