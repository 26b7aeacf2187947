package worker

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/nats-io/nats.go"

	"github.com/volley/volley/internal/broker"
	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/wire"
)

var (
	errLinkBroke = errors.New("the connection broke")
	errNoTLS     = errors.New("it takes no TLS, which this worker uses with the broker")
)

// directLinks are a member's connections to the ports of the others in its group,
// which all its threads share. One that fails is not tried again.
type directLinks struct {
	// byPartition is nil where frames go through the broker.
	byPartition []atomic.Pointer[broker.PeerConn]
	peers       []directPeer
	checked     uint32 // the attempt for which they were
}

type directPeer struct {
	wire.Peer
	conn    *broker.PeerConn
	failure error
}

// listens reports whether the member takes frames at its process's port.
func (m *member) listens() bool { return m.process.port != nil && m.Workers > 1 }

func (m *member) holds(partition int) bool {
	return partition >= m.First && partition < m.First+m.Partitions
}

// openInbox readies the server in this process at which the threads take frames.
// Without a port they need one only to reach each other.
func (m *member) openInbox() (err error) {
	switch {
	case m.listens():
		m.inbox, err = m.process.port.Dial, m.openPort()
	case m.Partitions > 1 && !m.process.embedded():
		if m.private, err = broker.Embed(); err == nil {
			m.inbox = m.private.Dial
		}
	default:
		return nil
	}
	if err != nil {
		return err
	}
	return m.account.Charge(memory.Graph, int64(m.size())*link.ConnectionBytes)
}

// openPort admits the others of the group.
func (m *member) openPort() error {
	p := m.process
	if m.TLS || broker.UsesTLS(p.conn) {
		if err := p.port.RequireTLS(); err != nil {
			return fmt.Errorf("%w: %w", wire.ErrCannotConnect, err)
		}
	}
	subjects := make([]string, m.Teams)
	for team := range subjects {
		subjects[team] = link.Subjects(wire.TeamName(m.group, team))
	}
	p.port.Admit(m.Secret, subjects)
	return nil
}

// route is the thread's [link.Config.Route].
func (t *thread) route(to int) *nats.Conn {
	if t.member.holds(to) {
		return t.direct
	}
	if peer := t.member.links.byPartition[to].Load(); peer != nil {
		return peer.Conn
	}
	return nil
}

// connect opens the direct links, or in a later attempt checks them. It is called
// before the attempt's first order, so no two frames to a peer take different ways.
func (m *member) connect(request wire.Connect) (detours []wire.Detour, err error) {
	l := &m.links
	if l.checked == 0 {
		if err := m.meet(request.Peers); err != nil {
			return nil, err
		}
	}
	if l.checked < m.attempt {
		l.checked = m.attempt
		var all sync.WaitGroup
		for i := range l.peers {
			all.Go(func() { m.reach(&l.peers[i], request.GiveUp) })
		}
		all.Wait()
	}
	for _, peer := range l.peers {
		if peer.failure != nil {
			detours = append(detours, wire.Detour{To: peer.First, Problem: fmt.Sprintf("at %s: %v", peer.HostPort, peer.failure)})
		}
	}
	return detours, nil
}

func (m *member) meet(peers []wire.Peer) error {
	m.links.peers = nil
	for _, peer := range peers {
		if peer.First < 0 || peer.Partitions < 1 || peer.Partitions > m.Workers-peer.First {
			return fmt.Errorf("%w: impossible thread numbers", wire.ErrMalformed)
		}
		if !m.holds(peer.First) {
			m.links.peers = append(m.links.peers, directPeer{Peer: peer})
		}
	}
	connections := len(m.links.peers)
	if m.listens() {
		connections += (m.Workers - 1) / m.Partitions // those that come in
	}
	return m.account.Charge(memory.Graph, int64(connections)*link.ConnectionBytes)
}

func (m *member) reach(peer *directPeer, giveUp bool) {
	switch {
	case peer.failure != nil:
	case peer.conn != nil && (giveUp || !peer.conn.Works()):
		peer.conn.Close()
		peer.conn, peer.failure = nil, errLinkBroke
	case peer.conn != nil:
	case peer.Fingerprint == nil && broker.UsesTLS(m.process.conn):
		peer.failure = errNoTLS
	default:
		peer.conn, peer.failure = broker.DialPeer(peer.PeerAddress, m.Secret)
	}
	for i := range peer.Partitions {
		m.links.byPartition[peer.First+i].Store(peer.conn)
	}
}

// disconnect ends the direct links, both ways.
func (m *member) disconnect() {
	for _, peer := range m.links.peers {
		if peer.conn != nil {
			peer.conn.Close()
		}
	}
	if m.listens() {
		m.process.port.Dismiss()
	}
}
