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

	"github.com/volley/volley/internal/broker"
	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/version"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/master/internal/placement"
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

// A group is the worker processes that hold one copy of the graph. Its name is in
// every subject, so a worker of an earlier group that wakes late reaches nobody.
type group struct {
	placement.Group
	name    string
	conn    *nats.Conn
	account *memory.Account
	teams   []*Team
	direct  directLinks

	embeddedID  string
	stopWorkers func() // nil unless they are embedded
	reconnects  uint64 // of conn, when all workers last answered

	attempts uint32
	attempt  context.Context
	abandon  context.CancelCauseFunc
	// prepared says that the threads' budgets have been divided, for this job.
	prepared bool
}

func (f *Fleet) newGroup(members placement.Group) *group {
	conn := f.network.conn
	return &group{Group: members, name: rand.Text()[:12], conn: conn, account: f.assignment.Memory.Sub(memory.Unlimited), reconnects: conn.Stats().Reconnects}
}

// join asks the processes in. The group must be closed even if that fails.
func (g *group) join(ctx context.Context, f *Fleet, task string) (err error) {
	if limit := int(g.conn.MaxPayload()); limit < link.MaxFrame+link.Overhead {
		return fmt.Errorf("the NATS server takes messages of only %d bytes; set its max_payload to 64 KiB or more", limit)
	}
	a, partitions := f.assignment, f.Layout.Partitions()
	sizes := link.SizesFor(f.Layout.Threads(), min(f.Layout.ThreadBudget, g.account.Room()))
	if err := g.account.Charge(memory.Graph, sizes.Transit(g.Teams*partitions)); err != nil {
		return err
	}
	if server := f.network.server; server != nil {
		a.Embedding.Dial = server.Dial
		if g.embeddedID, g.stopWorkers, err = worker.Embed(a.Embedding); err != nil {
			return err
		}
	}
	for team := range g.Teams {
		port, err := link.Open(g.conn, link.Config{Group: wire.TeamName(g.name, team), Self: partitions, Workers: partitions, Sizes: sizes, Emulation: a.Emulation})
		if err != nil {
			return err
		}
		g.teams = append(g.teams, &Team{group: g, port: port})
	}
	g.begin(f.attempt)
	secret := rand.Text()
	responses, err := g.askAll(ctx, joinPatience, func(m placement.Member) wire.Request {
		return wire.Request{Join: &wire.Join{
			Protocol: wire.Protocol, Version: version.Build(), Session: a.Session, Task: task,
			First: m.First, Partitions: m.Partitions, Workers: partitions, Teams: g.Teams, Sizes: sizes, Emulation: a.Emulation, Spill: a.Spill,
			NoSpillCache: a.NoSpillCache, Secret: secret, TLS: broker.UsesTLS(g.conn),
		}}
	})
	if err != nil {
		return err
	}
	g.noteListeners(responses)
	return g.connect(ctx)
}

func (g *group) begin(fleet context.Context) {
	g.attempts++
	g.attempt, g.abandon = context.WithCancelCause(fleet)
	for _, t := range g.teams {
		t.link = t.port.Begin(g.attempt, g.attempts, nil)
	}
}

func (g *group) restart(ctx, fleet context.Context) error {
	g.countDirectFault()
	g.begin(fleet)
	if _, err := g.askAll(ctx, attemptPatience, func(placement.Member) wire.Request { return wire.Request{Attempt: g.attempts} }); err != nil {
		return err
	}
	return g.connect(ctx)
}

// close frees the workers. One that does not hear of it notices the silence.
func (g *group) close() {
	switch {
	case g.stopWorkers != nil:
		g.stopWorkers()
	case g.attempts > 0:
		ctx, stop := context.WithTimeout(context.Background(), maxLeaveTime)
		defer stop()
		_, _ = g.askAll(ctx, leavePatience, func(placement.Member) wire.Request { return wire.Request{Leave: true} })
	}
	if g.abandon != nil {
		g.abandon(link.ErrRetired)
	}
	for _, t := range g.teams {
		t.port.Close()
	}
	g.account.Close()
}

// askAll returns the response of each member.
func (g *group) askAll(ctx context.Context, patience time.Duration, request func(placement.Member) wire.Request) ([]wire.Response, error) {
	asking, stop := link.WithTimeout(ctx, g.conn, patience)
	defer stop()
	var all errgroup.Group
	responses := make([]wire.Response, len(g.Members))
	for i, m := range g.Members {
		all.Go(func() error { return g.ask(asking, m.Process, request(m), &responses[i]) })
	}
	if err := all.Wait(); err != nil {
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	g.reconnects = g.conn.Stats().Reconnects
	return responses, nil
}

func (g *group) ask(ctx context.Context, p placement.Process, request wire.Request, response *wire.Response) error {
	request.Group = g.name
	body, err := json.Marshal(request)
	if err != nil {
		return err
	}
	if body, err = link.Request(ctx, g.conn, wire.ProcessSubject(cmp.Or(g.embeddedID, p.ID)), body); err != nil {
		return g.unreachable(p, "does not answer")
	}
	switch err := json.Unmarshal(body, response); {
	case err != nil:
		return fmt.Errorf("%w from %s: %w", wire.ErrMalformed, nameOf(p), err)
	case response.Busy:
		return ErrBusy
	case response.Failure != nil:
		return g.reported(p, response.Failure)
	}
	return nil
}
