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

// A process answers discovery and the masters' requests. It is a member of one
// worker group at a time.
type process struct {
	dial      broker.Dialer
	account   *memory.Account
	memoryCap int64
	scratch   *outofcore.Dir
	workDir   string
	threads   int
	tasks     []tasks.Task
	log       *slog.Logger
	port      *broker.PeerServer // nil unless it listens
	// These are set when the process is embedded in its master.
	preloaded *graph.Adjacency
	perGraph  *tasks.Cache

	id      string
	conn    *nats.Conn
	service micro.Service
	jobs    atomic.Int64

	mu      sync.Mutex // held while the membership changes
	stopped bool
	member  atomic.Pointer[member]
}

func (p *process) embedded() bool { return p.preloaded != nil }

func (p *process) mostThreads() int {
	if p.embedded() {
		return wire.MaxThreads
	}
	return p.threads
}

func (p *process) start() (err error) {
	p.id = rand.Text()[:10]
	if p.conn, err = p.dial("volley worker " + p.id); err != nil {
		return err
	}
	if p.port != nil && broker.UsesTLS(p.conn) {
		if err := p.port.RequireTLS(); err != nil {
			p.conn.Close()
			return err
		}
	}
	p.service, err = micro.AddService(p.conn, micro.Config{
		Name: wire.Service, Version: fmt.Sprintf("%d.0.0", wire.Protocol), Description: "Volley worker",
		Endpoint:     &micro.EndpointConfig{Subject: wire.ProcessSubject(p.id), Handler: micro.HandlerFunc(p.answer)},
		StatsHandler: func(*micro.Endpoint) any { return p.advertise() },
	})
	if err == nil {
		err = p.conn.Flush()
	}
	if err != nil {
		p.conn.Close()
		return fmt.Errorf("cannot register the worker: %w", err)
	}
	return nil
}

func (p *process) stop() {
	_ = p.service.Stop() // the connection is closed next
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stopped = true
	p.free("the worker is stopping")
	p.conn.Close()
}

func (p *process) status() Status {
	name, _ := os.Hostname()          // only a label
	resident, _ := machine.Resident() // likewise
	m, usage := p.member.Load(), p.account.Usage()
	s := Status{
		ID: p.id, Host: name, Version: version.Build(), Protocol: wire.Protocol, Threads: p.threads, Jobs: p.jobs.Load(),
		MemoryCap: p.memoryCap, Resident: resident, Budget: usage.Limit, Counted: usage.Used,
	}
	if m != nil {
		s.Job, s.Task = m.Session, m.taskName()
	}
	return s
}

// advertise answers discovery. Someone may be waiting for this worker, so it
// also finds out whether its master is still there, sooner than silence tells.
func (p *process) advertise() Status {
	if m := p.member.Load(); m != nil {
		go func() {
			if link.Gone(p.conn, wire.TeamName(m.group, 0), m.Workers) {
				p.abandon(m)
			}
		}()
	}
	return p.status()
}

func (p *process) answer(message micro.Request) {
	var request wire.Request
	var response wire.Response
	err := json.Unmarshal(message.Data(), &request)
	if err == nil {
		response, err = p.obey(request)
	}
	if err != nil {
		response.Failure = wire.NewFailure(err)
	}
	_ = message.RespondJSON(response) // the master has a timeout
}

func (p *process) obey(request wire.Request) (response wire.Response, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	current := p.member.Load()
	ours := current != nil && current.group == request.Group
	switch {
	case request.Leave:
		if ours {
			p.free("the master has dismissed the worker")
		}
	case request.Join == nil && !ours:
		return response, fmt.Errorf("%w: it has left the job", link.ErrBroken)
	case request.Join == nil && request.Connect != nil:
		response.Detours, err = current.connect(*request.Connect)
	case request.Join == nil:
		current.begin(request.Attempt)
	case ours:
	case p.stopped || current != nil && current.Session != request.Join.Session:
		return wire.Response{Busy: true}, nil
	default:
		p.free("the master has formed a new group")
		err = p.join(request.Group, *request.Join)
	}
	if request.Join != nil && p.port != nil {
		response.Address = new(p.port.Address(p.conn))
	}
	return response, err
}

func (p *process) join(group string, join wire.Join) error {
	if join.Protocol != wire.Protocol || join.Version != version.Build() {
		return fmt.Errorf("it has version %s and the master %s; install the same version everywhere", version.Build(), join.Version)
	}
	// A missing task should not wait for the graph to be sent.
	if _, err := p.taskNamed(join.Task); err != nil {
		return err
	}
	m, err := startMember(p, group, join)
	if err != nil {
		p.log.Warn("cannot join a job", "job", join.Session, "error", err)
		return err
	}
	p.member.Store(m)
	p.log.Info("joined a job", "job", join.Session, "task", join.Task, "threads", m.size())
	return nil
}

func (p *process) taskNamed(name string) (tasks.Task, error) {
	i := slices.IndexFunc(p.tasks, func(t tasks.Task) bool { return t.Describe().Name == name })
	if i < 0 {
		return nil, fmt.Errorf("it has no task %q; start the workers from the same program as the job", name)
	}
	return p.tasks[i], nil
}

// abandon leaves a group whose master has gone, unless it is left already.
func (p *process) abandon(m *member) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.member.Load() == m && !p.embedded() {
		p.free("the master has gone")
	}
}

func (p *process) free(reason string) {
	m := p.member.Load()
	if m == nil {
		return
	}
	m.close()
	if !p.embedded() {
		p.account.Trim()
		if err := p.scratch.Close(); err != nil {
			p.log.Warn("cannot remove scratch files", "error", err)
		}
		p.scratch = outofcore.NewDir(p.workDir)
	}
	p.member.Store(nil)
	p.log.Info("left a job", "job", m.Session, "reason", reason)
}
