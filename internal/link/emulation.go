package link

import (
	"context"
	"time"
)

// An Emulation makes links behave like those of a slower network.
type Emulation struct {
	// Delay holds back every arriving frame.
	Delay time.Duration
	// Rate, if positive, is the bits a second that each worker may send, and as
	// many that it may receive.
	Rate int64
}

// queuedPeriods returns how long a heartbeat may wait behind full windows, in its
// sender's line and then in its receiver's.
func (c *Config) queuedPeriods() int32 {
	if c.Rate <= 0 {
		return 0
	}
	bits := 2 * 8 * float64(c.Workers) * float64(credited) * float64(c.Window)
	return int32(min(bits/float64(c.Rate)/heartbeatPeriod.Seconds(), 1<<30))
}

// A line is one direction of an emulated link. Frames pass it one after another.
type line struct {
	Emulation
	waiting *Queue[passage]
}

type passage struct {
	entered time.Time
	bytes   int
	arrive  func()
}

// newLine returns a line that runs until ctx ends, or nil if it would hold nothing back.
func newLine(ctx context.Context, emulation Emulation) *line {
	if emulation == (Emulation{}) {
		return nil
	}
	l := &line{emulation, NewQueue[passage]()}
	go l.run(ctx)
	return l
}

// carry calls arrive once a frame of this size has passed.
func (l *line) carry(bytes int, arrive func()) { l.waiting.Push(passage{time.Now(), bytes, arrive}) }

func (l *line) run(ctx context.Context) {
	var free time.Time // by the schedule, so that oversleeping does not lower the rate
	for {
		next, err := l.waiting.Pop(ctx)
		if err != nil {
			return
		}
		if next.entered.After(free) {
			free = next.entered
		}
		if l.Rate > 0 {
			free = free.Add(time.Duration(8*next.bytes) * time.Second / time.Duration(l.Rate))
		}
		if wait := time.Until(free.Add(l.Delay)); wait > 0 {
			select {
			case <-time.After(wait):
			case <-ctx.Done():
				return
			}
		}
		next.arrive()
	}
}
