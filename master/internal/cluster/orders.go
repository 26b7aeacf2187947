package cluster

import (
	"fmt"
	"io"

	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/wire"
)

// Order sends a thread an order.
func (g *Group) Order(thread int, order wire.Order) error { return wire.Send(g.link, thread, order) }

// OrderAll sends every thread an order.
func (g *Group) OrderAll(order wire.Order) error {
	for thread := range g.Layout.Threads {
		if err := g.Order(thread, order); err != nil {
			return err
		}
	}
	return nil
}

// OrderWith sends a thread an order, and the stream that follows it.
func (g *Group) OrderWith(thread int, order wire.Order, stream []byte) error {
	if err := g.Order(thread, order); err != nil {
		return err
	}
	return g.link.SendAll(thread, g.stream, stream)
}

// Stream returns the next stream from a thread.
func (g *Group) Stream(thread int) *link.Reader { return g.link.NewReader(thread) }

// Window is how many bytes of a stream a thread may send before any is read.
func (g *Group) Window() int { return g.link.Sizes().Window }

// receive waits for the next reply, which must be of the kind that pick takes.
func receive[T any](g *Group, pick func(wire.Reply) *T) (thread int, answer T, err error) {
	thread, reply, err := wire.Receive[wire.Reply](g.link)
	if err != nil {
		return 0, answer, err
	}
	picked := pick(reply)
	if picked == nil || thread >= g.Layout.Threads {
		return 0, answer, fmt.Errorf("%w: a reply out of turn from worker %d", wire.ErrMalformed, thread)
	}
	return thread, *picked, nil
}

// gather waits for so many replies, and returns them by thread.
func gather[T any](g *Group, count int, pick func(wire.Reply) *T) ([]T, error) {
	answers := make([]T, g.Layout.Threads)
	for range count {
		thread, answer, err := receive(g, pick)
		if err != nil {
			return nil, err
		}
		answers[thread] = answer
	}
	return answers, nil
}

// poll gives every thread an order, and returns their replies.
func poll[T any](g *Group, order wire.Order, pick func(wire.Reply) *T) ([]T, error) {
	if err := g.OrderAll(order); err != nil {
		return nil, err
	}
	return gather(g, g.Layout.Threads, pick)
}

// AwaitBarrier waits for the next barrier report of any thread.
func (g *Group) AwaitBarrier() (thread int, report wire.BarrierReport, err error) {
	return receive(g, func(r wire.Reply) *wire.BarrierReport { return r.BarrierReport })
}

// AwaitShare waits for any thread to finish a share.
func (g *Group) AwaitShare() (thread int, done wire.Shared, err error) {
	return receive(g, func(r wire.Reply) *wire.Shared { return r.Shared })
}

// holders returns the threads that are given a partition. One thread of each
// process gets a replicated graph, and shares it with the others.
func (g *Group) holders() (threads []int) {
	for _, p := range g.Layout.Processes {
		for t := p.First; t < p.First+p.Threads && (t == p.First || !g.Layout.Replicated); t++ {
			threads = append(threads, t)
		}
	}
	return threads
}

// Install starts a job on the partitions.
func (g *Group) Install(task wire.Install, spec []byte) error {
	task.SpecSize = len(spec)
	holders := g.holders()
	for _, thread := range holders {
		if err := g.OrderWith(thread, wire.Order{Install: &task}, spec); err != nil {
			return err
		}
	}
	_, err := gather(g, len(holders), func(r wire.Reply) *struct{} { return r.Installed })
	return err
}

// Uninstall ends a job, between batches or after [Group.Restart].
func (g *Group) Uninstall() error {
	g.prepared = false
	_, err := poll(g, wire.Order{Uninstall: true}, func(r wire.Reply) *struct{} { return r.Uninstalled })
	return err
}

// Prepare opens an attempt, with the residual of so many slices kept. It
// returns each thread's memory.
func (g *Group) Prepare(keepSlices int) ([]wire.Ready, error) {
	ready, err := poll(g, wire.Order{Prepare: &wire.Prepare{KeepSlices: keepSlices}}, func(r wire.Reply) *wire.Ready { return r.Ready })
	g.prepared = g.prepared || err == nil
	return ready, err
}

// Finish ends a batch, and returns what it cost each thread.
func (g *Group) Finish(order wire.Finish) ([]wire.Usage, error) {
	return poll(g, wire.Order{Finish: &order}, func(r wire.Reply) *wire.Usage { return r.Usage })
}

// ExportState writes what the current batch has put in the threads' residual.
func (g *Group) ExportState(to io.Writer) error {
	if err := g.OrderAll(wire.Order{Export: true}); err != nil {
		return err
	}
	for thread := range g.Layout.Threads {
		if _, err := io.Copy(to, g.Stream(thread)); err != nil {
			return err
		}
	}
	return nil
}

// RestoreState streams an exported state to every thread, since any may now own
// its vertices.
func (g *Group) RestoreState(state io.Reader) error {
	account := g.account.Sub(memory.Unlimited)
	defer account.Close()
	streams := make([]*link.Writer, g.Layout.Threads)
	writers := make([]io.Writer, len(streams))
	for thread := range streams {
		buffer, err := memory.AllocDirty[byte](account, memory.Messages, len(g.stream))
		if err != nil {
			return err
		}
		streams[thread] = g.link.NewWriter(thread, buffer)
		writers[thread] = streams[thread]
	}
	if err := g.OrderAll(wire.Order{Restore: true}); err != nil {
		return err
	}
	if _, err := io.Copy(io.MultiWriter(writers...), state); err != nil {
		return err
	}
	return closeAll(streams)
}

func closeAll(streams []*link.Writer) error {
	for _, stream := range streams {
		if err := stream.Close(); err != nil {
			return err
		}
	}
	return nil
}
