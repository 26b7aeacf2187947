package clustertest

import (
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

// A Proxy is a link to a NATS server that can fail.
type Proxy struct {
	// URL stands in for the server's.
	URL string

	target string
	// epoch is odd while the link is cut. A connection carries bytes only in
	// the epoch in which it was made.
	epoch    atomic.Int64
	sent     atomic.Int64
	received atomic.Int64
	fuse     atomic.Int64 // bytes until a reset, if positive

	mu    sync.Mutex
	conns []net.Conn
}

// NewProxy starts a proxy that ends with the test.
func NewProxy(t testing.TB, serverURL string) *Proxy {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	p := &Proxy{URL: "nats://" + listener.Addr().String(), target: strings.TrimPrefix(serverURL, "nats://")}
	var accepting sync.WaitGroup
	accepting.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			p.relay(client)
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		accepting.Wait()
		p.Reset()
	})
	return p
}

// Cut is a pulled cable: nothing gets through, and neither end is told.
func (p *Proxy) Cut() { p.epoch.Or(1) }

// Heal lets new connections through after a cut. The old ones stay dead.
func (p *Proxy) Heal() { p.epoch.Add(1) }

// Reset closes every connection, and loses what was on its way.
func (p *Proxy) Reset() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, conn := range p.conns {
		_ = conn.Close()
	}
	p.conns = nil
}

// ResetAfter has [Proxy.Reset] called once so many more bytes have passed.
func (p *Proxy) ResetAfter(bytes int64) { p.fuse.Store(bytes) }

// TakeTraffic returns the bytes that clients have sent and received since its last call.
func (p *Proxy) TakeTraffic() (sent, received int64) { return p.sent.Swap(0), p.received.Swap(0) }

func (p *Proxy) relay(client net.Conn) {
	epoch := p.epoch.Load()
	if epoch%2 == 1 {
		_ = client.Close()
		return
	}
	server, err := net.Dial("tcp", p.target)
	if err != nil {
		_ = client.Close()
		return
	}
	p.mu.Lock()
	p.conns = append(p.conns, client, server)
	p.mu.Unlock()
	go p.pump(server, client, epoch, &p.sent)
	go p.pump(client, server, epoch, &p.received)
}

func (p *Proxy) pump(to, from net.Conn, epoch int64, total *atomic.Int64) {
	buffer := make([]byte, 64<<10)
	for {
		n, err := from.Read(buffer)
		if p.epoch.Load() != epoch {
			return
		}
		total.Add(int64(n))
		if left := p.fuse.Add(-int64(n)); left <= 0 && left > -int64(n) {
			p.Reset()
		}
		if _, writeErr := to.Write(buffer[:n]); err != nil || writeErr != nil {
			_ = to.Close()
			return
		}
	}
}
