package cluster

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/master/internal/placement"
)

// A WorkerError is a failure that a worker reported, or of the link to it. On a
// cluster its message names the worker.
type WorkerError struct {
	*wire.Failure
	Process string
	// Sharers is the number of threads among which more memory would be divided.
	Sharers int
	// Suspect says that the cause is likely to lie with this worker, and not
	// with the task, the master or the broker.
	Suspect bool
	// within is set if one of a group's direct links may be the cause.
	within *group
}

func nameOf(p placement.Process) string {
	if p.ID == "" {
		return "a worker"
	}
	return fmt.Sprintf("worker %s on %s", p.ID, p.Host)
}

// reported is the error for what a process says of itself.
func (g *group) reported(p placement.Process, failure *wire.Failure) *WorkerError {
	if p.ID != "" {
		failure.Message = nameOf(p) + ": " + failure.Message
	}
	return &WorkerError{Failure: failure, Process: p.ID, Sharers: 1, Suspect: failure.Unfit && g.linkHeld()}
}

// unreachable is the error for a broken link to a process.
func (g *group) unreachable(p placement.Process, problem string) *WorkerError {
	failure := &wire.Failure{Message: fmt.Sprintf("%v: %s %s", link.ErrBroken, nameOf(p), problem), Link: true}
	return &WorkerError{Failure: failure, Process: p.ID, Sharers: 1, Suspect: g.linkHeld()}
}

// linkHeld reports whether the master's own connection has been up ever since
// all workers last answered.
func (g *group) linkHeld() bool {
	return g.conn.IsConnected() && g.conn.Stats().Reconnects == g.reconnects
}

// cause turns the link's errors, which know only threads, into a [WorkerError].
func (g *group) cause(err error) error {
	if lost, ok := errors.AsType[*link.PeerError](err); ok {
		return g.unreachable(g.memberOf(lost.Peer).Process, lost.Problem)
	}
	aborted, ok := errors.AsType[*link.AbortError](err)
	if !ok {
		return err
	}
	var failure wire.Failure
	m := g.memberOf(aborted.From)
	if json.Unmarshal(aborted.Reason, &failure) != nil {
		return fmt.Errorf("%w from %s", wire.ErrMalformed, nameOf(m.Process))
	}
	if lost := failure.Peer; lost != nil && lost.Peer < g.teams[0].Size() {
		broken := g.unreachable(g.memberOf(lost.Peer).Process, lost.Problem)
		if g.direct.peers != nil { // the worker may do well through the broker
			broken.Suspect, broken.within = false, g
		}
		return broken
	}
	reported := g.reported(m.Process, &failure)
	if g.prepared {
		reported.Sharers = m.Partitions * g.Teams
	}
	return reported
}

func (g *group) memberOf(partition int) placement.Member {
	for _, m := range slices.Backward(g.Members) {
		if partition >= m.First {
			return m
		}
	}
	return placement.Member{}
}
