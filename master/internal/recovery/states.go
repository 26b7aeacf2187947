package recovery

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"path/filepath"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/volley/volley/internal/broker"
	"github.com/volley/volley/internal/checkpoint"
	"github.com/volley/volley/internal/link"
)

// A whole-graph program is saved this often, or less often if saving would
// take more than one part in saveOverhead of its time.
const (
	leastSavePeriod = time.Second
	saveOverhead    = 16
)

// savedStates is the part of a mark that lists the states.
type savedStates struct {
	// Bucket holds States, whose records are keyed for this Grain.
	Bucket string
	Grain  int
	States []state
}

// A state is the workers' residual at some moment. Those of slices add up; one
// of a whole-graph program replaces those before it.
type state struct {
	Number int
	Slices int
}

func (s state) name() string { return fmt.Sprint("state-", s.Number) }

// Workers are those whose state is kept.
type Workers interface {
	// Context ends with the attempt.
	Context() context.Context
	ExportState(io.Writer) error
	RestoreState(io.Reader) error
}

// States keeps what workers hold from one batch to the next, or in the course
// of a whole-graph program. A nil States keeps nothing.
type States struct {
	saved      *savedStates
	wholeGraph bool
	log        *slog.Logger
	// The store is the broker's, or else that of a server embedded for it in dir.
	conn   *nats.Conn
	dir    string
	server *broker.Embedded

	store       *checkpoint.States // nil until needed
	noJetStream bool
	nextSave    time.Time
}

// KeepStates is for a job whose workers hold state. remote is the connection to
// a cluster's broker, or nil. On a cluster state is saved even without a
// checkpoint, since workers can be lost.
func (c *Checkpointer) KeepStates(remote *nats.Conn, wholeGraph bool) *States {
	if remote != nil || c.journal != nil {
		c.states = &States{saved: &c.last.savedStates, wholeGraph: wholeGraph, log: c.log, conn: remote, nextSave: time.Now().Add(leastSavePeriod)}
		if remote == nil {
			c.states.dir = filepath.Join(c.dir, "state")
		}
	}
	return c.states
}

// connect reports whether there is a store.
func (s *States) connect(ctx context.Context) (ok bool, err error) {
	if s == nil || s.noJetStream || s.store != nil {
		return s != nil && s.store != nil, nil
	}
	if s.conn == nil {
		if s.server, err = broker.Embed(s.dir); err != nil {
			return false, err
		}
		if s.conn, err = s.server.Dial("volley checkpoint"); err != nil {
			return false, err
		}
	}
	s.store, err = checkpoint.OpenStates(ctx, s.conn, s.saved.Bucket)
	if s.noJetStream = errors.Is(err, checkpoint.ErrNoJetStream); s.noJetStream {
		s.log.Warn(fmt.Sprintf("%v; a lost process will cost all the work so far", err))
		return false, nil
	}
	return err == nil, s.storeError(err)
}

// Reconnect is for after a fault, as the broker may have lost its store.
func (s *States) Reconnect() {
	if s != nil {
		s.store = nil
	}
}

// storeError makes trouble with a remote store a fault to recover from.
func (s *States) storeError(err error) error {
	if err == nil || s.dir != "" {
		return err
	}
	return fmt.Errorf("%w: %w", link.ErrBroken, err)
}

// failure prefers what ended the attempt to the error that followed from it.
func (s *States) failure(workers Workers, err error) error {
	if cause := context.Cause(workers.Context()); cause != nil {
		return cause
	}
	return s.storeError(err)
}

// Due reports whether it is time to save a whole-graph program.
func (s *States) Due() bool { return s != nil && !s.noJetStream && time.Now().After(s.nextSave) }

// Save stores what the batch of the slices from one up to another has put in
// the workers' residual, whose records are keyed for this grain.
func (s *States) Save(ctx context.Context, workers Workers, from, to, grain int) error {
	start := time.Now()
	if ok, err := s.connect(ctx); !ok {
		return err
	}
	// The batch may have been saved before and then failed.
	kept := slices.DeleteFunc(s.saved.States, func(other state) bool { return other.Slices > from })
	next := state{Slices: to}
	if len(kept) > 0 {
		next.Number = kept[len(kept)-1].Number + 1
	}
	s.saved.States = kept
	if err := s.store.Save(workers.Context(), next.name(), workers.ExportState); err != nil {
		return s.failure(workers, err)
	}
	s.saved.States, s.saved.Grain = append(kept, next), grain
	s.nextSave = time.Now().Add(max(leastSavePeriod, saveOverhead*time.Since(start)))
	// The one before the newest stays, for a journal whose last mark is torn.
	if s.wholeGraph && len(kept) > 1 {
		s.saved.States = s.saved.States[1:]
		return s.storeError(s.store.Delete(ctx, kept[0].name()))
	}
	return nil
}

// Restore gives workers the saved state of a job of so many units, and returns
// how many of them it covers.
func (s *States) Restore(ctx context.Context, workers Workers, total, grain int) (done int, err error) {
	if s == nil {
		return 0, nil
	}
	usable, err := s.usable(ctx, total, grain)
	if err != nil {
		return 0, err
	}
	if s.saved.States = usable; len(usable) == 0 {
		return 0, nil
	}
	if done = usable[len(usable)-1].Slices; s.wholeGraph {
		usable = usable[len(usable)-1:]
	}
	for _, next := range usable {
		switch err := s.send(workers, next); {
		case errors.Is(err, checkpoint.ErrDamaged):
			// The next attempt goes on from the states before this one.
			s.saved.States = slices.DeleteFunc(s.saved.States, func(other state) bool { return other.Number >= next.Number })
			return 0, fmt.Errorf("%w: %w", link.ErrBroken, err)
		case err != nil:
			return 0, s.failure(workers, err)
		}
	}
	return done, nil
}

func (s *States) usable(ctx context.Context, total, grain int) (usable []state, err error) {
	if len(s.saved.States) == 0 || s.saved.Grain != grain {
		return nil, nil
	}
	if ok, err := s.connect(ctx); !ok {
		return nil, err
	}
	for _, next := range s.saved.States {
		switch stored, err := s.store.Has(ctx, next.name()); {
		case err != nil:
			return nil, s.storeError(err)
		case stored && next.Slices < total:
			usable = append(usable, next)
		case !s.wholeGraph:
			return usable, nil
		}
	}
	return usable, nil
}

func (s *States) send(workers Workers, saved state) error {
	stored, err := s.store.Load(workers.Context(), saved.name())
	if err != nil {
		return err
	}
	defer func() { _ = stored.Close() }() // it was only read
	return workers.RestoreState(stored)
}

func (s *States) drop(ctx context.Context) {
	if s == nil || s.store == nil {
		return
	}
	ctx, stop := context.WithTimeout(ctx, 2*time.Second)
	defer stop()
	if err := s.store.Destroy(ctx); err != nil {
		s.log.Warn(fmt.Sprintf("cannot remove bucket %s from the NATS server: %v", s.saved.Bucket, err))
	}
	s.store = nil
}

func (s *States) close() {
	if s == nil || s.server == nil {
		return
	}
	if s.conn != nil {
		s.conn.Close()
	}
	s.server.Close()
}
