package worker

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/broker"
	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/machine"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/version"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

var errConnectionClosed = errors.New("the server closed the connection for good; check the credentials")

// A host is a process's side of hiring: it answers discovery and requests.
type host struct {
	dial      broker.Dialer
	account   *memory.Account
	memoryCap int64
	scratch   *outofcore.Dir
	workDir   string
	threads   int
	tasks     []tasks.Task
	preloaded *graph.Adjacency // set when the host is embedded in its master
	log       *slog.Logger

	id      string
	conn    *nats.Conn
	service micro.Service
	jobs    atomic.Int64

	mu      sync.Mutex // held while the job changes
	stopped bool
	job     atomic.Pointer[job]
}

func (h *host) embedded() bool { return h.preloaded != nil }

func (h *host) start() (err error) {
	h.id = rand.Text()[:10]
	if h.conn, err = h.dial("volley worker " + h.id); err != nil {
		return err
	}
	h.service, err = micro.AddService(h.conn, micro.Config{
		Name: wire.Service, Version: fmt.Sprintf("%d.0.0", wire.Protocol), Description: "Volley worker",
		Endpoint:     &micro.EndpointConfig{Subject: wire.HostSubject(h.id), Handler: micro.HandlerFunc(h.answer)},
		StatsHandler: func(*micro.Endpoint) any { return h.advertise() },
	})
	if err == nil {
		err = h.conn.Flush()
	}
	if err != nil {
		h.conn.Close()
		return fmt.Errorf("cannot register the worker: %w", err)
	}
	return nil
}

func (h *host) stop() {
	_ = h.service.Stop() // the connection is closed next
	h.mu.Lock()
	defer h.mu.Unlock()
	h.stopped = true
	h.free("the worker is stopping")
	h.conn.Close()
}

func (h *host) status() Status {
	name, _ := os.Hostname()          // only a label
	resident, _ := machine.Resident() // likewise
	j, usage := h.job.Load(), h.account.Usage()
	s := Status{
		ID: h.id, Host: name, Version: version.String(), Protocol: wire.Protocol, Threads: h.threads, Jobs: h.jobs.Load(),
		MemoryCap: h.memoryCap, Resident: resident, Budget: usage.Limit, Counted: usage.Used,
	}
	if j != nil {
		s.Job, s.Task = j.Job, j.Task
	}
	return s
}

// advertise answers discovery. Someone may be waiting for this worker, so it
// also finds out whether its master is still there, sooner than silence tells.
func (h *host) advertise() Status {
	if j := h.job.Load(); j != nil {
		go func() {
			if link.Gone(h.conn, j.crew, j.Workers) {
				h.abandon(j)
			}
		}()
	}
	return h.status()
}

func (h *host) answer(message micro.Request) {
	var request wire.Request
	var response wire.Response
	err := json.Unmarshal(message.Data(), &request)
	if err == nil {
		response.Busy, err = h.obey(request)
	}
	if err != nil {
		response.Failure = wire.NewFailure(err)
	}
	_ = message.RespondJSON(response) // the master has a timeout
}

func (h *host) obey(request wire.Request) (busy bool, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	current := h.job.Load()
	ours := current != nil && current.crew == request.Crew
	switch {
	case request.Leave:
		if ours {
			h.free("the master has dismissed the worker")
		}
	case request.Join == nil && !ours:
		return false, fmt.Errorf("%w: worker %s has left the job", link.ErrBroken, h.id)
	case request.Join == nil:
		current.begin(request.Attempt)
	case ours:
	case h.stopped || current != nil && current.Job != request.Join.Job:
		return true, nil
	default:
		h.free("the master has formed a new crew")
		return false, h.join(request.Crew, *request.Join)
	}
	return false, nil
}

func (h *host) join(crew string, join wire.Join) error {
	if join.Protocol != wire.Protocol || join.Version != version.String() {
		return fmt.Errorf("worker %s has version %s and the master %s; install the same version everywhere", h.id, version.String(), join.Version)
	}
	task := slices.IndexFunc(h.tasks, func(t tasks.Task) bool { return t.Describe().Name == join.Task })
	if task < 0 {
		return fmt.Errorf("worker %s has no task %q; start the workers from the same program as the job", h.id, join.Task)
	}
	j, err := startJob(h, crew, join, h.tasks[task])
	if err != nil {
		return err
	}
	h.job.Store(j)
	h.jobs.Add(1)
	h.log.Info("joined a job", "job", join.Job, "task", join.Task, "seats", join.Seats)
	return nil
}

// abandon frees a job whose master has gone, unless it is freed already.
func (h *host) abandon(j *job) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.job.Load() == j && !h.embedded() {
		h.free("the master has gone")
	}
}

func (h *host) free(reason string) {
	j := h.job.Load()
	if j == nil {
		return
	}
	j.close()
	if !h.embedded() {
		h.account.Trim()
		if err := h.scratch.Close(); err != nil {
			h.log.Warn("cannot remove scratch files", "error", err)
		}
		h.scratch = outofcore.NewDir(h.workDir)
	}
	h.job.Store(nil)
	h.log.Info("left a job", "job", j.Job, "reason", reason)
}
