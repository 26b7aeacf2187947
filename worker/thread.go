package worker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/volley/volley/internal/kit/parallel"
	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/outofcore"
)

// A master that starts no new attempt this long after a failure has gone.
const masterPatience = 5 * time.Second

// A thread is one worker of a team. After newThread, only begin is called from
// outside its goroutine.
type thread struct {
	member   *member
	team     int
	number   int // in its team, and of its partition
	conn     *nats.Conn
	direct   *nats.Conn // to its member's inbox, if that has one
	port     *link.Port
	attempts *link.Queue[attempt]

	account  *memory.Account
	spool    *outofcore.Spool
	residual *store
	stream   []byte // the frame being written to the master
	disk     *diskWatch
	ready    *wire.Ready // nil between jobs

	attempt
	batch *batch
}

// An attempt is a fresh start of the conversation with the group.
type attempt struct {
	link  *link.Endpoint
	inbox *inbox
}

func newThread(m *member, team, number int) (*thread, error) {
	t := &thread{member: m, team: team, number: number, attempts: link.NewQueue[attempt](), account: m.account.Sub(memory.Unlimited)}
	var err error
	if t.stream, err = memory.Alloc[byte](t.account, memory.Graph, m.Sizes.Frame+link.Overhead); err != nil {
		return nil, err
	}
	if err := t.connect(); err != nil {
		t.disconnect()
		return nil, err
	}
	t.spool = outofcore.NewSpool(t.account, m.process.scratch, m.Spill)
	t.residual = newStore(t.spool.NewLog(memory.Residual))
	if team == 0 && number == m.First {
		t.disk = newDiskWatch(m.process)
	}
	return t, nil
}

func (t *thread) connect() (err error) {
	m := t.member
	name := fmt.Sprintf("volley worker %s thread %d", m.process.id, t.team*m.Partitions+t.number-m.First)
	if t.conn, err = m.process.dial(name); err == nil && m.inbox != nil {
		t.direct, err = m.inbox(name)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", wire.ErrCannotConnect, err)
	}
	t.port, err = link.Open(t.conn, link.Config{
		Group: wire.TeamName(m.group, t.team), Self: t.number, Workers: m.Workers, Sizes: m.Sizes, Emulation: m.Emulation, Direct: t.direct, Route: t.route,
	})
	return err
}

func (t *thread) disconnect() {
	if t.port != nil {
		t.port.Close()
	}
	// Closing a nil connection does nothing.
	t.conn.Close()
	t.direct.Close()
}

func (t *thread) begin(number uint32) {
	in := newInbox(t.spool.NewLog(memory.Messages), t.member.Workers)
	t.attempts.Push(attempt{t.port.Begin(t.member.ctx, number, in.add), in})
}

func (t *thread) serve() {
	for {
		waiting, stop := context.WithTimeout(t.member.ctx, masterPatience)
		next, err := t.attempts.Pop(waiting)
		stop()
		if t.member.ctx.Err() != nil {
			return
		}
		if err != nil {
			go t.member.process.abandon(t.member) // it waits for this goroutine
			continue
		}
		if t.inbox != nil {
			t.inbox.log.Clear()
		}
		t.attempt = next
		t.report(parallel.Guard(t.obey))
		t.closeBatch()
	}
}

// report tells the master what ended the attempt.
func (t *thread) report(err error) {
	// A kernel sees a failed link only as a cancelled context.
	if cause := context.Cause(t.link.Context()); cause != nil {
		err = cause
	}
	if errors.Is(err, link.ErrRetired) || t.member.ctx.Err() != nil {
		return
	}
	if crash, ok := errors.AsType[*parallel.Panic](err); ok {
		t.member.process.log.Debug("a task crashed", "stack", string(crash.Stack))
		err = fmt.Errorf("task %s failed on worker %d: %w", t.member.taskName(), t.number, err)
	}
	t.member.process.log.Debug("an attempt failed", "thread", t.number, "error", err)
	reason, _ := json.Marshal(wire.NewFailure(err)) // plain fields cannot fail
	t.link.Abort(reason)
}

// obey carries out orders until one fails.
func (t *thread) obey() error {
	for {
		from, order, err := wire.Receive[wire.Order](t.link)
		if err != nil {
			return err
		}
		if from != t.link.Master() {
			return fmt.Errorf("%w: an order from worker %d", wire.ErrMalformed, from)
		}
		if err := t.carryOut(order); err != nil {
			return err
		}
	}
}

var errOutOfTurn = fmt.Errorf("%w: an order out of turn", wire.ErrMalformed)

func (t *thread) carryOut(order wire.Order) error {
	switch {
	case order.Load != nil:
		return t.load(*order.Load)
	case t.graph() == nil:
		return errOutOfTurn
	case order.Install != nil:
		return t.install(*order.Install)
	case order.Uninstall && t.batch == nil:
		return t.uninstall()
	case order.Prepare != nil:
		return t.prepare(*order.Prepare)
	case t.ready == nil:
		return errOutOfTurn
	case order.Restore:
		return t.residual.restore(t.link.NewReader(t.link.Master()), t.account)
	case order.Seed != nil:
		return t.seed(*order.Seed)
	case order.Share != nil:
		return t.share(*order.Share)
	case order.Sum:
		return t.sum()
	case order.Export:
		return t.export()
	case order.Finish != nil:
		return t.finish(*order.Finish)
	case t.batch == nil:
		return errOutOfTurn
	case order.Step != nil:
		return t.superstep(*order.Step)
	case order.RunAsync != nil:
		return t.runAsync(*order.RunAsync)
	case order.Quiesce:
		return t.vote(true)
	case order.Save:
		return t.save()
	case order.Harvest && t.batch.steps > 0:
		return t.harvest()
	}
	return errOutOfTurn
}

func (t *thread) reply(reply wire.Reply) error {
	return wire.Send(t.link, t.link.Master(), reply)
}

func (t *thread) newStream() *link.Writer { return t.link.NewWriter(t.link.Master(), t.stream) }
