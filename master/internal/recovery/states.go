package recovery

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/volley/volley/internal/checkpoint"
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
	// Number is random, so that no mark can mean a state that a later run saved.
	Number int
	Slices int
}

func (s state) name() string { return fmt.Sprint("state-", s.Number) }

// Workers are those whose state is kept.
type Workers interface {
	// Context ends with the attempt.
	Context() context.Context
	RestoreState(io.Reader) error
}

// Holders are the workers that have the state of the current batch.
type Holders interface {
	Workers
	ExportState(io.Writer) error
}

// States keeps what workers hold from one batch to the next, or in the course
// of a whole-graph program. A nil States keeps nothing.
type States struct {
	saved      *savedStates
	wholeGraph bool
	store      store
	nextSave   time.Time
}

// KeepStates is for a job whose workers hold state. remote is the connection to
// a cluster's broker, or nil. On a cluster state is saved even without a
// checkpoint, since workers can be lost.
func (c *Checkpointer) KeepStates(remote *nats.Conn, wholeGraph bool) *States {
	if remote == nil && c.journal == nil {
		return nil
	}
	c.states = &States{
		saved: &c.last.savedStates, wholeGraph: wholeGraph, nextSave: time.Now().Add(leastSavePeriod),
		store: store{conn: remote, dir: c.dir, bucket: c.last.Bucket, log: c.log},
	}
	return c.states
}

// Reconnect is for after a fault, as the broker may have lost its store.
func (s *States) Reconnect() {
	if s != nil {
		s.store.stale = true
	}
}

// Due reports whether it is time to save a whole-graph program.
func (s *States) Due() bool { return s != nil && time.Now().After(s.nextSave) && !s.store.refuses() }

// Covers reports whether so many slices are saved, and the next ones can be.
func (s *States) Covers(slice int) bool {
	return s != nil && !s.store.refuses() &&
		(slice == 0 || slices.ContainsFunc(s.saved.States, func(saved state) bool { return saved.Slices == slice }))
}

// Save stores what the batch of the slices from one up to another has put in
// the workers' residual, whose records are keyed for this grain.
func (s *States) Save(ctx context.Context, workers Holders, from, to, grain int) error {
	if s == nil || s.store.refuses() {
		return nil
	}
	// The batch may have been saved before and then failed.
	kept := slices.DeleteFunc(s.saved.States, func(other state) bool { return other.Slices > from })
	if s.saved.States = kept; covered(kept) != from {
		return nil // one that it would add to was refused
	}
	start, next := time.Now(), state{Number: rand.Int(), Slices: to}
	err := s.store.open(ctx)
	if err == nil {
		err = s.store.Save(workers.Context(), next.name(), workers.ExportState)
	}
	if err != nil {
		return s.failure(workers, err)
	}
	s.saved.States, s.saved.Grain = append(s.saved.States, next), grain
	// The one before the newest stays, for a journal whose last mark is torn.
	if s.wholeGraph && len(kept) > 1 {
		s.saved.States = s.saved.States[1:]
		err = s.store.judge(s.store.Delete(ctx, kept[0].name()))
	}
	s.nextSave = time.Now().Add(max(leastSavePeriod, saveOverhead*time.Since(start)))
	return err
}

// covered returns the number of slices whose work is in states.
func covered(states []state) int {
	if len(states) == 0 {
		return 0
	}
	return states[len(states)-1].Slices
}

// failure prefers what ended the attempt to the error that followed from it.
func (s *States) failure(workers Workers, err error) error {
	if cause := context.Cause(workers.Context()); cause != nil {
		return cause
	}
	return s.store.judge(err)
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
	if done = covered(usable); s.wholeGraph {
		usable = usable[len(usable)-1:]
	}
	for _, next := range usable {
		switch err := s.send(workers, next); {
		case errors.Is(err, checkpoint.ErrDamaged), errors.Is(err, checkpoint.ErrRefused), errors.Is(err, fs.ErrNotExist):
			// The next attempt goes on from the states before this one.
			s.saved.States = s.saved.States[:slices.Index(s.saved.States, next)]
			return 0, retryable{err}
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
	if err := s.store.open(ctx); err != nil {
		return nil, s.store.judge(err)
	}
	for _, next := range s.saved.States {
		switch stored, err := s.store.Has(ctx, next.name()); {
		case err != nil:
			return nil, s.store.judge(err)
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
	if s != nil {
		s.store.destroy(ctx)
	}
}

func (s *States) close() {
	if s != nil {
		s.store.close()
	}
}
