package master

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"time"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/kit/parallel"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/options"
	"github.com/volley/volley/master/internal/cluster"
	"github.com/volley/volley/master/internal/placement"
	"github.com/volley/volley/outofcore"
)

// Config says what a [Session] loads, and where it computes.
type Config struct {
	Graph graph.Source
	// Log receives what was understood of the graph, and the lines of any job
	// that has no log of its own.
	Log *slog.Logger

	// These mean what they do in [configs.Job], and hold for all jobs of the session.
	Workers   int
	Partition configs.Partition
	GroupSize int
	Memory    int64
	Spill     outofcore.Policy
	WorkDir   string
	Server    configs.Server
	Wait      time.Duration

	NoSpillCache bool
}

func configOf(r Request) Config {
	j := r.Job
	return Config{
		Graph: r.Graph, Log: r.Log,
		Workers: j.Workers, Partition: j.Partition, GroupSize: j.GroupSize,
		Memory: j.Memory, Spill: j.Spill, WorkDir: j.WorkDir, Server: j.Server, Wait: j.Wait, NoSpillCache: j.NoSpillCache,
	}
}

// fill gives a job the session's settings. One that it has already must agree.
func (c *Config) fill(j *configs.Job) error {
	return cmp.Or(
		inherit("Workers", &j.Workers, c.Workers), inherit("Partition", &j.Partition, c.Partition),
		inherit("Memory", &j.Memory, c.Memory), inherit("Spill", &j.Spill, c.Spill), inherit("WorkDir", &j.WorkDir, c.WorkDir),
		inherit("Server", &j.Server, c.Server), inherit("Wait", &j.Wait, c.Wait), inherit("GroupSize", &j.GroupSize, c.GroupSize),
		inherit("NoSpillCache", &j.NoSpillCache, c.NoSpillCache),
	)
}

func inherit[T comparable](name string, setting *T, session T) error {
	var unset T
	if *setting != unset && *setting != session {
		return fault.Inputf("a job cannot change its session's %s; set that in the Config for Open", name)
	}
	*setting = session
	return nil
}

func (c *Config) remote() bool { return c.Server.URL != "" }

func (c *Config) placement() placement.Settings {
	return placement.Settings{Partition: c.Partition, GroupSize: c.GroupSize, Spill: c.Spill, Local: !c.remote()}
}

func withDefaults(j configs.Job) configs.Job {
	j.Partition = cmp.Or(j.Partition, configs.AutoPartition)
	j.Split = cmp.Or(j.Split, configs.AutoSplit)
	j.Spill = cmp.Or(j.Spill, outofcore.Auto)
	j.Wait = cmp.Or(j.Wait, 30*time.Second)
	return j
}

// A Session keeps a graph loaded, for one job after another. Its workers start
// with the first job, and keep their partitions and the tasks' tables for as long
// as the jobs that follow can use the same ones. On a cluster they serve no other
// master meanwhile.
//
// A Session is safe for concurrent use. Each job has all the workers, so jobs
// take turns, and a job's callbacks must not call its session.
type Session struct {
	config Config
	// turn is held by whoever uses the fields below.
	turn    chan struct{}
	closed  bool
	process *memory.Process
	scratch *outofcore.Dir
	graphs  *graphSet
	workers *workerSet
}

// Open loads a graph. The session must be closed; ctx bounds only the loading.
func Open(ctx context.Context, config Config) (*Session, error) {
	var settings configs.Job
	if err := cmp.Or(config.fill(&settings), settings.Validate()); err != nil {
		return nil, err
	}
	log := cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	return open(ctx, configOf(Request{Graph: config.Graph, Job: withDefaults(settings), Log: log}), nil)
}

// open is told the first job, if that is known, to say what memory it needs.
func open(ctx context.Context, config Config, first *memoryUse) (*Session, error) {
	s := &Session{config: config, turn: make(chan struct{}, 1)}
	err := parallel.Guard(func() error { return s.load(ctx) })
	if err == nil && (first == nil || config.remote()) { // else the job's plan will tell more
		err = s.process.Refusal()
	}
	if err == nil {
		return s, nil
	}
	var g *graph.Graph
	if s.graphs != nil {
		g = s.graphs.base.Graph
	}
	err = explainShortage(err, g, &s.config, s.process, first)
	_ = s.Close() // the first error says more
	return nil, cmp.Or(context.Cause(ctx), err)
}

func (s *Session) load(ctx context.Context) (err error) {
	c := &s.config
	if s.process, err = memory.GuardAtLeast(c.Memory); err != nil {
		return err
	}
	s.scratch = outofcore.NewDir(c.WorkDir)
	if err := s.scratch.Check(); err != nil {
		return err
	}
	if c.NoSpillCache && !s.scratch.BypassCache() {
		options.Ignore(c.Log, "only Linux offers it", "no-spill-cache")
	}
	s.workers = &workerSet{session: rand.Text()[:10], config: c, memory: s.process.Account, scratch: s.scratch}
	if c.remote() {
		// A wrong address or token should not wait for a long load.
		if s.workers.network, err = cluster.Dial(c.Server, c.Log); err != nil {
			return err
		}
	}
	s.graphs, err = loadGraphs(ctx, c, s.process.Account, s.scratch)
	return err
}

// IDs returns the ids of the graph's vertices. They must not be used after Close.
func (s *Session) IDs() *graph.IDs { return s.graphs.base.IDs }

var errClosed = errors.New("the session is closed")

// Run runs a job to its end, or until ctx ends. The session outlives any failure
// of the job. The request has no Graph, and leaves the settings of [Config] unset.
//
// A task that ignores weights or directions gets a second copy of a graph that
// has them, which is then kept too.
func (s *Session) Run(ctx context.Context, request Request) (*Report, error) {
	if !reflect.ValueOf(request.Graph).IsZero() {
		return nil, fault.Inputf("a job cannot change its session's Graph; set that in the Config for Open")
	}
	if err := s.config.fill(&request.Job); err != nil {
		return nil, err
	}
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	if s.closed {
		return nil, errClosed
	}
	request.Graph, request.Log = s.config.Graph, cmp.Or(request.Log, s.config.Log)
	j, err := newJob(request)
	if err != nil {
		return nil, err
	}
	return s.run(ctx, j)
}

func (s *Session) run(ctx context.Context, j *job) (*Report, error) {
	report, err := j.run(ctx, resources{process: s.process, scratch: s.scratch, graphs: s.graphs, workers: s.workers})
	if err != nil {
		return nil, cmp.Or(context.Cause(ctx), explainShortage(err, j.use.graph, &s.config, s.process, &j.use))
	}
	return report, nil
}

// Close waits for the job under way, and frees the workers, the graph and the
// scratch files. A second call does nothing.
func (s *Session) Close() error {
	s.turn <- struct{}{}
	defer func() { <-s.turn }()
	if s.closed || s.process == nil {
		return nil
	}
	s.closed = true
	s.workers.close() // embedded ones use the graph
	s.graphs.close()
	defer s.process.Close()
	if err := s.scratch.Close(); err != nil {
		return fmt.Errorf("cannot remove scratch files: %w", err)
	}
	return nil
}
