package checkpoint

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// patience covers a restart of the broker, or a NATS cluster's elections.
	patience  = 30 * time.Second
	retryWait = 200 * time.Millisecond
	// A cluster without a leader drops requests unanswered, so the first try
	// is short. Later ones get longer, in case the link is merely slow.
	firstTry = 2 * time.Second

	// noLeader is the server's code for a cluster that is holding an election.
	noLeader jetstream.ErrorCode = 10008
)

// persist repeats a request while JetStream is away.
func persist(ctx context.Context, request func(context.Context) error) error {
	giveUp := time.Now().Add(patience)
	for timeout := firstTry; ; {
		try, cancel := context.WithTimeout(ctx, timeout)
		err := request(try)
		if try.Err() != nil {
			timeout += time.Second
		}
		cancel()
		if !isTransient(err) {
			return err
		}
		if time.Now().After(giveUp) {
			return fmt.Errorf("JetStream did not answer for %v: %w", patience, err)
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(retryWait):
		}
	}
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
	return hasCode(err, noLeader)
}

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	var refusal *jetstream.APIError
	return errors.As(err, &refusal) && slices.Contains(codes, refusal.ErrorCode)
}
