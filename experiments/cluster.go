package experiments

import (
	"context"
	"crypto/rand"
	"os/exec"
	"path/filepath"
	"strconv"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/broker"
)

// idleWorker is the cap under which a worker process can just take a small job.
const idleWorker = 72 << 20

// A cluster is a broker on loopback and worker processes of one core each.
type cluster struct {
	broker  *broker.Listener
	token   string
	memory  int64
	workers []*exec.Cmd
	kill    context.CancelFunc
}

// useCluster keeps the running cluster if it is the one wanted.
func (l *lab) useCluster(ctx context.Context, workers int, memory int64) (err error) {
	if c := l.cluster; c != nil && len(c.workers) == workers && c.memory == memory {
		return nil
	}
	l.cluster.stop()
	l.cluster = nil
	c := &cluster{token: rand.Text(), memory: memory}
	c.broker, err = broker.Listen(broker.Config{
		Address: "127.0.0.1:0", Store: filepath.Join(l.folder, "store"), Credentials: configs.Server{Token: c.token},
	})
	if err != nil {
		return err
	}
	ctx, c.kill = context.WithCancel(ctx)
	l.cluster = c
	for range workers {
		worker := l.volley(ctx, "worker", "--server", c.broker.URL(), "--threads", "1", "--memory", strconv.FormatInt(memory>>20, 10)+"MiB")
		worker.Env = append(worker.Env, c.credentials())
		if err := worker.Start(); err != nil {
			return err
		}
		c.workers = append(c.workers, worker)
	}
	return nil
}

// credentials is a variable, as any user of the machine can read a command line.
func (c *cluster) credentials() string { return "NATS_TOKEN=" + c.token }

func (c *cluster) stop() {
	if c == nil {
		return
	}
	c.kill()
	for _, worker := range c.workers {
		_ = worker.Wait() // it was killed, and its files go with the lab's folder
	}
	_ = c.broker.Close() // likewise
}
