package broker

import (
	"fmt"
	"math"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// never stands in for "no time limit" where zero would mean a default. A link
// within one process cannot die, but the process can be suspended for hours.
const never = 10 * 365 * 24 * time.Hour

// An Embedded is a NATS server that only this process can reach.
type Embedded struct {
	server *server.Server
}

// Embed starts a server that opens no port, handles no signal and logs
// nothing.
func Embed() (*Embedded, error) {
	options := embeddedOptions()
	options.DontListen = true
	s, err := start(options, nil)
	if err != nil {
		return nil, fmt.Errorf("cannot start the embedded NATS server: %w", err)
	}
	return &Embedded{server: s}, nil
}

func embeddedOptions() *server.Options {
	return &server.Options{
		PingInterval: never,
		// The senders' credit windows bound what is pending. A limit here
		// could only stall them or drop a connection.
		MaxPending:    math.MaxInt64,
		WriteDeadline: never,
	}
}

// Dial is a [Dialer].
func (e *Embedded) Dial(name string, extra ...nats.Option) (*nats.Conn, error) {
	conn, err := nats.Connect("", append([]nats.Option{
		nats.InProcessServer(e.server),
		nats.Name(name),
		nats.NoReconnect(),
		nats.Timeout(never),
		nats.PingInterval(never),
		nats.FlusherTimeout(0),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}), // the default prints
	}, extra...)...)
	if err != nil {
		return nil, fmt.Errorf("cannot connect to the embedded NATS server: %w", err)
	}
	return conn, nil
}

// Close stops the server and ends its connections.
func (e *Embedded) Close() { stop(e.server) }
