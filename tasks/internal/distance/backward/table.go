package backward

import (
	"context"
	"errors"
	"slices"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/kit/parallel"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// EntrySize is the bytes that a [Table] takes for a source and a target.
const EntrySize = 8

const unreached = -1

// Searches are those from a job's targets, by one of the other methods.
type Searches struct {
	Reversed *csr.Partition // a whole graph
	Limit    float64
	Targets  []uint32 // distinct, in vertex order
	// Launcher and Grain are those of the other method.
	Launcher func(*search.Job) (tasks.Launcher, error)
	Grain    int
}

// A Table has the distances from some sources to all targets.
type Table struct {
	sources   []uint32  // distinct, in vertex order
	distances []float64 // a column of all sources for each target
}

// Run searches as far as some sources, which are distinct and in vertex order.
// The table's memory comes from account.
func (s *Searches) Run(ctx context.Context, sources []uint32, threads int, account *tasks.Memory) (*Table, error) {
	distances, err := buffer.Resize[float64](account, nil, len(sources)*len(s.Targets))
	if err != nil {
		return nil, err
	}
	work := account.Sub(memory.Unlimited)
	defer work.Close()
	spec, err := search.Query{Options: search.Options{Limit: s.Limit}, Targets: sources}.Encode(work, 0)
	if err != nil {
		return nil, err
	}
	job, err := search.Decode(spec, s.Reversed, work)
	if err != nil {
		return nil, err
	}
	launch, err := s.Launcher(job)
	if err != nil {
		return nil, err
	}
	t, runners := &Table{sources, distances}, make([]runner, threads)
	for i := range runners {
		runners[i] = runner{launch: launch, env: tasks.Env{Context: ctx, Memory: work.Sub(memory.Unlimited), Mode: tasks.Sync}, parent: work}
	}
	return t, parallel.Ranges(ctx, threads, len(s.Targets), s.Grain, func(thread, from, to int) error {
		part := &Table{sources, distances[from*len(sources) : to*len(sources)]}
		buffer.Fill(part.distances, unreached)
		return runners[thread].run(tasks.Batch{First: from, Sources: s.Targets[from:to]}, columns{part})
	})
}

// columns takes the rows of searches from the targets of a table.
type columns struct{ *Table }

func (c columns) Add(target int, vertices []uint32, values []float64) error {
	if len(vertices) == 0 {
		return nil
	}
	column := c.distances[target*len(c.sources):]
	at, _ := slices.BinarySearch(c.sources, vertices[0])
	for i, source := range vertices {
		for c.sources[at] != source {
			at++
		}
		column[at] = values[i]
	}
	return nil
}

func (columns) Note(string, float64) {}

// A runner does for a kernel on a whole graph what the engine would.
type runner struct {
	launch tasks.Launcher
	parent *tasks.Memory
	env    tasks.Env
	kernel tasks.Kernel
}

func (r *runner) run(batch tasks.Batch, rows tasks.Rows) error {
	for {
		err := r.compute(batch)
		if err == nil {
			return r.kernel.Harvest(rows)
		}
		if !errors.Is(err, tasks.ErrNextTier) {
			return err
		}
		r.env.Memory.Close()
		r.kernel, r.env.Memory, r.env.Tier = nil, r.parent.Sub(memory.Unlimited), r.env.Tier+1
	}
}

func (r *runner) compute(batch tasks.Batch) (err error) {
	if r.kernel == nil {
		if r.kernel, err = r.launch(r.env); err != nil {
			return err
		}
	}
	if err := r.kernel.Seed(batch); err != nil {
		return err
	}
	for step := (tasks.Step{Inbox: noFrames{}, Totals: tasks.NoAggregates()}); ; step.Number++ {
		step.Vote = tasks.Vote{Aggregates: tasks.NoAggregates()}
		if err := r.kernel.Step(&step); err != nil {
			return err
		}
		if step.Totals, step.Settled = step.Vote.Aggregates, step.Vote.Active == 0; step.Settled && !step.Vote.NextPhase {
			return nil
		}
	}
}

type noFrames struct{}

func (noFrames) Receive(func(int, []byte) error) error { return nil }
