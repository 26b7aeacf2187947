package master

import (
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
)

// How long a worker process may take to answer each kind of request.
const (
	joinPatience    = 10 * time.Second
	attemptPatience = 2 * time.Second
	leavePatience   = 300 * time.Millisecond
	askAgainAfter   = 500 * time.Millisecond
)

var errBusy = errors.New("another job took a worker first")

// A crew is the workers that hold the graph in one layout. Its name is in every
// subject, so a worker of an earlier crew that wakes up late reaches nobody.
type crew struct {
	*layout
	name    string
	conn    *nats.Conn
	port    *link.Port
	account *memory.Account
	stream  []byte // the frame being written to a seat

	attempt uint32
	link    *link.Endpoint
	ready   []wire.Ready
}

// hire seats the hosts in a new crew, which must be dismissed even on error.
func (j *job) hire(ctx context.Context, l *layout) (c *crew, err error) {
	c = &crew{layout: l, name: rand.Text()[:12], conn: j.network.conn, account: j.process.Account.Sub(memory.Unlimited), attempt: 1}
	if !j.remote() {
		c.hosts[0].id = j.network.localID
	}
	sizes := link.SizesFor(l.seats, min(l.seatBudget, c.account.Room()))
	if limit := int(c.conn.MaxPayload()); limit < link.MaxFrame+link.Overhead {
		return c, fmt.Errorf("the NATS server takes messages of only %d bytes; set its max_payload to 64 KiB or more", limit)
	}
	if err := c.account.Charge(memory.Graph, sizes.Transit(l.seats)); err != nil {
		return c, err
	}
	if c.stream, err = memory.Alloc[byte](c.account, memory.Graph, sizes.Frame+link.Overhead); err != nil {
		return c, err
	}
	if c.port, err = link.Open(c.conn, link.Config{Crew: c.name, Self: l.seats, Workers: l.seats, Sizes: sizes, Delay: j.Job.LinkDelay}); err != nil {
		return c, err
	}
	c.link = c.port.Begin(ctx, c.attempt, nil)
	return c, c.askAll(ctx, joinPatience, func(h host) wire.Request {
		return wire.Request{Join: &wire.Join{
			Protocol: wire.Protocol, Version: version.String(), Job: j.id, Task: j.info.Name,
			FirstSeat: h.first, Seats: h.seats, Workers: l.seats, Sizes: sizes, Delay: j.Job.LinkDelay, Spill: j.Job.Spill,
		}}
	})
}

// restart abandons the batch under way and keeps the partitions.
func (c *crew) restart(ctx context.Context) error {
	c.attempt++
	c.link = c.port.Begin(ctx, c.attempt, nil)
	return c.askAll(ctx, attemptPatience, func(host) wire.Request { return wire.Request{Attempt: c.attempt} })
}

// dismiss frees the workers. One that does not hear of it notices the silence.
func (c *crew) dismiss(ctx context.Context, embedded bool) {
	if c.port != nil {
		patience := leavePatience
		if embedded {
			patience = time.Minute // its memory and the edges are about to be reused
		}
		_ = c.askAll(context.WithoutCancel(ctx), patience, func(host) wire.Request { return wire.Request{Leave: true} })
		c.port.Close()
	}
	c.account.Close()
}

func (c *crew) askAll(ctx context.Context, patience time.Duration, request func(host) wire.Request) error {
	var group errgroup.Group
	for _, h := range c.hosts {
		group.Go(func() error { return c.ask(ctx, h, patience, request(h)) })
	}
	return group.Wait()
}

func (c *crew) ask(ctx context.Context, h host, patience time.Duration, request wire.Request) error {
	request.Crew = c.name
	body, err := json.Marshal(request)
	if err != nil {
		return err
	}
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); {
		asking, stop := context.WithTimeout(ctx, min(askAgainAfter, patience))
		answer, err := c.conn.RequestWithContext(asking, wire.HostSubject(h.id), body)
		stop()
		if err == nil {
			return readResponse(h, answer.Data)
		}
		if err := sleep(ctx, discoveryPause); err != nil {
			return err
		}
	}
	return fmt.Errorf("%w: worker %s does not answer", link.ErrBroken, h.id)
}

func readResponse(h host, body []byte) error {
	var response wire.Response
	switch err := json.Unmarshal(body, &response); {
	case err != nil:
		return fmt.Errorf("%w from worker %s: %w", wire.ErrMalformed, h.id, err)
	case response.Busy:
		return errBusy
	case response.Failure != nil:
		return &workerError{Failure: response.Failure, host: h.id, sharers: 1}
	}
	return nil
}

// A workerError is a failure that a worker reported.
type workerError struct {
	*wire.Failure
	host string
	// sharers is the number of seats among which more memory would be divided.
	sharers int
}

// cause returns what ended the attempt, given an error met during it.
func (c *crew) cause(err error) error {
	aborted, ok := errors.AsType[*link.AbortError](err)
	if !ok {
		return err
	}
	failure := &workerError{Failure: &wire.Failure{}, sharers: 1}
	if json.Unmarshal(aborted.Reason, failure.Failure) != nil {
		return fmt.Errorf("%w from worker %d", wire.ErrMalformed, aborted.From)
	}
	for _, h := range c.hosts {
		if aborted.From >= h.first {
			failure.host = h.id
			if c.ready != nil {
				failure.sharers = h.seats
			}
		}
	}
	return failure
}

func (c *crew) order(seat int, order wire.Order) error { return wire.Send(c.link, seat, order) }

func (c *crew) orderAll(order wire.Order) error {
	for seat := range c.seats {
		if err := c.order(seat, order); err != nil {
			return err
		}
	}
	return nil
}

// receive waits for the next reply, which must be of the kind that pick takes.
func receive[T any](c *crew, pick func(wire.Reply) *T) (seat int, answer *T, err error) {
	seat, reply, err := wire.Receive[wire.Reply](c.link)
	if err != nil {
		return 0, nil, err
	}
	if answer = pick(reply); answer == nil || seat >= c.seats {
		return 0, nil, fmt.Errorf("%w: a reply out of turn from worker %d", wire.ErrMalformed, seat)
	}
	return seat, answer, nil
}

// gather waits for so many replies, and returns them by seat.
func gather[T any](c *crew, count int, pick func(wire.Reply) *T) ([]T, error) {
	answers := make([]T, c.seats)
	for range count {
		seat, answer, err := receive(c, pick)
		if err != nil {
			return nil, err
		}
		answers[seat] = *answer
	}
	return answers, nil
}

func (c *crew) prepare(keepSlices int) (err error) {
	if err := c.orderAll(wire.Order{Prepare: &wire.Prepare{KeepSlices: keepSlices}}); err != nil {
		return err
	}
	c.ready, err = gather(c, c.seats, func(r wire.Reply) *wire.Ready { return r.Ready })
	return err
}
