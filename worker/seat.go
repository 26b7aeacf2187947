package worker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/outofcore"
)

// A master that starts no new attempt this long after a failure has gone.
const masterPatience = 5 * time.Second

// A seat is one worker of a crew. After newSeat, only begin is called from
// outside its goroutine.
type seat struct {
	job      *job
	number   int
	conn     *nats.Conn
	port     *link.Port
	attempts *link.Queue[attempt]

	account   *memory.Account
	spool     *outofcore.Spool
	residual  *store
	stream    []byte // the frame being written to the master
	installed *installation
	ready     *wire.Ready
	disk      *diskWatch

	attempt
	batch *batch
}

// An attempt is a fresh start of the conversation with the crew.
type attempt struct {
	link  *link.Endpoint
	inbox *inbox
}

func newSeat(j *job, number int) (*seat, error) {
	s := &seat{job: j, number: number, attempts: link.NewQueue[attempt](), account: j.account.Sub(memory.Unlimited)}
	var err error
	if s.stream, err = memory.Alloc[byte](s.account, memory.Graph, j.Sizes.Frame+link.Overhead); err != nil {
		return nil, err
	}
	if s.conn, err = j.host.dial(fmt.Sprintf("volley worker %s seat %d", j.host.id, number)); err != nil {
		return nil, fmt.Errorf("%w: %w", link.ErrBroken, err)
	}
	s.port, err = link.Open(s.conn, link.Config{Crew: j.crew, Self: number, Workers: j.Workers, Sizes: j.Sizes, Delay: j.Delay})
	if err != nil {
		s.conn.Close()
		return nil, err
	}
	s.spool = outofcore.NewSpool(s.account, j.host.scratch, j.Spill)
	s.residual = newStore(s.spool.NewLog(memory.Residual))
	if number == j.FirstSeat {
		s.disk = newDiskWatch(j.host)
	}
	return s, nil
}

func (s *seat) begin(number uint32) {
	in := newInbox(s.spool.NewLog(memory.Messages), s.job.Workers)
	s.attempts.Push(attempt{s.port.Begin(s.job.ctx, number, in.add), in})
}

func (s *seat) serve() {
	// A mapped graph file can be cut short under the process.
	debug.SetPanicOnFault(true)
	for {
		waiting, stop := context.WithTimeout(s.job.ctx, masterPatience)
		next, err := s.attempts.Pop(waiting)
		stop()
		if s.job.ctx.Err() != nil {
			return
		}
		if err != nil {
			go s.job.host.abandon(s.job) // it waits for this goroutine
			continue
		}
		if s.inbox != nil {
			s.inbox.log.Clear()
		}
		s.attempt = next
		s.report(s.obey())
		s.closeBatch()
	}
}

// report tells the master what ended the attempt.
func (s *seat) report(err error) {
	// A kernel sees a failed link only as a cancelled context.
	if cause := context.Cause(s.link.Context()); cause != nil {
		err = cause
	}
	if errors.Is(err, link.ErrRetired) || s.job.ctx.Err() != nil {
		return
	}
	s.job.host.log.Debug("an attempt failed", "seat", s.number, "error", err)
	reason, _ := json.Marshal(wire.NewFailure(err)) // plain fields cannot fail
	s.link.Abort(reason)
}

// obey carries out orders until one fails.
func (s *seat) obey() (err error) {
	defer func() {
		if failure := recover(); failure != nil {
			s.job.host.log.Debug("a task crashed", "stack", string(debug.Stack()))
			err = fmt.Errorf("task %s failed on worker %d: %v", s.job.Task, s.number, failure)
		}
	}()
	for {
		from, order, err := wire.Receive[wire.Order](s.link)
		if err != nil {
			return err
		}
		if from != s.link.Master() {
			return fmt.Errorf("%w: an order from worker %d", wire.ErrMalformed, from)
		}
		if err := s.carryOut(order); err != nil {
			return err
		}
	}
}

var errOutOfTurn = fmt.Errorf("%w: an order out of turn", wire.ErrMalformed)

func (s *seat) carryOut(order wire.Order) error {
	switch {
	case order.Install != nil:
		return s.install(*order.Install)
	case order.Prepare != nil:
		return s.prepare(*order.Prepare)
	case s.ready == nil:
		return errOutOfTurn
	case order.Restore:
		return s.residual.restore(s.link.NewReader(s.link.Master()), s.account)
	case order.Seed != nil:
		return s.seed(*order.Seed)
	case order.Share != nil:
		return s.share(*order.Share)
	case order.Export:
		return s.export()
	case order.Finish != nil:
		return s.finish(*order.Finish)
	case s.batch == nil:
		return errOutOfTurn
	case order.Step != nil:
		return s.superstep(*order.Step)
	case order.Flow != nil:
		return s.flow(*order.Flow)
	case order.Hold:
		return s.vote(true)
	case order.Save:
		return s.save()
	case order.Harvest:
		return s.harvest()
	}
	return errOutOfTurn
}

func (s *seat) reply(reply wire.Reply) error {
	return wire.Send(s.link, s.link.Master(), reply)
}

func (s *seat) newStream() *link.Writer { return s.link.NewWriter(s.link.Master(), s.stream) }
