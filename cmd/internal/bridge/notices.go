package bridge

import (
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/volley/volley/cmd/internal/console"
)

const (
	// progressDelay spares short jobs a bar that would only flicker.
	progressDelay  = 400 * time.Millisecond
	progressPeriod = 200 * time.Millisecond
)

// Log returns a log whose records go to the client.
func (c *Conn) Log(verbose bool) *slog.Logger {
	level := slog.LevelInfo
	if verbose {
		level = slog.LevelDebug
	}
	return slog.New(slog.NewJSONHandler(logWriter{c}, &slog.HandlerOptions{Level: level}))
}

type logWriter struct{ conn *Conn }

func (w logWriter) Write(record []byte) (int, error) {
	return len(record), w.conn.Send(Logged, []byte(console.WithoutCredentials(string(record))))
}

// A Meter tells the client how far a request has come, also while that does not change.
type Meter struct {
	mu          sync.Mutex
	timer       *time.Timer // nil once stopped
	done, total int64
}

// StartMeter returns a meter, which must be stopped.
func (c *Conn) StartMeter() *Meter {
	m := &Meter{}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.timer = time.AfterFunc(progressDelay, func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		if m.timer != nil && c.Send(Progress, fmt.Appendf(nil, "[%d,%d]", m.done, m.total)) == nil {
			m.timer.Reset(progressPeriod)
		}
	})
	return m
}

// Set says that done of total units are done. Total is 0 if it is not known.
func (m *Meter) Set(done, total int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.done, m.total = done, total
}

// Stop returns when the meter has sent its last frame.
func (m *Meter) Stop() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.timer.Stop()
	m.timer = nil
}
