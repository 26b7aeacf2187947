// Package cluster is the master's side of its workers. A [Network] finds worker
// processes, a [Fleet] forms them into groups that each hold a copy of the graph,
// and each [Team] of a group's threads takes orders over a link of its own.
package cluster

import (
	"context"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/broker"
)

const connectionName = "volley master"

// A Network is the master's connection and, in a local run, the embedded server
// behind it.
type Network struct {
	conn   *nats.Conn
	server *broker.Embedded

	reconnects  uint64
	reconnected time.Time // when the last of them was noticed
}

// Dial connects to a cluster's broker.
func Dial(server configs.Server, log *slog.Logger) (*Network, error) {
	dial, err := broker.Remote(server, log)
	if err != nil {
		return nil, err
	}
	conn, err := dial(connectionName)
	if err != nil {
		return nil, err
	}
	return &Network{conn: conn}, nil
}

// Embed starts a server for workers in this process.
func Embed() (*Network, error) {
	server, err := broker.Embed()
	if err != nil {
		return nil, err
	}
	conn, err := server.Dial(connectionName)
	if err != nil {
		server.Close()
		return nil, err
	}
	return &Network{conn: conn, server: server}, nil
}

// Conn returns the master's connection.
func (n *Network) Conn() *nats.Conn { return n.conn }

// Close ends the connection, and the server if it is embedded.
func (n *Network) Close() {
	n.conn.Close()
	if n.server != nil {
		n.server.Close()
	}
}

// Sleep pauses, unless ctx ends first.
func Sleep(ctx context.Context, pause time.Duration) error {
	select {
	case <-time.After(pause):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
