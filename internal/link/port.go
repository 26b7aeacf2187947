package link

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"strconv"
	"sync"

	"github.com/nats-io/nats.go"
)

// Config places one party in a group. Workers are numbered from 0, and the
// master has the number after the last.
type Config struct {
	Group         string
	Self, Workers int
	Sizes
	Emulation
	// Direct, if set, is a second connection at which frames arrive.
	Direct *nats.Conn
	// Route, if set, returns the connection that leads straight to another worker,
	// or nil for the broker's. It must not change between two frames of an attempt.
	Route func(worker int) *nats.Conn
}

// Subject returns where a party of a group listens.
func Subject(group string, party int) string {
	return "volley.group." + group + "." + strconv.Itoa(party)
}

// Subjects returns the pattern that matches every [Subject] of a group.
func Subjects(group string) string { return "volley.group." + group + ".*" }

// A Port is a party's subscription. It outlives attempts, so that a new one
// need not wait for its interest to spread through a NATS cluster.
type Port struct {
	config        Config
	conn          *nats.Conn
	subscriptions []*nats.Subscription

	in, out   *line // nil unless a network is emulated
	stopLines context.CancelFunc

	mu      sync.Mutex // held while a frame is delivered
	current *Endpoint
}

// Open subscribes. The server knows of the subscription when it returns.
func Open(conn *nats.Conn, config Config) (*Port, error) {
	ctx, stop := context.WithCancel(context.Background())
	p := &Port{config: config, conn: conn, stopLines: stop}
	emulation := config.Emulation
	if config.Self == config.Workers {
		emulation.Rate = 0 // only workers are limited
	}
	p.in, p.out = newLine(ctx, emulation), newLine(ctx, Emulation{Rate: emulation.Rate})
	err := p.subscribe(conn)
	if err == nil && config.Direct != nil {
		err = p.subscribe(config.Direct)
	}
	if err != nil {
		p.Close()
		return nil, fmt.Errorf("%w: cannot subscribe: %w", ErrBroken, err)
	}
	return p, nil
}

func (p *Port) subscribe(conn *nats.Conn) error {
	subscription, err := conn.Subscribe(Subject(p.config.Group, p.config.Self), func(m *nats.Msg) {
		switch {
		case m.Reply != "":
			_ = m.Respond(nil) // a probe; its sender has a timeout
		case p.in != nil:
			p.in.carry(len(m.Data), func() { p.deliver(m.Data) })
		default:
			p.deliver(m.Data)
		}
	})
	if err != nil {
		return err
	}
	p.subscriptions = append(p.subscriptions, subscription)
	// Credits bound what is pending.
	if err := subscription.SetPendingLimits(-1, -1); err != nil {
		return err
	}
	return conn.Flush()
}

// route returns the connection that carries frames to a party.
func (p *Port) route(to int) *nats.Conn {
	if p.config.Route == nil || to == p.config.Workers {
		return p.conn
	}
	return cmp.Or(p.config.Route(to), p.conn)
}

func (p *Port) publish(to int, subject string, frame []byte) error {
	conn := p.route(to)
	if p.out == nil {
		return conn.Publish(subject, frame)
	}
	kept := bytes.Clone(frame)
	p.out.carry(len(kept), func() { _ = conn.Publish(subject, kept) }) // its receiver notices a lost frame
	return nil
}

func (p *Port) deliver(frame []byte) {
	payload, t, ok := splitFrame(frame)
	p.mu.Lock()
	defer p.mu.Unlock()
	if e := p.current; ok && e != nil && t.attempt == e.attempt && t.from < len(e.peers) && e.ctx.Err() == nil {
		e.receive(t, payload)
	}
}

// Begin ends the current attempt and starts another. onData, which only a
// worker needs, is given each kernel frame as it arrives and must not wait for
// anything but a disk. Calls for the earlier attempt are over on return.
func (p *Port) Begin(ctx context.Context, attempt uint32, onData func(from int, frame []byte) error) *Endpoint {
	e := newEndpoint(ctx, p, attempt, onData)
	p.replace(e)
	return e
}

func (p *Port) replace(e *Endpoint) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.current != nil {
		p.current.retire()
	}
	p.current = e
}

// Close ends the current attempt and unsubscribes.
func (p *Port) Close() {
	p.replace(nil)
	p.stopLines()
	for _, subscription := range p.subscriptions {
		_ = subscription.Unsubscribe() // fails only if there is nothing to undo
	}
}
