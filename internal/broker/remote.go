package broker

import (
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/fault"
)

const (
	connectTimeout = 4 * time.Second
	reconnectWait  = 200 * time.Millisecond
	// A link is dead once so many pings are unanswered, or a write has been
	// stuck for as long.
	pingInterval = time.Second
	lostPings    = 4
	// reconnectBuffer lets commands outlive a short break. Frames that do not
	// fit are refused, and their batch is run again.
	reconnectBuffer = 1 << 20
)

// Remote returns a dialer for the given servers. A first connection that fails
// is an error; after that the connection is mended for ever, to any server of
// the same NATS cluster. log may be nil.
func Remote(settings configs.Server, log *slog.Logger) (Dialer, error) {
	if settings.URL == "" {
		return nil, fault.Inputf("--server is needed, as in --server nats://%s", DefaultAddress)
	}
	if err := checkURLs(settings.URL); err != nil {
		return nil, err
	}
	credentials, err := clientCredentials(settings)
	if err != nil {
		return nil, err
	}
	return func(name string, extra ...nats.Option) (*nats.Conn, error) {
		options := append(resilience(orDiscard(log)), nats.Name(name))
		options = append(append(options, credentials...), extra...)
		conn, err := nats.Connect(settings.URL, options...)
		if err != nil {
			return nil, connectError(settings.URL, err)
		}
		return conn, nil
	}, nil
}

func resilience(log *slog.Logger) []nats.Option {
	return []nats.Option{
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
		nats.ErrorHandler(warnOnChange(log)),
	}
}

// warnOnChange logs a connection's errors, but not one that only repeats the
// last: a refused reconnection comes back five times a second.
func warnOnChange(log *slog.Logger) nats.ErrHandler {
	var last string
	return func(_ *nats.Conn, _ *nats.Subscription, err error) {
		if err.Error() != last {
			last = err.Error()
			log.Warn("trouble with the NATS server", "cause", err)
		}
	}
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

func connectError(urls string, err error) error {
	where := urls[strings.LastIndex(urls, "@")+1:] // credentials come before an @
	text := strings.ToLower(err.Error())
	switch {
	case strings.Contains(text, "authorization") || strings.Contains(text, "authentication"):
		return fmt.Errorf("the NATS server at %s refused authorization; check --token, --user and --password, --creds or --nkey", where)
	case strings.Contains(text, "tls") || errors.Is(err, nats.ErrSecureConnWanted):
		return fmt.Errorf("no TLS connection to the NATS server at %s; check --tlsca, --tlscert and --tlskey: %w", where, err)
	default:
		return fmt.Errorf("cannot reach a NATS server at %s; check --server, or start one with `volley broker`: %w", where, err)
	}
}
