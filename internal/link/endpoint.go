package link

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
)

// ErrBroken matches every failure of the link itself: a lost frame, a silent
// peer, a connection that is down.
var ErrBroken = errors.New("the link broke")

// ErrRetired ends an attempt that was replaced or closed.
var ErrRetired = errors.New("the attempt is over")

// An AbortError carries the reason that a peer gave to [Endpoint.Abort].
type AbortError struct {
	From   int
	Reason []byte
}

func (e *AbortError) Error() string { return fmt.Sprintf("worker %d gave up: %s", e.From, e.Reason) }

// A Message is what arrives on the control channel.
type Message struct {
	From int
	Body []byte
}

// An Endpoint is one party's side of one attempt. One goroutine at a time may
// send on each channel to each peer.
type Endpoint struct {
	// Control holds the orders or replies that have arrived.
	Control *Queue[Message]

	port    *Port
	attempt uint32
	ctx     context.Context
	fail    context.CancelCauseFunc
	onData  func(from int, frame []byte) error
	peers   []peer

	owed    chan struct{} // some peer is owed credit
	retired chan struct{}
	reason  atomic.Pointer[[]byte] // given to Abort
	storing atomic.Bool            // heartbeats may be queued behind a slow disk
}

type peer struct {
	subject string
	engaged atomic.Bool  // heartbeats are sent and expected
	silence atomic.Int32 // heartbeat periods since it was last heard

	sending sync.Mutex // keeps numbers in the order of publication
	sent    uint64
	spent   [credited]uint64
	granted [credited]atomic.Uint64
	grant   [credited]chan struct{}

	received  uint64
	released  [credited]atomic.Uint64
	announced [credited]atomic.Uint64
	bulk      *Queue[[]byte]
}

func newEndpoint(ctx context.Context, port *Port, attempt uint32, onData func(int, []byte) error) *Endpoint {
	e := &Endpoint{
		Control: NewQueue[Message](), port: port, attempt: attempt, onData: onData,
		peers: make([]peer, port.config.Workers+1), owed: make(chan struct{}, 1), retired: make(chan struct{}),
	}
	e.ctx, e.fail = context.WithCancelCause(ctx)
	for i := range e.peers {
		p := &e.peers[i]
		p.subject, p.bulk = Subject(port.config.Group, i), NewQueue[[]byte]()
		for c := range p.grant {
			p.grant[c] = make(chan struct{}, 1)
		}
	}
	// A worker must notice a master that never speaks.
	e.peers[e.Master()].engaged.Store(port.config.Self != e.Master())
	go e.beat()
	return e
}

// Master returns the master's number.
func (e *Endpoint) Master() int { return e.port.config.Workers }

// Sizes returns the link's limits.
func (e *Endpoint) Sizes() Sizes { return e.port.config.Sizes }

// Context ends with the attempt, and its cause says why.
func (e *Endpoint) Context() context.Context { return e.ctx }

// Fail ends the attempt here. Only the first cause is kept.
func (e *Endpoint) Fail(cause error) { e.fail(cause) }

// Abort ends the attempt and tells the master why, again with each heartbeat.
func (e *Endpoint) Abort(reason []byte) {
	e.fail(ErrRetired)
	e.reason.Store(&reason)
	e.sendAbort(reason)
}

func (e *Endpoint) sendAbort(reason []byte) {
	_ = e.publish(e.Master(), abort, reason[:len(reason):len(reason)]) // it is repeated
}

func (e *Endpoint) retire() {
	e.fail(ErrRetired)
	close(e.retired)
}

// SendControl sends an order or a reply.
func (e *Endpoint) SendControl(to int, body []byte) error { return e.send(to, control, body) }

// SendData sends a kernel's frame to another worker. Like every send, it may
// overwrite [Overhead] bytes of spare capacity.
func (e *Endpoint) SendData(to int, frame []byte) error { return e.send(to, data, frame) }

func (e *Endpoint) send(to int, c channel, payload []byte) error {
	p := &e.peers[to]
	p.engaged.Store(true)
	for e.ctx.Err() == nil && p.spent[c]-p.granted[c].Load() >= uint64(e.port.config.Window) {
		select {
		case <-p.grant[c]:
		case <-e.ctx.Done():
		}
	}
	if e.ctx.Err() == nil {
		p.spent[c] += cost(payload)
		if err := e.publish(to, c, payload); err != nil {
			e.fail(fmt.Errorf("%w: cannot send to %s: %w", ErrBroken, e.name(to), err))
		}
	}
	return context.Cause(e.ctx)
}

func (e *Endpoint) publish(to int, c channel, payload []byte) error {
	p := &e.peers[to]
	p.sending.Lock()
	defer p.sending.Unlock()
	if c < credited {
		p.sent++
	}
	t := trailer{attempt: e.attempt, from: e.port.config.Self, channel: c, sent: p.sent}
	return e.port.conn.Publish(p.subject, t.appendTo(payload))
}

func (e *Endpoint) receive(t trailer, payload []byte) {
	p := &e.peers[t.from]
	p.engaged.Store(true)
	p.silence.Store(0)
	expected := p.received
	if t.channel < credited {
		expected++
	}
	switch {
	case t.channel == abort:
		e.fail(&AbortError{From: t.from, Reason: payload})
	case t.sent > expected:
		e.fail(fmt.Errorf("%w: a frame from %s was lost", ErrBroken, e.name(t.from)))
	case t.channel == status:
		p.takeCredits(payload)
	case t.sent == expected:
		p.received++
		e.accept(t, payload)
	}
}

func (e *Endpoint) accept(t trailer, payload []byte) {
	switch {
	case t.channel == bulk:
		e.peers[t.from].bulk.Push(payload)
		return
	case t.channel == control:
		e.Control.Push(Message{t.from, payload})
	case e.onData == nil || t.from == e.Master():
		e.fail(fmt.Errorf("%w: %s sent a frame that only workers exchange", ErrBroken, e.name(t.from)))
	default:
		e.storing.Store(true)
		if err := e.onData(t.from, payload); err != nil {
			e.fail(err)
		}
		e.storing.Store(false)
	}
	e.release(t.from, t.channel, payload)
}

func (e *Endpoint) name(party int) string {
	if party == e.Master() {
		return "the master"
	}
	return fmt.Sprintf("worker %d", party)
}
