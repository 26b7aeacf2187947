package link

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	heartbeatPeriod = 250 * time.Millisecond
	// Silence is counted in this process's own heartbeats, not by the clock, so
	// that a process that was suspended does not blame its peers.
	silentPeriods = 20
	// A peer that is silent for this long is looked for at the server.
	probePeriods = 3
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
					e.announce(i)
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
	e.congestion.decay()
	for i := range e.peers {
		if p := &e.peers[i]; p.engaged.Load() {
			e.announce(i)
			e.countSilence(i)
		}
	}
}

// announce has a status sent. Each direct link has a goroutine for that, as a
// write to a dead one blocks, and the others must not take this party for dead.
func (e *Endpoint) announce(to int) {
	if !e.isDirect(to) {
		e.sendStatus(to)
		return
	}
	p := &e.peers[to]
	if p.due == nil {
		p.due = make(chan struct{}, 1)
		go func() {
			for {
				select {
				case <-p.due:
					e.sendStatus(to)
				case <-e.retired:
					return
				}
			}
		}()
	}
	Notify(p.due)
}

func (e *Endpoint) countSilence(party int) {
	if e.storing.Load() || e.ctx.Err() != nil {
		return
	}
	silence, patience := &e.peers[party].silence, silentPeriods+e.port.config.queuedPeriods()
	switch periods := silence.Load(); {
	case periods > patience:
		e.blame(party, fmt.Sprint("has been silent for ", time.Duration(patience)*heartbeatPeriod))
	case periods == patience || !silence.CompareAndSwap(periods, periods+1):
	case periods+1 == patience:
		// Its heartbeats may be queued behind the frames of others.
		go func() {
			catchUp(e.ctx, e.port.conn)
			silence.CompareAndSwap(patience, patience+1)
		}()
	case (periods+1)%probePeriods == 0 && (party == e.Master() || e.port.config.Self == e.Master()):
		go func() {
			if Gone(e.port.conn, e.port.config.Group, party) {
				e.blame(party, "has gone")
			}
		}()
	}
}

// Gone reports whether the server knows that a party no longer listens, as it
// does at once when a process dies. One that is frozen or cut off is not gone.
func Gone(conn *nats.Conn, group string, party int) bool {
	_, err := conn.Request(Subject(group, party), nil, time.Second)
	return errors.Is(err, nats.ErrNoResponders)
}

func (e *Endpoint) noteArrival(t trailer, payload []byte) {
	p := &e.peers[t.from]
	if t.channel != control {
		p.arrived.Add(cost(payload))
	}
	if t.urgent {
		p.urgent.Store(true)
		Notify(e.owed)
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
	return p.urgent.Load()
}

// A status holds a total of credit for each channel, and then that of arrivals.
const statusSize = 8 * (credited + 1)

func (e *Endpoint) sendStatus(to int) {
	p := &e.peers[to]
	payload := make([]byte, 0, statusSize+Overhead)
	for c := range p.released {
		released := p.released[c].Load()
		p.announced[c].Store(released)
		payload = binary.LittleEndian.AppendUint64(payload, released)
	}
	p.urgent.Store(false)
	payload = binary.LittleEndian.AppendUint64(payload, p.arrived.Load())
	_ = e.publish(to, trailer{channel: status}, payload) // the next heartbeat repeats the totals
}

func (e *Endpoint) takeStatus(from int, payload []byte) {
	if len(payload) != statusSize {
		return
	}
	e.congestion.acknowledge(from, binary.LittleEndian.Uint64(payload[8*credited:]))
	p := &e.peers[from]
	for c := range credited {
		if total := binary.LittleEndian.Uint64(payload[8*c:]); total > p.granted[c].Load() {
			p.granted[c].Store(total)
			Notify(p.grant[c])
		}
	}
}
