package exchange

import (
	"encoding/binary"

	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/arcs"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// Lanes sends and receives the distances of one kernel.
//
// A row falls many times, and a few lanes each time, so a record has only the
// lanes that the recipients have yet to hear of. It is the vertex in 4 bytes, the
// group of sources as a varint, and what [vector.PackChanges] makes of the row.
type Lanes[L vector.Lane] struct {
	*search.Job
	arrivals
	words, groups int
	blank         [vector.LineWords]uint64

	// told has, for each group, what the recipients know of the local ids from
	// first on. If memory is short it is empty, and they are told all again.
	told  []uint64
	first uint32
}

// NewLanes returns the exchange for rows that start as blank words.
func NewLanes[L vector.Lane](job *search.Job, blank uint64) *Lanes[L] {
	x := &Lanes[L]{Job: job, first: job.Own}
	if job.Part.HasMirrors() {
		x.first = 0
	}
	buffer.Fill(x.blank[:], blank)
	return x
}

// Reset readies the exchange for so many groups, with rows of so many words. It
// takes only spare memory, so a kernel calls it once it has its own.
func (x *Lanes[L]) Reset(account *memory.Account, groups, words int) {
	x.groups, x.words = groups, words
	count := groups * x.tracked() * words
	// As much again must be left for the frames that arrive.
	if count > cap(x.told) && account.Room()/2 < 8*int64(count) {
		x.told = x.told[:0]
		return
	}
	x.told, _ = buffer.Resize(account, x.told, count) // it is empty on failure
	buffer.Fill(x.told, x.blank[0])
}

func (x *Lanes[L]) tracked() int { return x.Part.Size() - int(x.first) }

// toldOf returns a group's part of told.
func (x *Lanes[L]) toldOf(group int) []uint64 {
	if len(x.told) == 0 {
		return nil
	}
	return vector.Row(x.told, uint32(group), x.tracked()*x.words)
}

// Send tells the recipients of local ids what is new in a group's rows.
func (x *Lanes[L]) Send(out *tasks.Outbox, group int, locals []uint32, rows []uint64) {
	var record [4 + binary.MaxVarintLen32 + vector.MaxPacked]byte
	head, told := 4+binary.PutUvarint(record[4:], uint64(group)), x.toldOf(group)
	var blank [vector.LineWords]uint64
	for _, local := range locals {
		recipients := x.Recipients(local)
		if len(recipients) == 0 {
			continue
		}
		known := blank[:]
		if told != nil {
			known = vector.Row(told, local-x.first, x.words)
		} else {
			blank = x.blank
		}
		size := vector.PackChanges((*[vector.MaxPacked]byte)(record[head:]), vector.Row(rows, local, x.words), known, raw.SizeOf[L]())
		if size == 0 {
			continue
		}
		binary.LittleEndian.PutUint32(record[:], x.Part.Vertex(local))
		for _, to := range recipients {
			copy(out.Room(int(to), head+size, 1), record[:])
		}
	}
}

// Receive is like [Rows.Receive].
func (x *Lanes[L]) Receive(inbox tasks.Inbox, merge func(group int, flow *vector.Flow) error) error {
	return inbox.Receive(func(_ int, records []byte) (err error) {
		for len(records) > 0 {
			var group, count int
			if records, group, count, err = x.unpack(records); err != nil {
				return err
			}
			if err := merge(group, x.flowOf(count, x.words)); err != nil {
				return err
			}
		}
		return nil
	})
}

// unpack takes in the leading records of one group, and returns the rest.
func (x *Lanes[L]) unpack(records []byte) (rest []byte, group, n int, err error) {
	for ; n < arcs.VerticesAtOnce && len(records) > 0; n++ {
		named, length := binary.Uvarint(records[min(4, len(records)):])
		if length <= 0 || named >= uint64(x.groups) {
			return nil, 0, 0, tasks.ErrBadFrame
		}
		if n > 0 && int(named) != group {
			break
		}
		group = int(named)
		row := vector.Row(x.rows[:], uint32(n), x.words)
		local, ok := x.Part.Local(binary.LittleEndian.Uint32(records))
		size := vector.Unpack(row, records[4+length:], x.blank[0])
		if !ok || size == 0 {
			return nil, 0, 0, tasks.ErrBadFrame
		}
		if local >= x.Own {
			x.heardFromOwner(group, local, row)
		}
		x.targets[n], records = local, records[4+length+size:]
	}
	return records, group, n, nil
}

// heardFromOwner keeps a mirror from telling its owner what came from there.
func (x *Lanes[L]) heardFromOwner(group int, local uint32, row []uint64) {
	if told := x.toldOf(group); told != nil {
		known := raw.As[L](raw.Bytes(vector.Row(told, local-x.first, x.words)))
		for i, lane := range raw.As[L](raw.Bytes(row)) {
			known[i] = min(known[i], lane)
		}
	}
}
