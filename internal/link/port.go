package link

import (
	"context"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

// Config places one party in a group. Workers are numbered from 0, and the
// master has the number after the last.
type Config struct {
	Group         string
	Self, Workers int
	Sizes
	// Delay holds back every arriving frame, to mimic a network.
	Delay time.Duration
}

// Subject returns where a party of a group listens.
func Subject(group string, party int) string {
	return "volley.group." + group + "." + strconv.Itoa(party)
}

// A Port is a party's subscription. It outlives attempts, so that a new one
// need not wait for its interest to spread through a NATS cluster.
type Port struct {
	config       Config
	conn         *nats.Conn
	subscription *nats.Subscription
	stopDelay    context.CancelFunc

	mu      sync.Mutex // held while a frame is delivered
	current *Endpoint
}

// Open subscribes. The server knows of the subscription when it returns.
func Open(conn *nats.Conn, config Config) (*Port, error) {
	p := &Port{config: config, conn: conn, stopDelay: func() {}}
	deliver := p.deliver
	if config.Delay > 0 {
		deliver, p.stopDelay = delayed(config.Delay, deliver)
	}
	var err error
	p.subscription, err = conn.Subscribe(Subject(config.Group, config.Self), func(m *nats.Msg) {
		if m.Reply != "" {
			_ = m.Respond(nil) // a probe; its sender has a timeout
			return
		}
		deliver(m.Data)
	})
	if err == nil {
		// Credits bound what is pending.
		if err = p.subscription.SetPendingLimits(-1, -1); err == nil {
			err = conn.Flush()
		}
	}
	if err != nil {
		p.Close()
		return nil, fmt.Errorf("%w: cannot subscribe: %w", ErrBroken, err)
	}
	return p, nil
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
	p.stopDelay()
	_ = p.subscription.Unsubscribe() // fails only if there is nothing to undo
}

// delayed returns a function that passes frames to deliver, in order, so much later.
func delayed(delay time.Duration, deliver func([]byte)) (func([]byte), context.CancelFunc) {
	type held struct {
		frame []byte
		due   time.Time
	}
	waiting := NewQueue[held]()
	ctx, stop := context.WithCancel(context.Background())
	go func() {
		for {
			next, err := waiting.Pop(ctx)
			if err != nil {
				return
			}
			time.Sleep(time.Until(next.due))
			deliver(next.frame)
		}
	}()
	return func(frame []byte) { waiting.Push(held{frame, time.Now().Add(delay)}) }, stop
}
