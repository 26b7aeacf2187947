// Package worker computes partitions for a master.
//
// A worker process serves one master at a time, with one worker thread per
// core. A thread is a single goroutine with its own memory account and NATS
// connection, and only reads its partition, so kernels need no locks. The workers inside a master's
// own process are the same threads on an embedded server.
package worker

import (
	"cmp"
	"context"
	"log/slog"
	"runtime"
	"time"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/broker"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/version"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

// Config describes a worker process.
type Config struct {
	Server configs.Server
	// Memory caps the process's resident memory, in bytes. Zero means 80% of
	// the machine's or the container's limit.
	Memory  int64
	WorkDir string
	// Threads is the most threads to run in a job. Zero means the usable cores.
	Threads int
	// Listen, if set, is the HOST:PORT at which the process takes other workers'
	// frames, which then bypass the server. Advertise is the one that they dial,
	// if it differs.
	Listen, Advertise string
	// Tasks are those that the process can run.
	Tasks []tasks.Task
	Log   *slog.Logger
	// Observe, if set, is given the status every second.
	Observe func(Status)
}

// A Status is what a worker process says of itself.
type Status = wire.Status

// Serve takes jobs from the server, one after another, until ctx ends.
func Serve(ctx context.Context, config Config) error {
	if config.Threads < 0 || config.Threads > wire.MaxThreads {
		return fault.Inputf("--threads must be from 1 to %d, not %d", wire.MaxThreads, config.Threads)
	}
	if config.Advertise != "" && config.Listen == "" {
		return fault.Inputf("--advertise needs --listen")
	}
	log := cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	dial, err := broker.Remote(config.Server, log)
	if err != nil {
		return err
	}
	// The port opens first, so that the guard takes its server's memory off the budget.
	var port *broker.PeerServer
	if config.Listen != "" {
		if port, err = broker.ListenForPeers(config.Listen, config.Advertise); err != nil {
			return err
		}
		defer port.Close()
	}
	guard, err := memory.Guard(config.Memory)
	if err != nil {
		return err
	}
	defer guard.Close()
	scratch := outofcore.NewDir(config.WorkDir)
	if err := scratch.Check(); err != nil {
		return err
	}
	p := &process{
		dial: dial, account: guard.Account, memoryCap: guard.Cap, scratch: scratch, workDir: config.WorkDir,
		threads: cmp.Or(config.Threads, runtime.GOMAXPROCS(0)), tasks: config.Tasks, log: log, port: port,
	}
	if err := p.start(); err != nil {
		return err
	}
	defer p.stop()
	if port != nil {
		log.Info("taking other workers' frames", "address", port.Address(p.conn).HostPort)
	}
	log.Info("worker is ready", "id", p.id, "version", version.Build(), "threads", p.threads, "memory", memory.Format(guard.Cap))
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		if config.Observe != nil {
			config.Observe(p.status())
		}
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
			if p.conn.IsClosed() {
				return errConnectionClosed
			}
		}
	}
}

// List returns the worker processes that answer on a server.
func List(ctx context.Context, server configs.Server) ([]Status, error) {
	dial, err := broker.Remote(server, nil)
	if err != nil {
		return nil, err
	}
	conn, err := dial("volley status")
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	return wire.Discover(ctx, conn, 500*time.Millisecond, func([]Status) bool { return false })
}
