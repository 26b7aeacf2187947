package checkpoint

import (
	"context"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/volley/volley/internal/link"
)

const maxRenewalPeriod = 10 * time.Minute

// A lease keeps a bucket's states from expiring while their job runs.
//
// JetStream drops each message at the stream's maximum age, and a job may need
// its very first state until it ends. So the lease keeps raising that age to the
// bucket's own plus a lifetime. When the process ends, the age stays.
type lease struct {
	stop context.CancelFunc
	done chan struct{}
}

func holdLease(ctx context.Context, s *objectStore, lifetime time.Duration) *lease {
	info := s.stream.CachedInfo()
	serverTime := info.TimeStamp
	if serverTime.IsZero() { // before NATS 2.10
		serverTime = time.Now()
	}
	// By the wall clock, which also runs while the machine sleeps.
	created := time.Now().Round(0).Add(-max(serverTime.Sub(info.Created), 0))
	period := min(lifetime/4, maxRenewalPeriod)
	renew := func(ctx context.Context) {
		// If no renewal gets through, the job does without its states.
		_ = s.reconfigure(ctx, func(config *jetstream.StreamConfig) error {
			config.MaxAge, config.Duplicates = time.Since(created)+period+lifetime, 0
			return nil
		})
	}
	if s.config.MaxAge < time.Since(created)+lifetime-period { // it was left by an earlier run
		renew(ctx)
	}
	ctx, stop := context.WithCancel(context.WithoutCancel(ctx))
	l := &lease{stop: stop, done: make(chan struct{})}
	go func() {
		defer close(l.done)
		for ticks := time.Tick(period); ; renew(ctx) {
			select {
			case <-ticks:
			case <-ctx.Done():
				return
			}
		}
	}()
	return l
}

func (l *lease) release() {
	l.stop()
	<-l.done
}

// removeExpired deletes the buckets whose lease has ended and whose states have
// all expired. The server keeps them, empty, and counts them against its limits.
func (s *objectStore) removeExpired(ctx context.Context) {
	ctx, stop := link.WithTimeout(ctx, s.js.Conn(), time.Second)
	defer stop()
	for info := range s.js.ListStreams(ctx).Info() {
		ours := strings.HasPrefix(info.Config.Name, streamName(BucketPrefix)) && info.Config.Description == description
		if ours && info.Config.MaxAge > 0 && info.State.Msgs == 0 && time.Since(info.Created) > info.Config.MaxAge {
			_ = s.js.DeleteStream(ctx, info.Config.Name) // the next job tries again
		}
	}
}
