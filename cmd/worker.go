package cmd

import (
	"context"
	"flag"

	"github.com/volley/volley/cmd/internal/metrics"
	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/options"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/worker"
)

func workerCommand(known []tasks.Task) *command {
	var (
		settings          configs.Job
		threads           int
		address           metricsAddress
		listen, advertise string
	)
	return &command{
		name:    "worker",
		summary: "Lend this machine's cores and memory to the jobs of a cluster",
		example: "volley worker --server nats://10.0.0.1:4222 --token SECRET --memory 16GiB",
		groups: []flagGroup{
			{"The worker", func(flags *flag.FlagSet) {
				only(settings.Flags, "memory", "work-dir")(flags)
				flags.Var(options.Count(&threads, wire.MaxThreads), "threads", "compute on `N` cores (default all usable ones)")
				flags.StringVar(&listen, "listen", "", "take other workers' frames at `HOST:PORT`, and not through the server (default no open port)")
				flags.StringVar(&advertise, "advertise", "", "tell other workers to dial `HOST:PORT` (default that of --listen)")
				address.bind(flags)
			}},
			{"The server", settings.Server.Flags},
		},
		run: func(ctx context.Context, call *invocation) error {
			observe, stop, err := serveMetrics(call, address, (*metrics.Server).WatchWorker)
			if err != nil {
				return err
			}
			defer stop()
			return worker.Serve(ctx, worker.Config{
				Server: settings.Server, Memory: settings.Memory, WorkDir: settings.WorkDir, Threads: threads,
				Listen: listen, Advertise: advertise, Tasks: known, Log: call.Log, Observe: observe,
			})
		},
	}
}
