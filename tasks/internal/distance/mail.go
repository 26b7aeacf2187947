package distance

import (
	"math/bits"

	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
)

// sendItem sends a record of a fixed size to the audience of a local id.
func sendItem[T any](s *site, out *tasks.Outbox, local uint32, item T) {
	for _, to := range s.audience(local) {
		sendTo(out, int(to), item)
	}
}

func sendTo[T any](out *tasks.Outbox, worker int, item T) {
	raw.As[T](out.Room(worker, raw.SizeOf[T](), 1))[0] = item
}

// receiveItems calls use for each record of the waiting frames.
func receiveItems[T any](inbox tasks.Inbox, use func(T) error) error {
	return inbox.Receive(func(_ int, frame []byte) error {
		if len(frame)%raw.SizeOf[T]() != 0 {
			return tasks.ErrBadFrame
		}
		for _, item := range raw.As[T](frame) {
			if err := use(item); err != nil {
				return err
			}
		}
		return nil
	})
}

// rowMail carries rows of lanes between workers.
//
// A record is a head, then those words of the row that are not blank, so that
// it is short while few sources have reached the vertex. From its low end, the
// head has the vertex in 32 bits, a bit for each word that follows in 8, and
// the group of sources in 24.
type rowMail struct {
	*site
	words, groups int
	blank         uint64

	// Received rows wait here, to be merged by a vector loop.
	rows    [verticesAtOnce * vector.LineWords]uint64
	targets [verticesAtOnce]uint32
	arcs    [verticesAtOnce]vector.Arc
	flow    vector.Flow
}

func newRowMail(s *site, blank uint64) *rowMail {
	m := &rowMail{site: s, blank: blank}
	for i := range m.arcs {
		m.arcs[i] = vector.NewArc(uint32(i), uint32(i))
	}
	return m
}

// send sends a row to the audience of a local id.
func (m *rowMail) send(out *tasks.Outbox, group int, local uint32, row []uint64) {
	audience := m.audience(local)
	if len(audience) == 0 {
		return
	}
	var record [1 + vector.LineWords]uint64
	size, present := 1, 0
	for i, word := range row {
		keep := vector.Bit(word != m.blank)
		record[size] = word
		size, present = size+keep, present|keep<<(i&7)
	}
	record[0] = uint64(m.vertex(local)) | uint64(present)<<32 | uint64(group)<<40
	for _, to := range audience {
		copy(out.Room(int(to), 8*size, 1), raw.Bytes(record[:size]))
	}
}

// receive calls merge with flows that lead from the waiting rows to their local
// ids, at no weight. Merge supplies the flow's To and Flags.
func (m *rowMail) receive(inbox tasks.Inbox, merge func(group int, flow *vector.Flow)) error {
	return inbox.Receive(func(_ int, frame []byte) (err error) {
		if len(frame)%8 != 0 {
			return tasks.ErrBadFrame
		}
		for records := raw.As[uint64](frame); len(records) > 0; {
			group := records[0] >> 40
			if group >= uint64(m.groups) {
				return tasks.ErrBadFrame
			}
			if records, err = m.unpack(records, group); err != nil {
				return err
			}
			merge(int(group), &m.flow)
		}
		return nil
	})
}

// unpack makes a flow of the leading records of one group, and returns the rest.
func (m *rowMail) unpack(records []uint64, group uint64) ([]uint64, error) {
	n := 0
	for ; n < verticesAtOnce && len(records) > 0 && records[0]>>40 == group; n++ {
		present := uint8(records[0] >> 32)
		size := 1 + bits.OnesCount8(present)
		local, ok := m.local(uint32(records[0]))
		if !ok || size > len(records) || bits.Len8(present) > m.words {
			return nil, tasks.ErrBadFrame
		}
		row := (*[vector.LineWords]uint64)(m.rows[n*m.words:])
		for i := range row {
			row[i] = m.blank
		}
		for _, word := range records[1:size] {
			row[bits.TrailingZeros8(present)&7] = word
			present &= present - 1
		}
		m.targets[n], records = local, records[size:]
	}
	m.flow = vector.Flow{From: m.rows[:], Words: m.words, Arcs: m.arcs[:n], Targets: m.targets[:n]}
	return records, nil
}
