package ids

import (
	"bytes"
	"errors"
	"hash/maphash"
	"iter"
	"sync"
	"sync/atomic"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
)

// The key of a dictionary id has the bit named, above its index, above its shard.
const (
	named     = 1 << 31
	shardBits = 5
	shards    = 1 << shardBits
)

var errTooMany = fault.Inputf("the graph has too many vertices; the limit is %d", MaxCount)

// A dictionary gives keys to ids. It is safe for concurrent use.
type dictionary struct {
	account *memory.Account
	seed    maphash.Seed
	shards  [shards]shard
	full    atomic.Bool // see [Collector.Full]
}

// A shard is a hash table with linear probing.
type shard struct {
	sync.Mutex
	slots []slot
	// records holds each id as its index, its length and its padded bytes, so
	// that a lookup touches two cache lines.
	records []uint32
	count   uint32
	sketch  *sketch  // instead of all that, once the dictionary is full
	_       [64]byte // keeps neighbouring locks apart
}

type slot struct {
	hash uint32
	text uint32 // where the id's bytes start in records; 0 in a free slot
}

const recordHeader = 2

func keyOf(shard, index uint32) uint32 { return named | index<<shardBits | shard }

func (d *dictionary) hash(id []byte) (shard, hash uint32) {
	wide := maphash.Bytes(d.seed, id)
	return uint32(wide >> (64 - shardBits)), uint32(wide)
}

func (d *dictionary) key(id []byte) (uint32, error) {
	which, hash := d.hash(id)
	s := &d.shards[which]
	s.Lock()
	defer s.Unlock()
	index, err := d.index(s, id, hash)
	return keyOf(which, index), err
}

// index returns the place of an id in its shard, which is locked.
func (d *dictionary) index(s *shard, id []byte, hash uint32) (uint32, error) {
	if !d.full.Load() {
		index, err := s.intern(d.account, id, hash)
		if err == nil || !errors.Is(err, memory.ErrLimit) {
			return index, err
		}
		d.full.Store(true)
	}
	d.sketchOf(s).add(id, hash)
	return hash >> (shardBits + 1), nil
}

// probe returns the first slot from this place on that is free or has this hash.
func (s *shard) probe(at, hash uint32) uint32 {
	mask := uint32(len(s.slots) - 1)
	for s.slots[at&mask].hash != hash && s.slots[at&mask].text != 0 {
		at++
	}
	return at & mask
}

func (s *shard) intern(account *memory.Account, id []byte, hash uint32) (uint32, error) {
	if int(s.count) >= len(s.slots)/4*3 {
		if err := s.rehash(account); err != nil {
			return 0, err
		}
	}
	at := s.probe(hash, hash)
	for ; s.slots[at].text != 0; at = s.probe(at+1, hash) {
		if text := s.slots[at].text; bytes.Equal(s.id(text), id) {
			return s.records[text-recordHeader], nil
		}
	}
	words := (len(id) + 3) / 4
	if s.count == named>>shardBits || len(s.records)+words > MaxCount {
		return 0, errTooMany
	}
	var err error
	if s.records, err = memory.Grow(account, memory.Graph, s.records, recordHeader+words); err != nil {
		return 0, err
	}
	s.records = append(s.records, s.count, uint32(len(id)))
	text := len(s.records)
	s.records = s.records[:text+words]
	copy(raw.Bytes(s.records[text:]), id)
	s.slots[at] = slot{hash, uint32(text)}
	s.count++
	return s.count - 1, nil
}

func (s *shard) id(text uint32) []byte { return raw.Bytes(s.records[text:])[:s.records[text-1]] }

// texts yields the index of each id, and where its bytes start.
func (s *shard) texts() iter.Seq2[uint32, uint32] {
	return func(yield func(index, text uint32) bool) {
		for index, text := uint32(0), uint32(recordHeader); index < s.count && yield(index, text); index++ {
			text += (s.records[text-1]+3)/4 + recordHeader
		}
	}
}

func (s *shard) rehash(account *memory.Account) error {
	slots, err := memory.Alloc[slot](account, memory.Graph, max(2*len(s.slots), 8))
	if err != nil {
		return err
	}
	mask := uint32(len(slots) - 1)
	for _, old := range s.slots {
		if old.text != 0 {
			at := old.hash & mask
			for slots[at].text != 0 {
				at = (at + 1) & mask
			}
			slots[at] = old
		}
	}
	memory.Free(account, s.slots)
	s.slots = slots
	return nil
}

// seal frees what only lookups need, and returns the number of ids.
func (d *dictionary) seal() (count int) {
	for i := range d.shards {
		s := &d.shards[i]
		memory.Free(d.account, s.slots)
		s.slots = nil
		count += int(s.count)
	}
	return count
}

// appendEntries appends an entry for every id.
func (d *dictionary) appendEntries(entries []entry) []entry {
	for which := range uint32(shards) {
		for index, text := range d.shards[which].texts() {
			entries = append(entries, entry{key: keyOf(which, index), text: text})
		}
	}
	return entries
}
