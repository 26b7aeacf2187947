package push

import (
	"math"

	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
)

// A header starts each record of a frame. Gifts for a source follow it: count
// masses, then as many local ids of the receiver, padded to 8 bytes. A gift for
// one of its copies is for that mirror to spread.
type header struct{ source, count uint32 }

// partsRecord stands for the source of a record that holds count parts instead.
const partsRecord = math.MaxUint32

const headerSize = 8

func (h header) bodySize() int64 {
	count := int64(h.count)
	if h.source == partsRecord {
		return count * int64(raw.SizeOf[part]())
	}
	return 8*count + (4*count+7)&^7
}

// begin starts a record for a worker, and returns the room for its body.
func (h header) begin(outbox *tasks.Outbox, to int) []byte {
	record := outbox.Room(to, headerSize+int(h.bodySize()), int(h.count))
	raw.As[header](record)[0] = h
	return record[headerSize:]
}

// post collects the gifts of one source at a time for each other worker.
type post struct {
	outbox *tasks.Outbox
	source uint32
	boxes  []gifts
}

func (p *post) send(to int, source, vertex uint32, mass float64) {
	if source != p.source {
		p.flush()
		p.source = source
	}
	if p.boxes[to].add(vertex, mass) {
		p.ship(to)
	}
}

func (p *post) ship(to int) {
	box := &p.boxes[to]
	body := header{p.source, uint32(box.count)}.begin(p.outbox, to)
	body = body[copy(body, raw.Bytes(box.masses[:box.count])):]
	clear(body[copy(body, raw.Bytes(box.vertices[:box.count])):])
	box.count = 0
}

func (p *post) flush() {
	for to := range p.boxes {
		if p.boxes[to].count > 0 {
			p.ship(to)
		}
	}
}

func (k *kernel) receive(from int, frame []byte) (err error) {
	for len(frame) > 0 && err == nil {
		if len(frame) < headerSize {
			return tasks.ErrBadFrame
		}
		h, rest := raw.As[header](frame)[0], frame[headerSize:]
		if h.bodySize() > int64(len(rest)) {
			return tasks.ErrBadFrame
		}
		body := rest[:h.bodySize()]
		if frame = rest[len(body):]; h.source == partsRecord {
			err = k.hubs.learn(from, raw.As[part](body))
		} else {
			err = k.receiveGifts(h.source, raw.As[float64](body)[:h.count], raw.As[uint32](body[8*h.count:]))
		}
	}
	return err
}

func (k *kernel) receiveGifts(source uint32, masses []float64, vertices []uint32) (err error) {
	if int(source) >= len(k.batch.Sources) {
		return tasks.ErrBadFrame
	}
	for i, mass := range masses {
		// A source has a mass of 1 in all, give or take rounding.
		if !(mass >= 0 && mass < 2) || int(vertices[i]) >= k.partition.Size() {
			return tasks.ErrBadFrame
		}
		if vertices[i] < k.own {
			err = k.give(source, vertices[i], mass)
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
func (k *kernel) relay(source, local uint32, mass float64) error {
	l := &k.ledgers[source]
	if err := k.reserve(l, 1); err != nil {
		return err
	}
	index := []uint32{local}
	l.find(index, k.own)
	l.credit(index, []float64{0}, k.Epsilon) // a copy is due with any mass, even none
	l.entries[index[0]].passed += mass
	k.activate(source)
	return nil
}
