package checkpoint

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/volley/volley/internal/link"
)

// ErrRefused matches the errors of a server that can be reached, and will not
// keep states. Asking again is of no use.
var ErrRefused = errors.New("the NATS server does not keep the job's state")

var errNoJetStream = fmt.Errorf("%w: it has no JetStream (start nats-server with --jetstream, or use `volley broker`)", ErrRefused)

const (
	// patience covers a restart of the broker, or a NATS cluster's elections.
	patience  = 30 * time.Second
	retryWait = 200 * time.Millisecond
	// A cluster without a leader drops requests unanswered, so the first try
	// is short. Later ones get longer, in case the server's disk is slow.
	firstTry = 2 * time.Second
)

// The server's codes.
const (
	clusterIncomplete jetstream.ErrorCode = 10004
	noLeader          jetstream.ErrorCode = 10008
	notLeader         jetstream.ErrorCode = 10009
	storeFailed       jetstream.ErrorCode = 10077 // also for a stream that has reached its size
	sizeRequired      jetstream.ErrorCode = 10113
	streamOffline     jetstream.ErrorCode = 10118
)

// persist repeats a request while JetStream is away, and tells a refusal from a
// broken link.
func (s *objectStore) persist(ctx context.Context, request func(context.Context) error) error {
	conn := s.js.Conn()
	start, reconnects, earlier := time.Now(), conn.Stats().Reconnects, conn.LastError()
	for timeout := firstTry; ; {
		try, cancel := link.WithTimeout(ctx, conn, timeout)
		err := request(try)
		if err != nil && try.Err() != nil {
			err = context.DeadlineExceeded
			timeout += time.Second
		}
		cancel()
		switch {
		case err == nil || isMissing(err):
			return err
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case !isTransient(err):
			return asRefusal(err)
		}
		// The server reports a forbidden subject to the connection, not to the request.
		if last := conn.LastError(); errors.Is(last, nats.ErrPermissionViolation) && !errors.Is(last, earlier) {
			return fmt.Errorf("%w: %w", ErrRefused, last)
		}
		late := time.Since(start) > patience
		switch linkHeld := conn.IsConnected() && conn.Stats().Reconnects == reconnects; {
		case linkHeld && lacksJetStream(conn, err):
			return errNoJetStream
		case linkHeld && late:
			return fmt.Errorf("%w: JetStream did not answer for %v", ErrRefused, patience)
		case late:
			return fmt.Errorf("JetStream was out of reach for %v: %w", patience, err)
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(retryWait):
		}
	}
}

// lacksJetStream judges a request that got no answer. A node without JetStream
// passes requests on to nodes that have it; in NATS 2.9, also if there are none.
// A lone server turns JetStream off when its disk is full.
func lacksJetStream(conn *nats.Conn, err error) bool {
	announced, _ := conn.ConnectedServerJetStream()
	if errors.Is(err, nats.ErrNoResponders) {
		return !announced || conn.ConnectedClusterName() == ""
	}
	return !announced && errors.Is(err, context.DeadlineExceeded)
}

func asRefusal(err error) error {
	if hasCode(err, jetstream.JSErrCodeJetStreamNotEnabled, jetstream.JSErrCodeJetStreamNotEnabledForAccount) {
		return errNoJetStream
	}
	if answer, ok := errors.AsType[*jetstream.APIError](err); ok {
		return refusal{answer}
	}
	return err
}

// A refusal is one in the server's own words.
type refusal struct{ answer *jetstream.APIError }

func (r refusal) Unwrap() []error { return []error{ErrRefused, r.answer} }

func (r refusal) Error() string {
	return fmt.Sprintf("%v: %s (JetStream error %d)", ErrRefused, r.answer.Description, r.answer.ErrorCode)
}

func isTransient(err error) bool {
	for _, transient := range []error{
		context.DeadlineExceeded, nats.ErrTimeout, nats.ErrNoResponders, nats.ErrDisconnected,
		nats.ErrReconnectBufExceeded, jetstream.ErrNoStreamResponse,
	} {
		if errors.Is(err, transient) {
			return true
		}
	}
	return hasCode(err, clusterIncomplete, noLeader, notLeader, streamOffline)
}

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	var answer *jetstream.APIError
	return errors.As(err, &answer) && slices.Contains(codes, answer.ErrorCode)
}
