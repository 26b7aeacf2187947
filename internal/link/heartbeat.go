package link

import (
	"encoding/binary"
	"fmt"
	"time"
)

const (
	heartbeatPeriod = 250 * time.Millisecond
	// Silence is counted in this process's own heartbeats, not by the clock, so
	// that a process that was suspended does not blame its peers.
	silentPeriods = 20
)

// beat sends credits and heartbeats. It has its own goroutine, so that neither
// a long superstep nor the receiving side ever holds them up.
func (e *Endpoint) beat() {
	ticker := time.NewTicker(heartbeatPeriod)
	defer ticker.Stop()
	for {
		select {
		case <-e.retired:
			return
		case <-e.owed:
			for i := range e.peers {
				if e.owes(&e.peers[i]) {
					e.sendStatus(i)
				}
			}
		case <-ticker.C:
			e.tick()
		}
	}
}

func (e *Endpoint) tick() {
	if reason := e.reason.Load(); reason != nil {
		e.sendAbort(*reason)
		return
	}
	for i := range e.peers {
		if p := &e.peers[i]; p.engaged.Load() {
			e.sendStatus(i)
			if !e.storing.Load() && p.silence.Add(1) > silentPeriods {
				e.fail(fmt.Errorf("%w: %s has been silent for %s", ErrBroken, e.name(i), silentPeriods*heartbeatPeriod))
			}
		}
	}
}

func (e *Endpoint) release(from int, c channel, payload []byte) {
	p := &e.peers[from]
	p.released[c].Add(cost(payload))
	if e.owes(p) {
		Notify(e.owed)
	}
}

func (e *Endpoint) owes(p *peer) bool {
	for c := range p.released {
		announced := p.announced[c].Load()
		if p.released[c].Load()-announced >= uint64(e.port.config.Window/4) {
			return true
		}
	}
	return false
}

func (e *Endpoint) sendStatus(to int) {
	p := &e.peers[to]
	payload := make([]byte, 0, 8*credited+Overhead)
	for c := range p.released {
		released := p.released[c].Load()
		p.announced[c].Store(released)
		payload = binary.LittleEndian.AppendUint64(payload, released)
	}
	_ = e.publish(to, status, payload) // credits are totals, so the next heartbeat repeats them
}

func (p *peer) takeCredits(payload []byte) {
	for c := range min(credited, len(payload)/8) {
		if total := binary.LittleEndian.Uint64(payload[8*c:]); total > p.granted[c].Load() {
			p.granted[c].Store(total)
			Notify(p.grant[c])
		}
	}
}
