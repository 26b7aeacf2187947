package broker

import (
	"errors"
	"log/slog"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/fault"
)

const (
	connectTimeout = 4 * time.Second
	reconnectWait  = 200 * time.Millisecond
	// Pings give a [watchedConn] something to hear. They queue behind data, so
	// their own limit is only for a link that is dead in one direction.
	pingInterval = time.Second
	lostPings    = 120
	// reconnectBuffer lets commands outlive a short break. Frames that do not
	// fit are refused, and their batch is run again.
	reconnectBuffer = 1 << 20
)

// Remote returns a dialer for the given servers. A first connection that fails
// is an error; after that the connection is mended for ever, to any server of
// the same NATS cluster. Each connection, and each mending, reads the files
// of the credentials anew. log may be nil.
func Remote(settings configs.Server, log *slog.Logger) (Dialer, error) {
	if settings.URL == "" {
		return nil, fault.Inputf("--server is needed, as in --server nats://%s", DefaultAddress)
	}
	if err := checkURLs(settings.URL); err != nil {
		return nil, err
	}
	credentials, err := loadCredentials(settings)
	if err != nil {
		return nil, err
	}
	var first atomic.Pointer[nats.Conn]
	return func(name string, extra ...nats.Option) (*nats.Conn, error) {
		var opened atomic.Pointer[nats.Conn]
		explain := func(err error) error { return connectError(settings.URL, credentials, err) }
		options := append(resilience(orDiscard(log), explain), nats.Name(name))
		options = append(append(options, credentials.clientOptions(&opened)...), extra...)
		conn, err := nats.Connect(settings.URL, options...)
		// The servers that were named may be down, and others of their cluster known.
		if earlier := first.Load(); err != nil && earlier != nil && earlier.IsConnected() && (errors.Is(err, nats.ErrNoServers) || isAway(err)) {
			conn, err = nats.Connect(earlier.ConnectedUrl(), options...)
		}
		if err != nil {
			return nil, explain(err)
		}
		first.CompareAndSwap(nil, conn)
		opened.Store(conn)
		return conn, nil
	}, nil
}

func resilience(log *slog.Logger, explain func(error) error) []nats.Option {
	warn := warnOnChange(log)
	return []nats.Option{
		nats.SetCustomDialer(watchingDialer{connectTimeout}),
		nats.Timeout(connectTimeout),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(reconnectWait),
		nats.ReconnectJitter(reconnectWait/4, reconnectWait/4),
		nats.ReconnectBufSize(reconnectBuffer),
		nats.IgnoreAuthErrorAbort(),
		nats.PingInterval(pingInterval),
		nats.MaxPingsOutstanding(lostPings),
		nats.FlusherTimeout(lostPings * pingInterval),
		nats.ReconnectOnFlusherError(),
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			log.Warn("lost the NATS server; reconnecting", "cause", err)
		}),
		nats.ReconnectHandler(func(conn *nats.Conn) {
			log.Info("reconnected to the NATS server", "address", conn.ConnectedAddr())
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if !deniesJetStream(err) { // the store of saved states reports that itself
				warn(err)
			}
		}),
		nats.ReconnectErrHandler(func(_ *nats.Conn, err error) {
			if !isAway(err) && !isUnauthorized(err) { // both have been reported
				warn(explain(err))
			}
		}),
	}
}

// warnOnChange logs a connection's errors, but not one that only repeats the
// last: a refused reconnection comes back five times a second.
func warnOnChange(log *slog.Logger) func(error) {
	var last string
	return func(err error) {
		if err.Error() != last {
			last = err.Error()
			log.Warn("trouble with the NATS server", "cause", err)
		}
	}
}

func deniesJetStream(err error) bool {
	return errors.Is(err, nats.ErrPermissionViolation) && (strings.Contains(err.Error(), `"$JS.`) || strings.Contains(err.Error(), `"$O.`))
}

// checkURLs refuses what the client would refuse with an error that quotes the
// URL, or would misread so that part of a secret becomes the host's name.
func checkURLs(list string) error {
	for text := range strings.SplitSeq(list, ",") {
		text = strings.TrimSpace(text)
		if !strings.Contains(text, "://") {
			text = "nats://" + text
		}
		u, err := url.Parse(text)
		if err != nil || u.Hostname() == "" || strings.Contains(u.Path+u.RawQuery+u.Fragment, "@") {
			return fault.Inputf("--server must look like nats://HOST:PORT, with commas between servers; " +
				"a secret with special characters goes in --token or --password")
		}
		switch u.Scheme {
		case "nats", "tls", "ws", "wss":
		default:
			return fault.Inputf("--server must start with nats://, tls://, ws:// or wss://")
		}
	}
	return nil
}
