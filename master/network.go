package master

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/broker"
	"github.com/volley/volley/internal/version"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/worker"
)

// A network is the master's connection and, in a local run, the embedded
// server and workers behind it.
type network struct {
	conn        *nats.Conn
	server      *broker.Embedded
	localID     string
	stopWorkers func()

	reconnects  uint64
	reconnected time.Time // when the last of them was noticed
}

// settled reports whether the workers have had time to come back from whatever
// last broke the master's own connection, such as a restart of the broker.
func (n *network) settled() bool {
	if count := n.conn.Stats().Reconnects; count != n.reconnects {
		n.reconnects, n.reconnected = count, time.Now()
	}
	return time.Since(n.reconnected) > comebackTime
}

func dialRemote(server configs.Server, log *slog.Logger) (*network, error) {
	dial, err := broker.Remote(server, log)
	if err != nil {
		return nil, err
	}
	conn, err := dial("volley master")
	return &network{conn: conn}, err
}

func (j *job) embed() (err error) {
	n := &network{}
	j.network = n
	if n.server, err = broker.Embed(j.keeper.storeDir()); err != nil {
		return err
	}
	if n.conn, err = n.server.Dial("volley master"); err != nil {
		return err
	}
	n.localID, n.stopWorkers, err = worker.Embed(worker.Embedding{
		Dial: n.server.Dial, Memory: j.process.Account, Scratch: j.scratch, WorkDir: j.Job.WorkDir, Task: j.Task, Edges: j.graph.Edges,
	})
	return err
}

func (n *network) close() {
	if n == nil {
		return
	}
	if n.stopWorkers != nil {
		n.stopWorkers()
	}
	if n.conn != nil {
		n.conn.Close()
	}
	if n.server != nil {
		n.server.Close()
	}
	*n = network{}
}

const (
	// How long answers to discovery are awaited when fewer than wanted come.
	discoveryPatience = 500 * time.Millisecond
	discoveryPause    = 100 * time.Millisecond
	comebackTime      = 2 * time.Second
)

// discover waits for worker processes. A job starts only with as many as were
// asked for; once under way it goes on with any that remain.
func (j *job) discover(ctx context.Context, underWay bool) ([]wire.Status, error) {
	wanted, least := j.Job.Workers, max(j.Job.Workers, 1)
	if underWay {
		least = 1
	}
	enough := func(all []wire.Status) bool { return wanted > 0 && len(j.usable(all)) >= wanted }
	deadline := time.Now().Add(j.Job.Wait)
	for round := 0; ; round++ {
		all, err := wire.Discover(ctx, j.network.conn, discoveryPatience, enough)
		if ctx.Err() != nil || j.network.conn.IsClosed() {
			return nil, err
		}
		usable := j.usable(all)
		if wanted > 0 && len(usable) > wanted {
			usable = usable[:wanted]
		}
		late := time.Now().After(deadline)
		if len(usable) >= least && (enough(all) || j.network.settled() || late) {
			return usable, nil
		}
		if late {
			return nil, j.tooFewWorkers(all, least, underWay)
		}
		if round == 1 && len(usable) < least {
			j.Log.Info(fmt.Sprintf("waiting for workers: %d of %d are free", len(usable), least))
		}
		if err := sleep(ctx, discoveryPause); err != nil {
			return nil, err
		}
	}
}

func sameVersion(s wire.Status) bool {
	return s.Protocol == wire.Protocol && s.Version == version.String()
}

func (j *job) usable(all []wire.Status) []wire.Status {
	return slices.DeleteFunc(slices.Clone(all), func(s wire.Status) bool {
		return !sameVersion(s) || s.Job != "" && s.Job != j.id || s.Threads < 1
	})
}

func (j *job) tooFewWorkers(all []wire.Status, least int, underWay bool) error {
	free := len(j.usable(all))
	problem := fmt.Sprintf("only %d of %d workers were free within %s", free, least, j.Job.Wait)
	if underWay {
		problem = fmt.Sprintf("the job has lost all its workers, and none came within %s", j.Job.Wait)
	}
	if i := slices.IndexFunc(all, func(s wire.Status) bool { return !sameVersion(s) }); i >= 0 {
		return fmt.Errorf("%s; worker %s has version %s and this program %s, so install the same version everywhere",
			problem, all[i].ID, all[i].Version, version.String())
	}
	switch {
	case !j.network.conn.IsConnected():
		return fmt.Errorf("%s; the NATS server cannot be reached", problem)
	case len(all) > free:
		return fmt.Errorf("%s; %d are busy with other jobs, so raise --wait or lower --workers", problem, len(all)-free)
	}
	return fmt.Errorf("%s; start more with `volley worker`, or change --workers or --wait", problem)
}

func sleep(ctx context.Context, pause time.Duration) error {
	select {
	case <-time.After(pause):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
