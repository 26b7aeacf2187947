// Package master runs jobs: it loads the graph, finds workers, hands out the
// partitions, drives batches and barriers, and recovers from faults.
//
// [Run] does all that for one job. A [Session] keeps the graph and the workers
// for many.
package master

import (
	"context"
	"io"
	"log/slog"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/tasks"
)

// Errors that a caller may want to tell apart, with [errors.Is].
var (
	ErrInput  = fault.ErrInput  // bad settings or a bad file
	ErrMemory = memory.ErrLimit // the job cannot fit in its memory cap
)

// A Request is one job to run.
type Request struct {
	Task tasks.Task
	// Graph is left empty in a [Session], which has its own.
	Graph  graph.Source
	Job    configs.Job
	Output Output
	// Log receives what was understood of the graph, warnings and recoveries.
	Log *slog.Logger
	// Progress, if set, is called as the job advances.
	Progress func(Progress)
	// BeforeCommit, if set, is given the report when all rows are written. If it
	// fails, so does the job, and the file Output.Path stays as it was.
	BeforeCommit func(*Report) error
}

// Output says where rows go: to the file Path, else to Each, else to Writer.
type Output struct {
	// Path's ending picks the format. The file appears whole or not at all.
	Path string
	// Each is called for every row in order, and may keep it. It runs on the
	// goroutine that started the job, so a panic in it is the caller's.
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

// Run opens a [Session], runs one job to its end or until ctx ends, and closes
// the session. The memory cap is on the whole process, so jobs that run at the
// same time each see the others' memory.
func Run(ctx context.Context, request Request) (*Report, error) {
	j, err := newJob(request)
	if err != nil {
		return nil, err
	}
	return runAlone(ctx, j)
}

func runAlone(ctx context.Context, j *job) (*Report, error) {
	config := configOf(j.request)
	config.Graph = needsOf(j.info).applyTo(config.Graph)
	s, err := open(ctx, config, &j.use)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err := s.Close(); err != nil {
			j.request.Log.Warn(err.Error()) // the results are safe
		}
	}()
	s.workers.lastJob = true
	return s.run(ctx, j)
}
