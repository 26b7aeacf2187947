package flat

import (
	"errors"

	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
)

// MaxRowWords is the longest row, head included, that [SavedRows] takes.
const MaxRowWords = tasks.MaxStored / 8

// ErrBadState says that saved rows are not those of this program and graph.
var ErrBadState = errors.New("the saved state does not fit this program; remove the --checkpoint folder")

// SavedRows is the part of a store that keeps rows of one length.
type SavedRows struct {
	Store  tasks.Store
	Key    uint32
	Stride int
}

// Write stores the rows that rows gives to put, each a head word and the rest.
func (s SavedRows) Write(rows func(put func(head uint64, rest []uint64))) (err error) {
	var record []uint64
	flush := func() {
		if err == nil && len(record) > 0 {
			err = s.Store.Put(s.Key, raw.Bytes(record))
		}
		record = record[:0]
	}
	rows(func(head uint64, rest []uint64) {
		if len(record)+1+s.Stride > MaxRowWords/4 {
			flush()
		}
		record = append(append(record, head), rest...)
	})
	flush()
	return err
}

// Read calls use for each row. Use reports whether the row makes sense.
func (s SavedRows) Read(use func(head uint64, rest []uint64) bool) error {
	return s.Store.Read(s.Key, func(record []byte) error {
		if len(record)%(8+8*s.Stride) != 0 {
			return ErrBadState
		}
		for words := raw.As[uint64](record); len(words) > 0; words = words[1+s.Stride:] {
			if !use(words[0], words[1:1+s.Stride]) {
				return ErrBadState
			}
		}
		return nil
	})
}
