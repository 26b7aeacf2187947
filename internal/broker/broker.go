// Package broker starts NATS servers and connects to them. [Embed] serves the
// workers of one process, [Listen] those of a cluster, and [Remote] reaches a
// server that runs elsewhere. [ListenForPeers] and [DialPeer] link workers directly.
//
// No error or log line of this package holds a secret.
package broker

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// A Dialer opens a connection that the server will know by name. The extra
// options are applied last, so they overrule the dialer's own.
type Dialer func(name string, extra ...nats.Option) (*nats.Conn, error)

// JetStream hands every write to the system before it acknowledges it, which
// is enough to survive a kill. Syncing each one as well halves its speed.
const syncInterval = time.Second

// start runs a server and returns once it accepts connections.
func start(options *server.Options, log *slog.Logger) (*server.Server, error) {
	options.NoSigs = true
	options.JetStream = options.StoreDir != ""
	options.SyncInterval = syncInterval
	options.NoSystemAccount = !options.JetStream
	s, err := server.NewServer(options)
	if err != nil {
		return nil, err
	}
	logger := &serverLog{log: orDiscard(log)}
	s.SetLogger(logger, false, false)
	s.Start()
	if err := logger.failure(); err != nil {
		stop(s)
		return nil, err
	}
	return s, nil
}

func stop(s *server.Server) {
	s.Shutdown()
	s.WaitForShutdown()
}

func orDiscard(log *slog.Logger) *slog.Logger {
	if log == nil {
		return slog.New(slog.DiscardHandler)
	}
	return log
}

// serverLog passes a server's log on to slog. It keeps fatal errors instead,
// because the server has no other way to say that it did not start.
type serverLog struct {
	log *slog.Logger

	mu    sync.Mutex
	fatal error
}

func (l *serverLog) Fatalf(format string, args ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.fatal = errors.Join(l.fatal, fmt.Errorf(format, args...))
}

func (l *serverLog) failure() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.fatal
}

func (l *serverLog) Errorf(format string, args ...any)  { l.print(slog.LevelWarn, format, args) }
func (l *serverLog) Warnf(format string, args ...any)   { l.print(slog.LevelDebug, format, args) }
func (l *serverLog) Noticef(format string, args ...any) { l.print(slog.LevelDebug, format, args) }

// Debugging and tracing lines quote what clients send, credentials included.
func (*serverLog) Debugf(string, ...any) {}
func (*serverLog) Tracef(string, ...any) {}

func (l *serverLog) print(level slog.Level, format string, args []any) {
	if ctx := context.Background(); l.log.Enabled(ctx, level) {
		l.log.Log(ctx, level, fmt.Sprintf(format, args...))
	}
}
