package link

import (
	"context"
	"sync"
)

// minCongestionWindow is passed by one full frame, which is then the only one in flight.
const minCongestionWindow = MinFrame / 2

// A congestionWindow allows as many bytes in flight as have arrived in about
// the last second. On a fast network it doubles with each round trip, and soon
// leaves credits as the only limit.
type congestionWindow struct{ inFlight, recent uint64 }

func (w *congestionWindow) size() uint64   { return max(w.recent, minCongestionWindow) }
func (w *congestionWindow) full() bool     { return w.inFlight >= w.size() }
func (w *congestionWindow) halfFull() bool { return w.inFlight >= w.size()/2 }

func (w *congestionWindow) acknowledge(bytes uint64) {
	w.inFlight -= bytes
	w.recent += bytes
}

// congestion keeps the queues of a slow network short. Credits alone let
// megabytes wait in sockets and in the server, with heartbeats behind them,
// until the server drops the receiver as a slow consumer.
//
// There is a window for each peer, whose link may be the slow one, and one for
// all together, as the sender's may be. A nil congestion limits nothing.
type congestion struct {
	mu      sync.Mutex
	all     congestionWindow
	peers   []congestionWindow
	arrived []uint64      // each peer's last total
	opened  chan struct{} // closed to wake the senders that wait, if any do
}

func newCongestion(peers int) *congestion {
	return &congestion{peers: make([]congestionWindow, peers), arrived: make([]uint64, peers)}
}

// admit waits until a frame may leave, or ctx ends. It reports whether the
// receiver should acknowledge it at once, and not with its next heartbeat.
func (c *congestion) admit(ctx context.Context, to int, bytes uint64) (urgent bool) {
	if c == nil {
		return false
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	peer := &c.peers[to]
	for (peer.full() || c.all.full()) && ctx.Err() == nil {
		if c.opened == nil {
			c.opened = make(chan struct{})
		}
		opened := c.opened
		c.mu.Unlock()
		select {
		case <-opened:
		case <-ctx.Done():
		}
		c.mu.Lock()
	}
	peer.inFlight += bytes
	c.all.inFlight += bytes
	return peer.halfFull() || c.all.halfFull()
}

// acknowledge takes the total of the bytes that have reached a peer.
func (c *congestion) acknowledge(from int, total uint64) {
	if c == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if total <= c.arrived[from] {
		return
	}
	bytes := min(total-c.arrived[from], c.peers[from].inFlight)
	c.arrived[from] = total
	c.peers[from].acknowledge(bytes)
	c.all.acknowledge(bytes)
	if c.opened != nil {
		close(c.opened)
		c.opened = nil
	}
}

// decay is called with each heartbeat, four times a second.
func (c *congestion) decay() {
	if c == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.all.recent -= c.all.recent / 4
	for i := range c.peers {
		c.peers[i].recent -= c.peers[i].recent / 4
	}
}
