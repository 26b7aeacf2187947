package worker

import (
	"log/slog"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/broker"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

// An Embedding is what a master shares with the workers in its own process.
type Embedding struct {
	Dial    broker.Dialer
	Memory  *tasks.Memory
	Scratch *outofcore.Dir
	WorkDir string
	Task    tasks.Task
	// Edges spare the workers a copy of a replicated graph.
	Edges *graph.Adjacency
	// PerGraph, if set, keeps the tables of those edges beyond these workers.
	PerGraph *tasks.Cache
}

// Embed starts workers for package master, which is its only intended caller.
// It returns the id to address them by, and a function that ends them.
func Embed(e Embedding) (id string, stop func(), err error) {
	p := &process{
		dial: e.Dial, account: e.Memory, scratch: e.Scratch, workDir: e.WorkDir,
		tasks: []tasks.Task{e.Task}, preloaded: e.Edges, perGraph: e.PerGraph, log: slog.New(slog.DiscardHandler),
	}
	if err := p.start(); err != nil {
		return "", nil, err
	}
	return p.id, p.stop, nil
}
