// Package profiling measures tasks without barriers on generated graphs, and
// trains the model that spares hybrid mode its sampling.
package profiling

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/generate"
	"github.com/volley/volley/internal/hybrid"
	"github.com/volley/volley/master"
	"github.com/volley/volley/tasks"
)

// The training graphs have these mean degrees, and a social network's exponent.
var meanDegrees = []int64{4, 12, 36}

const (
	exponent = 2.2
	// A task with sources runs so many in one batch.
	sources = 256
	// LeastVertices is the size of the smallest graph that has a use in training.
	LeastVertices = sources
)

// Config says what to measure.
type Config struct {
	Tasks    []tasks.Task
	Vertices int
	// Job holds the settings that all runs share. Its Workers are at least 2.
	Job configs.Job
	// Progress is told of each finished run.
	Progress func(done, total int64)
}

// A Run is one measurement.
type Run struct {
	Subject string
	hybrid.Sample
}

// Measure runs every task on every training graph at several replication
// factors, and returns the runs with the profile trained on them.
func Measure(ctx context.Context, config Config) (*hybrid.Profile, []Run, error) {
	var runs []Run
	trials := config.trials()
	done, total := int64(0), int64(len(meanDegrees)*len(trials))
	for _, degree := range meanDegrees {
		var edges bytes.Buffer
		if err := generate.PowerLaw(&edges, config.Vertices, int64(config.Vertices)*degree/2, exponent, generate.Whole, 1); err != nil {
			return nil, nil, err
		}
		for _, trial := range trials {
			switch run, err := measure(ctx, trial, edges.Bytes()); {
			case err == nil:
				runs = append(runs, run)
			case !errors.Is(err, errNeedsBarriers):
				return nil, nil, fmt.Errorf("profiling %s: %w", trial.Task.Describe().Name, err)
			}
			done++
			config.Progress(done, total)
		}
	}
	slices.SortStableFunc(runs, func(a, b Run) int { return strings.Compare(a.Subject, b.Subject) })
	profile, err := train(runs)
	return profile, runs, err
}

// trials returns the requests to run on each graph. They vary replication by
// the mirrors alone: the model has no input for the number of workers, and would
// take its effect for noise. Without weights a task may choose another method.
func (c Config) trials() (requests []master.Request) {
	for _, task := range c.Tasks {
		info := task.Describe()
		for _, mirror := range []int{configs.MirrorOff, 8, 2} {
			job := c.Job
			job.Mode, job.Partition, job.Mirror = tasks.Async, configs.Hash, mirror
			if !info.WholeGraph {
				job.Sample, job.Batches = sources, configs.Batches{Count: 1}
			}
			request := master.Request{
				Task: task, Job: job, Output: master.Output{Writer: io.Discard},
				Graph: graph.Source{Path: "a training graph", Undirected: true},
			}
			requests = append(requests, request)
			if !info.Unweighted {
				request.Graph.Unweighted = true
				requests = append(requests, request)
			}
		}
	}
	return requests
}

// Hybrid mode never switches such a method, so a profile need not know it.
var errNeedsBarriers = errors.New("the task chose a method that needs its barriers")

func measure(ctx context.Context, request master.Request, edges []byte) (Run, error) {
	request.Graph.Reader = bytes.NewReader(edges)
	report, err := master.Run(ctx, request)
	if err != nil {
		return Run{}, err
	}
	if report.Mode == string(tasks.Sync) {
		return Run{}, errNeedsBarriers
	}
	var work, seconds float64
	for _, batch := range report.Batches {
		for _, step := range batch.Steps {
			if step.Async {
				work, seconds = work+float64(step.Work), seconds+step.Seconds
			}
		}
	}
	if work == 0 || seconds == 0 {
		return Run{}, fault.Inputf("it reports no work without barriers; leave it out of --task")
	}
	return Run{hybrid.Subject(report.Task, report.Method), hybrid.Sample{
		MeanDegree: float64(report.Arcs) / float64(report.Vertices), Replication: report.ReplicationFactor, Throughput: work / seconds,
	}}, nil
}

func train(runs []Run) (*hybrid.Profile, error) {
	samples := map[string][]hybrid.Sample{}
	for _, run := range runs {
		samples[run.Subject] = append(samples[run.Subject], run.Sample)
	}
	var profile hybrid.Profile
	for task := range samples {
		if err := profile.Train(task, samples[task]); err != nil {
			return nil, err
		}
	}
	return &profile, nil
}
