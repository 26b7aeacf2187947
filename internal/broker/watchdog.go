package broker

import (
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

// A connection is dead once no byte has arrived for so many periods. They are
// counted, and not read off the clock, so that a process that was suspended
// does not blame its server.
const (
	watchPeriod   = 500 * time.Millisecond
	silentPeriods = 10
)

var errSilent = fmt.Errorf("nothing has come from the server for %v", silentPeriods*watchPeriod)

type watchingDialer struct{ timeout time.Duration }

func (d watchingDialer) Dial(network, address string) (net.Conn, error) {
	conn, err := net.DialTimeout(network, address, d.timeout)
	if err != nil {
		return nil, err
	}
	c := &watchedConn{Conn: conn, closed: make(chan struct{})}
	go c.watch()
	return c, nil
}

// A watchedConn closes itself when the server falls silent. Any byte is a sign
// of life, where nats.go accepts only a PONG, which may be far back in the queue.
type watchedConn struct {
	net.Conn
	silence atomic.Int32
	closing sync.Once
	closed  chan struct{}
}

func (c *watchedConn) watch() {
	ticker := time.NewTicker(watchPeriod)
	defer ticker.Stop()
	for c.silence.Load() < silentPeriods {
		select {
		case <-ticker.C:
			c.silence.Add(1)
		case <-c.closed:
			return
		}
	}
	_ = c.Close() // its reads and writes report the cause
}

func (c *watchedConn) Read(buffer []byte) (int, error) {
	n, err := c.Conn.Read(buffer)
	if n > 0 {
		c.silence.Store(0)
	}
	return n, c.cause(err)
}

func (c *watchedConn) Write(data []byte) (int, error) {
	n, err := c.Conn.Write(data)
	return n, c.cause(err)
}

func (c *watchedConn) cause(err error) error {
	if err != nil && c.silence.Load() >= silentPeriods {
		return errSilent
	}
	return err
}

func (c *watchedConn) Close() error {
	c.closing.Do(func() { close(c.closed) })
	return c.Conn.Close()
}
