package link

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
)

// maxBacklog bounds the wait behind data that is still moving.
const maxBacklog = 10 * time.Minute

// WithTimeout is [context.WithTimeout] for an answer that comes over conn. Its
// clock stands still while conn works off a backlog, so a slow link has time for
// several round trips. On a fast link or a broken one it runs as usual.
// When the time is up, the context's cause is [context.DeadlineExceeded].
func WithTimeout(ctx context.Context, conn *nats.Conn, timeout time.Duration) (context.Context, context.CancelFunc) {
	// Some of nats.go's calls put a short deadline on a context that has none.
	ctx, stop := context.WithTimeout(ctx, timeout+maxBacklog)
	ctx, expire := context.WithCancelCause(ctx)
	go func() {
		for left := timeout; left > 0; left -= heartbeatPeriod {
			select {
			case <-time.After(min(left, heartbeatPeriod)):
				// nats.go keeps its callers waiting while it tries to reconnect.
				if start := time.Now(); !catchUp(ctx, conn) {
					left -= time.Since(start)
				}
			case <-ctx.Done():
				return
			}
		}
		expire(context.DeadlineExceeded)
	}()
	return ctx, stop
}

// catchUp returns once all that was queued between conn and its server, either
// way, has arrived. It reports false if the connection is down instead.
func catchUp(ctx context.Context, conn *nats.Conn) bool {
	// A ping made while the connection is down would wait for its return.
	down := conn.StatusChanged(nats.RECONNECTING)
	defer conn.RemoveStatusListener(down)
	if !conn.IsConnected() {
		return false
	}
	ctx, stop := context.WithTimeout(ctx, maxBacklog)
	defer stop()
	go func() {
		_ = conn.FlushWithContext(ctx) // a failure ends the wait just as well
		stop()
	}()
	select {
	case <-down:
		return false
	case <-ctx.Done():
		return conn.IsConnected()
	}
}

// repeatAfter is how long a request may go unanswered before it is sent again.
const repeatAfter = 500 * time.Millisecond

// Request sends a request, which must be harmless to repeat, until it is
// answered or ctx ends. A late answer to an earlier copy counts.
func Request(ctx context.Context, conn *nats.Conn, subject string, body []byte) ([]byte, error) {
	answers, err := conn.SubscribeSync(conn.NewInbox())
	if err != nil {
		return nil, err
	}
	defer func() { _ = answers.Unsubscribe() }() // fails only on a closed connection
	for ctx.Err() == nil {
		_ = conn.PublishRequest(subject, answers.Subject, body) // as good as lost on the way
		waiting, stop := context.WithTimeout(ctx, repeatAfter)
		answer, err := answers.NextMsgWithContext(waiting)
		stop()
		switch {
		case err == nil:
			return answer.Data, nil
		case errors.Is(err, nats.ErrNoResponders): // the other side may be reconnecting
			time.Sleep(repeatAfter / 10)
		case !errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil:
			return nil, err
		}
	}
	return nil, context.Cause(ctx)
}
