// Package master runs a job: it loads the graph, finds workers, hands out the
// partitions, drives batches and barriers, and recovers from faults.
package master

import (
	"context"
	"fmt"
	"io"
	"log/slog"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/tasks"
)

// Errors of [Run] that a caller may want to tell apart, with [errors.Is].
var (
	ErrInput  = fault.ErrInput  // bad settings or a bad file
	ErrMemory = memory.ErrLimit // the job cannot fit in its memory cap
)

// A Request is one job to run.
type Request struct {
	Task   tasks.Task
	Graph  graph.Source
	Job    configs.Job
	Output Output
	// Log receives what was understood of the graph, warnings and recoveries.
	Log *slog.Logger
	// Progress, if set, is called as the job advances.
	Progress func(Progress)
}

// Output says where rows go: to the file Path, else to Each, else to Writer.
type Output struct {
	// Path's ending picks the format. The file appears whole or not at all.
	Path string
	// Each is called for every row in order. It must not keep the row's slices.
	Each func(Row) error
	// Writer receives CSV or, with Table, a short table for people.
	Writer io.Writer
	Table  bool
	// RawIDs turns off the guard against ids that a spreadsheet would run.
	RawIDs bool
}

// A Row is one line of a result. Source or Vertex is empty where the result
// has no such column.
type Row struct {
	Source, Vertex string
	// Values has an element for each further column. Where that is a vertex or
	// a label, the same element of Text has its name.
	Values []float64
	Text   []string
}

// Progress is how far a job has come. Total is 0 where the end is not known.
type Progress struct {
	Done, Total int64
	// Finished lists the batches so far. It must not be kept.
	Finished   []BatchReport
	Workers    int
	Recoveries int
}

// Run runs a job to its end, or until ctx ends. The memory cap is on the whole
// process, so jobs that run at the same time each see the others' memory.
func Run(ctx context.Context, request Request) (report *Report, err error) {
	j := newJob(request)
	defer j.close()
	defer func() {
		if failure := recover(); failure != nil {
			report, err = nil, fmt.Errorf("task %s failed on the master: %v", j.info.Name, failure)
		}
	}()
	if err = j.load(ctx); err == nil {
		err = j.compute(ctx)
	}
	if err == nil {
		err = j.commit(ctx)
	}
	switch {
	case err == nil:
		return j.report, nil
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	}
	return nil, j.explainShortage(err)
}
