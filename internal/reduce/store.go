package reduce

import (
	"fmt"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

const (
	// storeMemory is what a reducer's records may take before they go to disk.
	storeMemory = 2 << 20
	// indexBytes is the heap that one record's place in the index takes, with
	// the collector's slack.
	indexBytes = 160
)

// A store is the [tasks.Store] of a reducer.
type store struct {
	memory *memory.Account
	spool  *outofcore.Spool
	log    *outofcore.Log
	index  map[uint32][]outofcore.Record
}

func newStore(with Resources) *store {
	spool := outofcore.NewSpool(with.Memory.Sub(storeMemory), with.Scratch, outofcore.Auto)
	return &store{memory: with.Memory, spool: spool, log: spool.NewLog(memory.Residual), index: map[uint32][]outofcore.Record{}}
}

func (s *store) Put(key uint32, data []byte) error {
	if len(data) > tasks.MaxStored {
		return fmt.Errorf("the task stored a record of %d bytes, over the limit of %d", len(data), tasks.MaxStored)
	}
	if err := s.memory.Charge(memory.Residual, indexBytes); err != nil {
		return err
	}
	record, err := s.log.Append(data)
	if err == nil {
		s.index[key] = append(s.index[key], record)
	}
	return err
}

func (s *store) Read(key uint32, use func([]byte) error) error {
	for _, record := range s.index[key] {
		if err := s.log.Read(record, use); err != nil {
			return err
		}
	}
	return nil
}

func (s *store) close() { s.spool.Close() }
