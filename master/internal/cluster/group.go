package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/version"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/master/internal/placement"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/worker"
)

// How long a worker process may take to answer each kind of request.
const (
	joinPatience    = 10 * time.Second
	attemptPatience = 2 * time.Second
	leavePatience   = 300 * time.Millisecond
	askAgainAfter   = 500 * time.Millisecond
)

// ErrBusy says that a worker was free when it was found, and is no longer.
var ErrBusy = errors.New("another job took a worker first")

// An Assignment describes a worker group.
type Assignment struct {
	// Session names the master, and Task the first task that the group will run.
	Session, Task string
	Layout        placement.Layout
	Spill         outofcore.Policy
	Delay         time.Duration
	// Memory counts the master's buffers.
	Memory *memory.Account
	// Embedding starts the workers on an embedded network; its Dial is filled in.
	Embedding worker.Embedding
}

// A Group is the worker threads that hold a graph in one layout. Its name is in
// every subject, so a worker of an earlier group that wakes late reaches nobody.
//
// Its methods end with the current attempt, and not with a context; see [Group.Abandon].
type Group struct {
	Layout placement.Layout
	Copies placement.Copies // once the graph is loaded

	name        string
	conn        *nats.Conn
	port        *link.Port
	account     *memory.Account
	stream      []byte // the frame being written to a thread
	embeddedID  string
	stopWorkers func() // nil unless they are embedded

	attempt uint32
	link    *link.Endpoint
	// prepared says that the threads' budgets have been divided, for this job.
	prepared bool
}

// Assign forms a group.
func (n *Network) Assign(ctx context.Context, a Assignment) (*Group, error) {
	g := &Group{Layout: a.Layout, name: rand.Text()[:12], conn: n.conn, account: a.Memory.Sub(memory.Unlimited), attempt: 1}
	err := g.open(n, a)
	if err == nil {
		err = g.askAll(ctx, joinPatience, func(p placement.Process) wire.Request {
			return wire.Request{Join: &wire.Join{
				Protocol: wire.Protocol, Version: version.String(), Session: a.Session, Task: a.Task,
				FirstThread: p.First, Threads: p.Threads, Workers: a.Layout.Threads, Sizes: g.link.Sizes(), Delay: a.Delay, Spill: a.Spill,
			}}
		})
	}
	if err != nil {
		g.Close()
		return nil, err
	}
	return g, nil
}

func (g *Group) open(n *Network, a Assignment) (err error) {
	if limit := int(g.conn.MaxPayload()); limit < link.MaxFrame+link.Overhead {
		return fmt.Errorf("the NATS server takes messages of only %d bytes; set its max_payload to 64 KiB or more", limit)
	}
	threads := g.Layout.Threads
	sizes := link.SizesFor(threads, min(g.Layout.ThreadBudget, g.account.Room()))
	if err := g.account.Charge(memory.Graph, sizes.Transit(threads)); err != nil {
		return err
	}
	if g.stream, err = memory.Alloc[byte](g.account, memory.Graph, sizes.Frame+link.Overhead); err != nil {
		return err
	}
	if n.server != nil {
		a.Embedding.Dial = n.server.Dial
		if g.embeddedID, g.stopWorkers, err = worker.Embed(a.Embedding); err != nil {
			return err
		}
	}
	if g.port, err = link.Open(g.conn, link.Config{Group: g.name, Self: threads, Workers: threads, Sizes: sizes, Delay: a.Delay}); err != nil {
		return err
	}
	g.link = g.port.Begin(context.Background(), g.attempt, nil)
	return nil
}

// Context ends with the current attempt, and its cause says why.
func (g *Group) Context() context.Context { return g.link.Context() }

// Abandon ends the current attempt. It may be called while others wait on the
// group, but not during [Group.Restart].
func (g *Group) Abandon(cause error) { g.link.Fail(cause) }

// During runs work, which is abandoned if ctx ends. It returns what ended the
// attempt, such as a [WorkerError], rather than what followed from that.
func (g *Group) During(ctx context.Context, work func() error) error {
	attempt := g.link
	defer context.AfterFunc(ctx, func() { attempt.Fail(context.Cause(ctx)) })()
	return g.cause(work())
}

// Restart begins a new attempt: the threads drop their batch, and keep their
// partitions and their task.
func (g *Group) Restart(ctx context.Context) error {
	g.attempt++
	g.link = g.port.Begin(context.Background(), g.attempt, nil)
	return g.askAll(ctx, attemptPatience, func(placement.Process) wire.Request { return wire.Request{Attempt: g.attempt} })
}

// Close frees the workers. One that does not hear of it notices the silence.
func (g *Group) Close() {
	switch {
	case g.stopWorkers != nil:
		g.stopWorkers()
	case g.port != nil:
		_ = g.askAll(context.Background(), leavePatience, func(placement.Process) wire.Request { return wire.Request{Leave: true} })
	}
	if g.port != nil {
		g.port.Close()
	}
	g.account.Close()
}

func (g *Group) askAll(ctx context.Context, patience time.Duration, request func(placement.Process) wire.Request) error {
	var all errgroup.Group
	for _, p := range g.Layout.Processes {
		all.Go(func() error { return g.ask(ctx, cmp.Or(g.embeddedID, p.ID), patience, request(p)) })
	}
	return all.Wait()
}

func (g *Group) ask(ctx context.Context, process string, patience time.Duration, request wire.Request) error {
	request.Group = g.name
	body, err := json.Marshal(request)
	if err != nil {
		return err
	}
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); {
		asking, stop := context.WithTimeout(ctx, min(askAgainAfter, patience))
		answer, err := g.conn.RequestWithContext(asking, wire.ProcessSubject(process), body)
		stop()
		if err == nil {
			return readResponse(process, answer.Data)
		}
		if err := Sleep(ctx, discoveryPause); err != nil {
			return err
		}
	}
	return fmt.Errorf("%w: worker %s does not answer", link.ErrBroken, process)
}

func readResponse(process string, body []byte) error {
	var response wire.Response
	switch err := json.Unmarshal(body, &response); {
	case err != nil:
		return fmt.Errorf("%w from worker %s: %w", wire.ErrMalformed, process, err)
	case response.Busy:
		return ErrBusy
	case response.Failure != nil:
		return &WorkerError{Failure: response.Failure, Process: process, Sharers: 1}
	}
	return nil
}

// A WorkerError is a failure that a worker reported.
type WorkerError struct {
	*wire.Failure
	Process string
	// Sharers is the number of threads among which more memory would be divided.
	Sharers int
}

func (g *Group) cause(err error) error {
	aborted, ok := errors.AsType[*link.AbortError](err)
	if !ok {
		return err
	}
	failure := &WorkerError{Failure: &wire.Failure{}, Sharers: 1}
	if json.Unmarshal(aborted.Reason, failure.Failure) != nil {
		return fmt.Errorf("%w from worker %d", wire.ErrMalformed, aborted.From)
	}
	for _, p := range slices.Backward(g.Layout.Processes) {
		if aborted.From >= p.First {
			if failure.Process = p.ID; g.prepared {
				failure.Sharers = p.Threads
			}
			break
		}
	}
	return failure
}
