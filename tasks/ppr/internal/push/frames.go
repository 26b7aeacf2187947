package push

import (
	"github.com/volley/volley/internal/kit/frame"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
)

// The records of a frame.
const (
	// Pushes for the source that is the key: their masses, then as many local ids
	// of the receiver. A push to one of its copies is for that mirror to spread.
	pushesTag frame.Tag = iota
	// The parts that the sender holds of the receiver's vertices.
	partsTag
)

func pushWords(count int) int { return count + (count+1)/2 }

// sender collects the pushes of one source at a time for each other worker.
type sender struct {
	outbox  *tasks.Outbox
	source  uint32
	buffers []pushes
}

func (s *sender) send(to int, source, vertex uint32, mass float64) {
	if source != s.source {
		s.flush()
		s.source = source
	}
	if s.buffers[to].add(vertex, mass) {
		s.sendAll(to)
	}
}

func (s *sender) sendAll(to int) {
	pending := &s.buffers[to]
	body := raw.Bytes(frame.Begin(s.outbox, to, pushesTag, int(s.source), pushWords(pending.count), pending.count))
	body = body[copy(body, raw.Bytes(pending.masses[:pending.count])):]
	clear(body[copy(body, raw.Bytes(pending.vertices[:pending.count])):])
	pending.count = 0
}

func (s *sender) flush() {
	for to := range s.buffers {
		if s.buffers[to].count > 0 {
			s.sendAll(to)
		}
	}
}

func (k *Kernel) receive(from int, tag frame.Tag, source int, payload []uint64) error {
	body, count := raw.Bytes(payload), 2*len(payload)/3
	switch {
	case tag == partsTag && len(body)%raw.SizeOf[part]() == 0:
		return k.mirrors.learn(from, raw.As[part](body))
	case tag == pushesTag && source < len(k.batch.Sources) && pushWords(count) == len(payload):
		return k.receivePushes(uint32(source), raw.As[float64](body)[:count], raw.As[uint32](body[8*count:]))
	}
	return tasks.ErrBadFrame
}

func (k *Kernel) receivePushes(source uint32, masses []float64, vertices []uint32) (err error) {
	for i, mass := range masses {
		// A source has a mass of 1 in all, give or take rounding.
		if !(mass >= 0 && mass < 2) || int(vertices[i]) >= k.partition.Size() {
			return tasks.ErrBadFrame
		}
		if vertices[i] < k.own {
			err = k.pushTo(source, vertices[i], mass)
		} else {
			err = k.relay(source, vertices[i], mass)
		}
		if err != nil {
			return err
		}
	}
	return k.deposit(source)
}

// relay queues mass for a mirror to spread.
func (k *Kernel) relay(source, local uint32, mass float64) error {
	r := &k.residuals[source]
	if err := k.reserve(r, 1); err != nil {
		return err
	}
	index := []uint32{local}
	r.find(index, k.own)
	r.credit(index, []float64{0}, k.Epsilon) // a copy is due with any mass, even none
	r.entries[index[0]].Pushed += mass
	k.activate(source)
	return nil
}
