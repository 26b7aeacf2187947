package broker

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"math"
	"net"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/volley/volley/internal/fault"
)

// maxPeerPayload holds a frame. Nothing else passes between workers.
const maxPeerPayload = 64 << 10

// A PeerAddress tells other workers how to reach a [PeerServer].
type PeerAddress struct {
	HostPort string
	// Name tells the server from any other that the address may lead to.
	Name string
	// Fingerprint is the SHA-256 of its certificate, if it takes TLS.
	Fingerprint []byte `json:",omitempty"`
}

// A PeerServer is the NATS server at which a worker takes other workers' frames.
// It admits nobody from outside its process until [PeerServer.Admit].
type PeerServer struct {
	Embedded
	listening, advertised string
	fingerprint           []byte
	gate                  *gate
}

// ListenForPeers starts a server on HOST:PORT. Peers are told to dial advertise,
// unless that is empty.
func ListenForPeers(listen, advertise string) (*PeerServer, error) {
	if advertise != "" {
		host, port, err := net.SplitHostPort(advertise)
		if number, _ := strconv.ParseUint(port, 10, 32); err != nil || number == 0 || number > math.MaxUint16 || isWildcard(host) {
			return nil, fault.Inputf("--advertise must be the HOST:PORT at which other workers reach this one, such as 10.0.0.2:4223")
		}
	}
	p := &PeerServer{listening: listen, advertised: advertise, gate: &gate{name: rand.Text(), ownToken: rand.Text()}}
	return p, p.listen(nil)
}

func isWildcard(host string) bool { return host == "" || net.ParseIP(host).IsUnspecified() }

func (p *PeerServer) listen(config *tls.Config) (err error) {
	options := embeddedOptions()
	if _, err := bind(options, p.listening); err != nil {
		return err
	}
	options.CustomClientAuthentication, options.MaxPayload = p.gate, maxPeerPayload
	options.AuthTimeout, options.TLSTimeout = handshakeTimeout.Seconds(), handshakeTimeout.Seconds()
	options.TLS, options.TLSConfig = config != nil, config
	s, err := start(options, nil)
	if err != nil {
		return fmt.Errorf("cannot take frames at --listen %s: %w", p.listening, err)
	}
	p.server, p.listening = s, net.JoinHostPort(options.Host, strconv.Itoa(options.Port)) // the server fills in a port that it chose
	return nil
}

// UsesTLS reports whether a connection is encrypted.
func UsesTLS(conn *nats.Conn) bool {
	_, err := conn.TLSConnectionState()
	return err == nil
}

// RequireTLS makes the server take only TLS from now on, with a certificate that
// never leaves this process's memory. Nobody may be connected.
func (p *PeerServer) RequireTLS() error {
	if p.fingerprint != nil {
		return nil
	}
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		return err
	}
	template := &x509.Certificate{NotBefore: time.Now(), NotAfter: time.Now().Add(never)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	if err != nil {
		return err
	}
	stop(p.server)
	err = p.listen(&tls.Config{MinVersion: tls.VersionTLS13, Certificates: []tls.Certificate{{Certificate: [][]byte{certificate}, PrivateKey: private}}})
	if err == nil {
		p.fingerprint = fingerprintOf(certificate)
	}
	return err
}

func fingerprintOf(certificate []byte) []byte {
	sum := sha256.Sum256(certificate)
	return sum[:]
}

// Address returns what peers dial. A server that listens on all interfaces names
// the one by which its process reaches the broker.
func (p *PeerServer) Address(broker *nats.Conn) PeerAddress {
	address := PeerAddress{HostPort: p.advertised, Name: p.gate.name, Fingerprint: p.fingerprint}
	if address.HostPort == "" {
		host, port, _ := net.SplitHostPort(p.listening) // listen has joined them
		if outward, _, err := net.SplitHostPort(broker.LocalAddr()); err == nil && isWildcard(host) {
			host = outward
		}
		address.HostPort = net.JoinHostPort(host, port)
	}
	return address
}

// Dial is a [Dialer] for the server's own process.
func (p *PeerServer) Dial(name string, extra ...nats.Option) (*nats.Conn, error) {
	return p.Embedded.Dial(name, append([]nats.Option{nats.Token(p.gate.ownToken)}, extra...)...)
}

// Admit lets in those who know a secret. They may publish to these subjects, and
// subscribe to none.
func (p *PeerServer) Admit(secret string, subjects []string) {
	p.gate.mu.Lock()
	defer p.gate.mu.Unlock()
	p.gate.secret, p.gate.subjects = secret, subjects
}

// Dismiss drops all who were admitted, and forgets their secret.
func (p *PeerServer) Dismiss() {
	p.gate.mu.Lock()
	admitted := p.gate.admitted
	p.gate.secret, p.gate.admitted = "", nil
	p.gate.mu.Unlock()
	for _, client := range admitted {
		_ = p.server.DisconnectClientByID(client) // it may have left by itself
	}
}

// A gate is the [server.Authentication] of a [PeerServer].
type gate struct {
	name, ownToken string

	mu       sync.Mutex
	secret   string // empty between jobs
	subjects []string
	admitted []uint64
}

func (g *gate) Check(client server.ClientAuthentication) bool {
	shown := client.GetOpts()
	if sameSecret(shown.Token, g.ownToken) {
		return true
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if shown.Username != g.name || !sameSecret(shown.Password, g.secret) {
		return false
	}
	client.RegisterUser(&server.User{Permissions: &server.Permissions{
		Publish:   &server.SubjectPermission{Allow: g.subjects},
		Subscribe: &server.SubjectPermission{Deny: []string{">"}},
	}})
	g.admitted = append(g.admitted, client.GetID())
	return true
}

func sameSecret(shown, secret string) bool {
	return secret != "" && subtle.ConstantTimeCompare([]byte(shown), []byte(secret)) == 1
}
