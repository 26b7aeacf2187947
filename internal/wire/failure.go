package wire

import (
	"errors"
	"syscall"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/tasks"
)

// ErrCannotConnect is wrapped around the error of a worker that cannot open its
// threads' connections.
var ErrCannotConnect = errors.New("its threads cannot connect")

// A Failure is a worker's error in a form that crosses the wire and still
// matches, under [errors.Is], what the master acts on.
type Failure struct {
	Message  string
	Memory   *memory.LimitError `json:",omitempty"`
	NextTier bool               `json:",omitempty"`
	Link     bool               `json:",omitempty"`
	Input    bool               `json:",omitempty"`
	// Peer is set if the link to one party failed.
	Peer *link.PeerError `json:",omitempty"`
	// Unfit says that the worker's machine or connection is at fault, as with a
	// full disk, so that another worker may do better.
	Unfit bool `json:",omitempty"`
}

// NewFailure describes err.
func NewFailure(err error) *Failure {
	message := err.Error()
	f := &Failure{
		Message:  message[:min(len(message), 4096)],
		NextTier: errors.Is(err, tasks.ErrNextTier),
		Link:     errors.Is(err, link.ErrBroken),
		Input:    errors.Is(err, fault.ErrInput),
	}
	f.Memory, _ = errors.AsType[*memory.LimitError](err)
	f.Peer, _ = errors.AsType[*link.PeerError](err)
	_, system := errors.AsType[syscall.Errno](err)
	f.Unfit = errors.Is(err, ErrCannotConnect) || system && f.Memory == nil && !f.Link
	return f
}

func (f *Failure) Error() string { return f.Message }

func (f *Failure) Unwrap() error {
	switch {
	case f.Memory != nil:
		return f.Memory
	case f.NextTier:
		return tasks.ErrNextTier
	case f.Link:
		return link.ErrBroken
	case f.Input:
		return fault.ErrInput
	}
	return nil
}
