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

// A PeerError is a failure of the link to one peer. It matches [ErrBroken].
type PeerError struct {
	Peer int
	// Problem completes a sentence that starts with the peer's name.
	Problem string
	name    string
}

func (e *PeerError) Error() string { return fmt.Sprintf("%v: %s %s", ErrBroken, e.name, e.Problem) }
func (e *PeerError) Unwrap() error { return ErrBroken }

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

	congestion *congestion // nil within a process

	owed    chan struct{} // some peer is owed credit or an acknowledgement
	retired chan struct{}
	reason  atomic.Pointer[[]byte] // given to Abort
	storing atomic.Bool            // heartbeats may be queued behind a slow disk
}

type peer struct {
	subject string
	engaged atomic.Bool   // heartbeats are sent and expected
	silence atomic.Int32  // heartbeat periods since it was last heard
	due     chan struct{} // wakes the sender of its heartbeats, if it has its own

	sending sync.Mutex // keeps numbers in the order of publication
	sent    uint64
	spent   [credited]uint64
	granted [credited]atomic.Uint64
	grant   [credited]chan struct{}

	received  uint64
	arrived   atomic.Uint64 // cost of its data and bulk frames
	urgent    atomic.Bool   // it waits to hear of that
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
	if port.conn.Opts.InProcessServer == nil {
		e.congestion = newCongestion(len(e.peers))
	}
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
	_ = e.publish(e.Master(), trailer{channel: abort}, reason[:len(reason):len(reason)]) // it is repeated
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
	urgent := c != control && e.overNetwork(to) && e.congestion.admit(e.ctx, to, cost(payload))
	if e.ctx.Err() == nil {
		p.spent[c] += cost(payload)
		if err := e.publish(to, trailer{channel: c, urgent: urgent}, payload); err != nil {
			e.fail(fmt.Errorf("%w: cannot send to %s: %w", ErrBroken, e.name(to), err))
		}
	}
	return context.Cause(e.ctx)
}

func (e *Endpoint) publish(to int, t trailer, payload []byte) error {
	p := &e.peers[to]
	p.sending.Lock()
	defer p.sending.Unlock()
	if t.channel < credited {
		p.sent++
	}
	t.attempt, t.from, t.sent = e.attempt, e.port.config.Self, p.sent
	err := e.port.publish(to, p.subject, t.appendTo(payload))
	if err != nil && e.isDirect(to) { // such a connection is never mended
		e.blame(to, "has lost its direct link")
	}
	return err
}

func (e *Endpoint) isDirect(to int) bool { return e.port.route(to) != e.port.conn }

// overNetwork reports whether frames to a party leave the process.
func (e *Endpoint) overNetwork(to int) bool {
	return e.port.route(to).Opts.InProcessServer == nil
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
		e.blame(t.from, "sent a frame that was lost")
	case t.channel == status:
		e.takeStatus(t.from, payload)
	case t.sent == expected:
		p.received++
		e.noteArrival(t, payload)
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
		e.blame(t.from, "sent a frame that only workers exchange")
	default:
		e.storing.Store(true)
		if err := e.onData(t.from, payload); err != nil {
			e.fail(err)
		}
		e.storing.Store(false)
	}
	e.release(t.from, t.channel, payload)
}

func (e *Endpoint) blame(party int, problem string) {
	e.fail(&PeerError{Peer: party, Problem: problem, name: e.name(party)})
}

func (e *Endpoint) name(party int) string {
	if party == e.Master() {
		return "the master"
	}
	return fmt.Sprintf("worker thread %d", party)
}
