// Package exchange carries rows between workers: [Rows] those of bits, and
// [Lanes] those of distances.
package exchange

import (
	"math/bits"

	"github.com/volley/volley/internal/kit/frame"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/arcs"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// arrivals holds received rows, until a vector loop merges them.
type arrivals struct {
	rows    [arcs.VerticesAtOnce * vector.LineWords]uint64
	targets [arcs.VerticesAtOnce]uint32
	flow    vector.Flow
}

// straight leads from each row to the target of the same index.
var straight = func() (all [arcs.VerticesAtOnce]vector.Arc) {
	for i := range all {
		all[i] = vector.NewArc(uint32(i), uint32(i))
	}
	return all
}()

func (a *arrivals) flowOf(count, words int) *vector.Flow {
	a.flow = vector.Flow{From: a.rows[:], Words: words, Arcs: straight[:count], Targets: a.targets[:count]}
	return &a.flow
}

// Rows sends and receives the rows of bits of one kernel.
//
// A record is a head, then those words of the row that are not zero, so that
// it is short while few sources have reached the vertex. From its low end, the
// head has the vertex in 32 bits, a bit for each word that follows in 8, and
// the group of sources in 24.
type Rows struct {
	*search.Job
	arrivals
	words, groups int
}

// New returns the exchange of a job.
func New(job *search.Job) *Rows { return &Rows{Job: job} }

// Reset readies the exchange for so many groups, with rows of so many words.
func (r *Rows) Reset(groups, words int) { r.groups, r.words = groups, words }

// Send sends a row to the recipients of a local id.
func (r *Rows) Send(out *tasks.Outbox, group int, local uint32, row []uint64) {
	recipients := r.Recipients(local)
	if len(recipients) == 0 {
		return
	}
	var record [1 + vector.LineWords]uint64
	size, present := 1, 0
	for i, word := range row {
		keep := vector.Bit(word != 0)
		record[size] = word
		size, present = size+keep, present|keep<<(i&7)
	}
	record[0] = uint64(r.Part.Vertex(local)) | uint64(present)<<32 | uint64(group)<<40
	for _, to := range recipients {
		copy(out.Room(int(to), 8*size, 1), raw.Bytes(record[:size]))
	}
}

// Receive calls merge with flows that lead from the waiting rows to their local
// ids, at no weight. Merge supplies the flow's To and Flags.
func (r *Rows) Receive(inbox tasks.Inbox, merge func(group int, flow *vector.Flow)) error {
	return frame.ReceiveItems(inbox, func(_ int, records []uint64) (err error) {
		for len(records) > 0 {
			group := records[0] >> 40
			if group >= uint64(r.groups) {
				return tasks.ErrBadFrame
			}
			if records, err = r.unpack(records, group); err != nil {
				return err
			}
			merge(int(group), &r.flow)
		}
		return nil
	})
}

// unpack makes a flow of the leading records of one group, and returns the rest.
func (r *Rows) unpack(records []uint64, group uint64) ([]uint64, error) {
	n := 0
	for ; n < arcs.VerticesAtOnce && len(records) > 0 && records[0]>>40 == group; n++ {
		present := uint8(records[0] >> 32)
		size := 1 + bits.OnesCount8(present)
		local, ok := r.Part.Local(uint32(records[0]))
		if !ok || size > len(records) || bits.Len8(present) > r.words {
			return nil, tasks.ErrBadFrame
		}
		row := (*[vector.LineWords]uint64)(r.rows[n*r.words:])
		clear(row[:])
		for _, word := range records[1:size] {
			row[bits.TrailingZeros8(present)&7] = word
			present &= present - 1
		}
		r.targets[n], records = local, records[size:]
	}
	r.flowOf(n, r.words)
	return records, nil
}
