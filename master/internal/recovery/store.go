package recovery

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/volley/volley/internal/checkpoint"
	"github.com/volley/volley/internal/link"
)

// How long a bucket outlives its master. Only with a checkpoint can another run use it.
const (
	resumableLifetime = 7 * 24 * time.Hour
	orphanLifetime    = time.Hour
)

// A store is where a job's states go: a bucket on a cluster's broker, or else
// the checkpoint's folder. A broker may refuse, and the job then does without.
type store struct {
	checkpoint.States // nil until opened

	conn        *nats.Conn // nil in a local run
	dir, bucket string
	log         *slog.Logger

	stale      bool // it must be opened again
	refused    bool
	reconnects uint64 // of conn, at the last refusal
}

func (s *store) lifetime() time.Duration {
	if s.dir == "" {
		return orphanLifetime
	}
	return resumableLifetime
}

func (s *store) open(ctx context.Context) error {
	switch {
	case s.conn == nil && s.States == nil:
		s.States = checkpoint.OpenFolder(s.dir, s.bucket)
	case s.conn != nil && (s.States == nil || s.stale):
		bucket, err := checkpoint.OpenBucket(ctx, s.conn, s.bucket, s.lifetime())
		if err != nil {
			return err
		}
		if s.States != nil {
			s.Close()
		}
		s.States, s.stale = bucket, false
	}
	return nil
}

// refuses holds from a refusal until the next connection, as the server may
// have been shutting down.
func (s *store) refuses() bool { return s.refused && s.conn.Stats().Reconnects == s.reconnects }

// judge returns nil for a refusal, and makes other trouble with a broker a fault
// to recover from.
func (s *store) judge(err error) error {
	switch {
	case err == nil || s.conn == nil:
		return err
	case !errors.Is(err, checkpoint.ErrRefused):
		return retryable{fmt.Errorf("the store of saved states failed: %w", err)}
	case !s.refused:
		s.log.Warn(fmt.Sprintf("%v; the job goes on, but a lost process may cost all the work so far", err))
	}
	s.refused, s.stale, s.reconnects = true, true, s.conn.Stats().Reconnects
	return nil
}

// A retryable failure is met like a broken link.
type retryable struct{ error }

func (r retryable) Unwrap() []error { return []error{r.error, link.ErrBroken} }

func (s *store) destroy(ctx context.Context) {
	if s.conn == nil {
		_ = s.open(ctx) // a folder cannot fail to, and may hold an earlier run's states
	}
	if s.States == nil {
		return
	}
	ctx, stop := context.WithTimeout(ctx, 2*time.Second)
	defer stop()
	switch err := s.Destroy(ctx); {
	case err == nil || s.refused:
	case s.conn == nil:
		s.log.Warn(err.Error())
	default:
		s.log.Warn(fmt.Sprintf("cannot remove bucket %s from the NATS server: %v; its states expire after %s", s.bucket, err, s.expiry()))
	}
	s.States = nil
}

func (s *store) close() {
	if s.States == nil {
		return
	}
	if s.Close(); s.conn != nil {
		s.log.Info(fmt.Sprintf("the workers' saved state stays in bucket %s on the NATS server, and expires after %s", s.bucket, s.expiry()))
	}
	s.States = nil
}

func (s *store) expiry() string { return time.Now().Add(s.lifetime()).Format("2006-01-02 15:04 MST") }
