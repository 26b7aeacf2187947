package broker

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/dirlock"
	"github.com/volley/volley/internal/fault"
)

// DefaultAddress is loopback, on the port that NATS clients assume.
const DefaultAddress = "127.0.0.1:4222"

const (
	// maxPending is what may wait for one slow client before it is dropped.
	maxPending = 256 << 20
	// writeDeadline is how long a client may take nothing at all. Clients
	// notice a dead peer by themselves, far sooner.
	writeDeadline = time.Minute
	// handshakeTimeout allows for a machine whose cores are all at work.
	handshakeTimeout = 10 * time.Second
)

// Config says how a broker listens.
type Config struct {
	// Address is HOST:PORT. Port 0 picks a free one.
	Address string
	// Store is JetStream's folder. Empty means one that goes with the broker.
	Store string
	// Credentials are what clients must show. TLSCert and TLSKey are the
	// broker's own; TLSCA asks clients for a certificate signed by it. NKey
	// may name a public key. URL is not used.
	Credentials configs.Server
	Log         *slog.Logger
}

// A Listener is a NATS server with JetStream on a TCP port.
type Listener struct {
	server    *server.Server
	lock      io.Closer
	temporary string
}

// Listen starts a broker. One that other machines can reach must have credentials.
func Listen(config Config) (*Listener, error) {
	options, err := listenOptions(config)
	if err != nil {
		return nil, err
	}
	var l Listener
	if config.Store == "" {
		if l.temporary, err = os.MkdirTemp("", "volley-broker-"); err != nil {
			return nil, fmt.Errorf("cannot make a store (--store chooses its folder): %w", err)
		}
		options.StoreDir = l.temporary
	}
	if l.lock, err = dirlock.Lock("--store", options.StoreDir); err != nil {
		return nil, errors.Join(err, os.RemoveAll(l.temporary))
	}
	if l.server, err = start(options, config.Log); err != nil {
		return nil, errors.Join(fmt.Errorf("cannot start the broker; check --listen and --store: %w", err), l.freeStore())
	}
	return &l, nil
}

// bind makes a server listen on HOST:PORT, and returns the host's address.
func bind(options *server.Options, hostPort string) (net.IP, error) {
	address, err := net.ResolveTCPAddr("tcp", hostPort)
	if err != nil {
		return nil, fault.Inputf("--listen must be HOST:PORT, such as %s: %w", DefaultAddress, err)
	}
	options.Host, options.Port = "0.0.0.0", cmp.Or(address.Port, server.RANDOM_PORT)
	if address.IP != nil {
		// The address that was judged is the one to bind, not a name that
		// might resolve differently the next time.
		options.Host = (&net.IPAddr{IP: address.IP, Zone: address.Zone}).String()
	}
	return address.IP, nil
}

func listenOptions(config Config) (*server.Options, error) {
	options := &server.Options{
		StoreDir:      config.Store,
		MaxPending:    maxPending,
		WriteDeadline: writeDeadline,
		WriteTimeout:  server.WriteTimeoutPolicyRetry,
		AuthTimeout:   handshakeTimeout.Seconds(),
		TLSTimeout:    handshakeTimeout.Seconds(),
	}
	host, err := bind(options, config.Address)
	if err != nil {
		return nil, err
	}
	if err := demandCredentials(options, config.Credentials); err != nil {
		return nil, err
	}
	guarded := options.Authorization != "" || options.Password != "" || options.Nkeys != nil || options.TLSVerify
	if !guarded && !host.IsLoopback() {
		return nil, fault.Inputf("--listen %s would let anyone on the network read graphs and run jobs; set credentials "+
			"with --token, --user and --password, --nkey or --tlsca", net.JoinHostPort(options.Host, strconv.Itoa(max(options.Port, 0))))
	}
	return options, nil
}

// URL returns what clients give as --server.
func (l *Listener) URL() string { return l.server.ClientURL() }

// Close stops the broker, and removes its store if that was temporary.
func (l *Listener) Close() error {
	stop(l.server)
	return l.freeStore()
}

func (l *Listener) freeStore() error {
	return errors.Join(l.lock.Close(), os.RemoveAll(l.temporary))
}
