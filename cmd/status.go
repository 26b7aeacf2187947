package cmd

import (
	"context"
	"flag"
	"strconv"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/display"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/worker"
)

func statusCommand() *command {
	var (
		server configs.Server
		asJSON bool
	)
	return &command{
		name:    "status",
		summary: "List a cluster's workers, their jobs and their memory",
		example: "volley status --server nats://10.0.0.1:4222 --token SECRET",
		groups: []flagGroup{
			{"The list", func(flags *flag.FlagSet) { flags.BoolVar(&asJSON, "json", asJSON, "write JSON, with memory in bytes") }},
			{"The server", server.Flags},
		},
		run: func(ctx context.Context, call *invocation) error {
			workers, err := worker.List(ctx, server)
			switch {
			case err != nil:
				return err
			case asJSON:
				return writeJSON(call.Stdout, append([]worker.Status{}, workers...)) // [] and not null
			case len(workers) == 0:
				return call.printLines("no workers; start one with `volley worker --server URL`")
			}
			return display.PrintTables(call.Stdout, statusTable(workers))
		},
	}
}

func statusTable(workers []worker.Status) display.Table {
	table := display.Table{Header: []string{"worker", "host", "version", "job", "threads", "jobs taken", "memory", "cap"}, Labels: 4}
	for _, w := range workers {
		job := "idle"
		if w.Job != "" {
			job = w.Task + " " + w.Job
		}
		table.Add(w.ID, w.Host, w.Version, job, strconv.Itoa(w.Threads), strconv.FormatInt(w.Jobs, 10),
			memory.Format(w.Resident), memory.Format(w.MemoryCap))
	}
	return table
}
