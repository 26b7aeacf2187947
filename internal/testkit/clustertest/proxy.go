package clustertest

import (
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// A Proxy is a link to a NATS server that can be slow, or fail.
type Proxy struct {
	// URL stands in for the server's.
	URL string

	// epoch is odd while the link is cut. A connection carries bytes only in
	// the epoch in which it was made.
	epoch    atomic.Int64
	up, down direction
	rate     atomic.Int64 // bytes a second each way, if positive
	streamed atomic.Int64
	trigger  atomic.Pointer[trigger]
	fuse     atomic.Int64 // bytes until a reset, if positive

	mu     sync.Mutex
	target string
	conns  []net.Conn
}

type trigger struct {
	bytes int64
	fire  func()
}

// A direction is shared by all connections.
type direction struct {
	bytes atomic.Int64

	mu   sync.Mutex
	free time.Time // when the bytes so far will have passed
}

func (d *direction) carry(bytes int, rate int64) {
	d.bytes.Add(int64(bytes))
	if rate <= 0 {
		return
	}
	d.mu.Lock()
	// Oversleeping must not lower the rate.
	if recently := time.Now().Add(-20 * time.Millisecond); d.free.Before(recently) {
		d.free = recently
	}
	d.free = d.free.Add(time.Duration(bytes) * time.Second / time.Duration(rate))
	due := d.free
	d.mu.Unlock()
	time.Sleep(time.Until(due))
}

// NewProxy starts a proxy that ends with the test.
func NewProxy(t testing.TB, serverURL string) *Proxy {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	p := &Proxy{URL: "nats://" + listener.Addr().String()}
	p.Redirect(serverURL)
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

// Throttle lets so many bytes a second pass each way.
func (p *Proxy) Throttle(rate int64) { p.rate.Store(rate) }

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

// Redirect puts another server behind the proxy, and closes every connection.
func (p *Proxy) Redirect(serverURL string) {
	p.mu.Lock()
	_, p.target, _ = strings.Cut(serverURL, "://")
	p.mu.Unlock()
	p.Reset()
}

// ResetAfter has [Proxy.Reset] called once so many more bytes have passed.
func (p *Proxy) ResetAfter(bytes int64) { p.fuse.Store(bytes) }

// AfterStreaming has fire called once, when clients have received so many more
// bytes of streams. That connection stands still meanwhile.
func (p *Proxy) AfterStreaming(bytes int64, fire func()) {
	p.trigger.Store(&trigger{p.Streamed() + bytes, fire})
}

// Streamed returns about how many bytes of streams clients have received. It
// leaves out small messages, such as heartbeats, whose number varies.
func (p *Proxy) Streamed() int64 { return p.streamed.Load() }

func (p *Proxy) noteReceived(bytes int) {
	if bytes < 4<<10 {
		return
	}
	total := p.streamed.Add(int64(bytes))
	if t := p.trigger.Load(); t != nil && total >= t.bytes && p.trigger.CompareAndSwap(t, nil) {
		t.fire()
	}
}

// TakeTraffic returns the bytes that clients have sent and received since its last call.
func (p *Proxy) TakeTraffic() (sent, received int64) { return p.up.bytes.Swap(0), p.down.bytes.Swap(0) }

func (p *Proxy) relay(client net.Conn) {
	epoch := p.epoch.Load()
	if epoch%2 == 1 {
		_ = client.Close()
		return
	}
	p.mu.Lock()
	target := p.target
	p.mu.Unlock()
	server, err := net.Dial("tcp", target)
	if err != nil {
		_ = client.Close()
		return
	}
	p.mu.Lock()
	p.conns = append(p.conns, client, server)
	p.mu.Unlock()
	go p.pump(server, client, epoch, &p.up)
	go p.pump(client, server, epoch, &p.down)
}

func (p *Proxy) pump(to, from net.Conn, epoch int64, way *direction) {
	buffer := make([]byte, 16<<10)
	for {
		n, err := from.Read(buffer)
		if p.epoch.Load() != epoch {
			return
		}
		way.carry(n, p.rate.Load())
		if way == &p.down {
			p.noteReceived(n)
		}
		if left := p.fuse.Add(-int64(n)); left <= 0 && left > -int64(n) {
			p.Reset()
		}
		if _, writeErr := to.Write(buffer[:n]); err != nil || writeErr != nil {
			_ = to.Close()
			return
		}
	}
}
