package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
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
	// Nobody is kept waiting for longer than this by a link that is slow or dead.
	maxLeaveTime = 2 * time.Second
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

	reconnects uint64 // of conn, when all workers last answered

	attempt uint32
	link    *link.Endpoint
	// prepared says that the threads' budgets have been divided, for this job.
	prepared bool
}

// Assign forms a group.
func (n *Network) Assign(ctx context.Context, a Assignment) (*Group, error) {
	g := &Group{Layout: a.Layout, name: rand.Text()[:12], conn: n.conn, account: a.Memory.Sub(memory.Unlimited), attempt: 1}
	g.reconnects = n.conn.Stats().Reconnects
	err := g.open(n, a)
	if err == nil {
		err = g.askAll(ctx, joinPatience, func(p placement.Process) wire.Request {
			return wire.Request{Join: &wire.Join{
				Protocol: wire.Protocol, Version: version.Build(), Session: a.Session, Task: a.Task,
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
		ctx, stop := context.WithTimeout(context.Background(), maxLeaveTime)
		defer stop()
		_ = g.askAll(ctx, leavePatience, func(placement.Process) wire.Request { return wire.Request{Leave: true} })
	}
	if g.port != nil {
		g.port.Close()
	}
	g.account.Close()
}

func (g *Group) askAll(ctx context.Context, patience time.Duration, request func(placement.Process) wire.Request) error {
	asking, stop := link.WithTimeout(ctx, g.conn, patience)
	defer stop()
	var all errgroup.Group
	for _, p := range g.Layout.Processes {
		all.Go(func() error { return g.ask(asking, p, request(p)) })
	}
	if err := all.Wait(); err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	g.reconnects = g.conn.Stats().Reconnects
	return nil
}

func (g *Group) ask(ctx context.Context, p placement.Process, request wire.Request) error {
	request.Group = g.name
	body, err := json.Marshal(request)
	if err != nil {
		return err
	}
	if body, err = link.Request(ctx, g.conn, wire.ProcessSubject(cmp.Or(g.embeddedID, p.ID)), body); err != nil {
		return g.unreachable(p, "does not answer")
	}
	var response wire.Response
	switch err := json.Unmarshal(body, &response); {
	case err != nil:
		return fmt.Errorf("%w from %s: %w", wire.ErrMalformed, nameOf(p), err)
	case response.Busy:
		return ErrBusy
	case response.Failure != nil:
		return g.reported(p, response.Failure)
	}
	return nil
}
