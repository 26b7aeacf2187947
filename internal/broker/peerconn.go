package broker

import (
	"bytes"
	"crypto/tls"
	"errors"
	"net"
	"time"

	"github.com/nats-io/nats.go"
)

// peerTimeout bounds each of a dial, a handshake and a check. The job waits for
// them, and has the broker to fall back on.
const peerTimeout = 3 * time.Second

var errOtherCertificate = errors.New("its certificate is not the one that the worker announced")

// A PeerConn is a connection to another worker's [PeerServer]. Once broken, it stays so.
type PeerConn struct {
	*nats.Conn
	socket net.Conn
}

// DialPeer connects to a worker that has admitted those who know secret.
func DialPeer(address PeerAddress, secret string) (*PeerConn, error) {
	socket, err := watchingDialer{peerTimeout}.Dial("tcp", address.HostPort)
	if err != nil {
		return nil, err
	}
	options := []nats.Option{
		nats.SetCustomDialer(dialed{socket}),
		nats.SkipHostLookup(),
		nats.UserInfo(address.Name, secret),
		nats.NoReconnect(),
		nats.Timeout(peerTimeout),
		nats.PingInterval(pingInterval),
		nats.MaxPingsOutstanding(lostPings),
		nats.FlusherTimeout(0),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}), // the default prints
	}
	if address.Fingerprint != nil {
		options = append(options, nats.Secure(pinned(address.Fingerprint)))
	}
	conn, err := nats.Connect("", options...)
	if err != nil {
		_ = socket.Close() // nats.go may have done so
		return nil, err
	}
	return &PeerConn{conn, socket}, nil
}

// dialed hands nats.go a socket that is open already.
type dialed struct{ socket net.Conn }

func (d dialed) Dial(_, _ string) (net.Conn, error) { return d.socket, nil }

// pinned trusts one certificate, whatever its names, dates and issuer.
func pinned(fingerprint []byte) *tls.Config {
	return &tls.Config{
		MinVersion:         tls.VersionTLS13,
		InsecureSkipVerify: true,
		VerifyConnection: func(state tls.ConnectionState) error {
			if !bytes.Equal(fingerprintOf(state.PeerCertificates[0].Raw), fingerprint) {
				return errOtherCertificate
			}
			return nil
		},
	}
}

// Works reports whether all that was sent arrives soon. If not, it closes the connection.
func (c *PeerConn) Works() bool {
	giveUp := time.AfterFunc(peerTimeout, c.Close)
	if err := c.FlushTimeout(2 * peerTimeout); giveUp.Stop() && err == nil {
		return true
	}
	c.Close()
	return false
}

// Close does not wait for what is unsent, and frees a sender that is stuck.
func (c *PeerConn) Close() {
	_ = c.socket.Close() // a stuck write holds the lock of nats.go
	c.Conn.Close()
}
