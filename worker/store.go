package worker

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

// A store is a [tasks.Store] that remembers which slice put each record, so
// that a failed batch can be taken back.
type store struct {
	log     *outofcore.Log
	entries map[uint32][]entry
	slice   int // the first slice of the current batch
	used    bool
}

type entry struct {
	record outofcore.Record
	slice  int
}

func newStore(log *outofcore.Log) *store {
	return &store{log: log, entries: map[uint32][]entry{}}
}

func (s *store) Put(key uint32, record []byte) error {
	if len(record) > tasks.MaxStored {
		return fmt.Errorf("the task stored a record of %d bytes, over the limit of %d", len(record), tasks.MaxStored)
	}
	s.used = true
	r, err := s.log.Append(record)
	if err == nil {
		s.entries[key] = append(s.entries[key], entry{r, s.slice})
	}
	return err
}

func (s *store) Read(key uint32, use func([]byte) error) error {
	for _, e := range s.entries[key] {
		if err := s.log.Read(e.record, use); err != nil {
			return err
		}
	}
	return nil
}

func (s *store) clear() {
	if s.used {
		s.used = false
		s.log.Clear()
		clear(s.entries)
	}
}

// dropFrom drops the records of this slice and later ones.
func (s *store) dropFrom(slice int) {
	if slice <= 0 {
		s.clear()
		return
	}
	for key, entries := range s.entries {
		keep := len(entries)
		for ; keep > 0 && entries[keep-1].slice >= slice; keep-- {
			s.log.Drop(entries[keep-1].record)
		}
		s.entries[key] = entries[:keep]
	}
}

// export writes the current batch's records, each as its key, length and bytes.
func (s *store) export(w io.Writer) error {
	for _, key := range slices.Sorted(maps.Keys(s.entries)) {
		write := func(record []byte) error {
			if err := binary.Write(w, binary.LittleEndian, []uint32{key, uint32(len(record))}); err != nil {
				return err
			}
			_, err := w.Write(record)
			return err
		}
		for _, e := range s.entries[key] {
			if e.slice != s.slice {
				continue
			}
			if err := s.log.Read(e.record, write); err != nil {
				return err
			}
		}
	}
	return nil
}

// restore adds what export wrote, as the work of the first slice.
func (s *store) restore(r io.Reader, account *memory.Account) error {
	buffer, err := memory.Alloc[byte](account, memory.Messages, tasks.MaxStored)
	if err != nil {
		return err
	}
	defer memory.Free(account, buffer)
	s.slice = 0
	for header := make([]uint32, 2); ; {
		if err := binary.Read(r, binary.LittleEndian, header); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		key, length := header[0], header[1]
		if length > tasks.MaxStored {
			return fmt.Errorf("%w: a saved record of %d bytes", wire.ErrMalformed, length)
		}
		if _, err := io.ReadFull(r, buffer[:length]); err != nil {
			return err
		}
		if err := s.Put(key, buffer[:length]); err != nil {
			return err
		}
	}
}
