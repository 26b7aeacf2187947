package cluster

import (
	"context"
	"fmt"

	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/wire"
)

// A Team is the threads of a group that compute together, one on each partition
// and numbered as those are. It has a link of its own, and one goroutine at a
// time gives it orders.
//
// Its methods end with the current attempt, and not with a context.
type Team struct {
	group *group
	port  *link.Port
	link  *link.Endpoint
}

// Context ends with the team's attempt, and its cause says why.
func (t *Team) Context() context.Context { return t.link.Context() }

// Size is the number of its threads.
func (t *Team) Size() int { return t.link.Master() }

// Fail ends the attempt of the team's whole group for an error that the team has
// met. It returns what ended it, such as a [WorkerError].
func (t *Team) Fail(err error) error {
	t.group.abandon(t.group.cause(err))
	return context.Cause(t.group.attempt)
}

// Order sends a thread an order.
func (t *Team) Order(thread int, order wire.Order) error { return wire.Send(t.link, thread, order) }

// OrderAll sends every thread an order.
func (t *Team) OrderAll(order wire.Order) error {
	for thread := range t.Size() {
		if err := t.Order(thread, order); err != nil {
			return err
		}
	}
	return nil
}

// OrderAllWith sends every thread an order, and the stream that follows it.
func (t *Team) OrderAllWith(order wire.Order, stream []byte) error {
	// Most streams are a few sources, and a thousand teams cannot keep a frame each.
	buffer := make([]byte, min(len(stream), t.link.Sizes().Frame)+link.Overhead)
	for thread := range t.Size() {
		if err := t.Order(thread, order); err != nil {
			return err
		}
		if err := t.link.SendAll(thread, buffer, stream); err != nil {
			return err
		}
	}
	return nil
}

// Stream returns the next stream from a thread.
func (t *Team) Stream(thread int) *link.Reader { return t.link.NewReader(thread) }

// Window is how many bytes of a stream a thread may send before any is read.
func (t *Team) Window() int { return t.link.Sizes().Window }

// AwaitBarrier waits for the next barrier report of any thread.
func (t *Team) AwaitBarrier() (thread int, report wire.BarrierReport, err error) {
	return receive(t, func(r wire.Reply) *wire.BarrierReport { return r.BarrierReport })
}

// AwaitShare waits for a team of one to finish a share.
func (t *Team) AwaitShare() (wire.Shared, error) {
	_, done, err := receive(t, func(r wire.Reply) *wire.Shared { return r.Shared })
	return done, err
}

// AwaitUsage waits for each thread's answer to a Finish.
func (t *Team) AwaitUsage() ([]wire.Usage, error) {
	return gather(t, func(r wire.Reply) *wire.Usage { return r.Usage })
}

// receive waits for the next reply, which must be of the kind that pick takes.
func receive[T any](t *Team, pick func(wire.Reply) *T) (thread int, answer T, err error) {
	thread, reply, err := wire.Receive[wire.Reply](t.link)
	if err != nil {
		return 0, answer, err
	}
	picked := pick(reply)
	if picked == nil || thread >= t.Size() {
		return 0, answer, fmt.Errorf("%w: a reply out of turn from worker %d", wire.ErrMalformed, thread)
	}
	return thread, *picked, nil
}

// gather waits for a reply from each thread.
func gather[T any](t *Team, pick func(wire.Reply) *T) ([]T, error) {
	answers := make([]T, t.Size())
	for range answers {
		thread, answer, err := receive(t, pick)
		if err != nil {
			return nil, err
		}
		answers[thread] = answer
	}
	return answers, nil
}
