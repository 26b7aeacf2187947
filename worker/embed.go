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
}

// Embed starts workers for package master, which is its only intended caller.
// It returns the id to hire them by, and a function that ends them.
func Embed(e Embedding) (id string, stop func(), err error) {
	h := &host{
		dial: e.Dial, account: e.Memory, scratch: e.Scratch, workDir: e.WorkDir,
		tasks: []tasks.Task{e.Task}, preloaded: e.Edges, log: slog.New(slog.DiscardHandler),
	}
	if err := h.start(); err != nil {
		return "", nil, err
	}
	return h.id, h.stop, nil
}
