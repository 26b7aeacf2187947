package ids

import (
	"errors"
	"hash/maphash"
	"math/bits"

	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/memory"
)

// A Collector gathers the ids of one graph.
type Collector struct {
	account *memory.Account
	names   dictionary
	direct  uint32
	markers []*Marker
	// mostDirect is what direct would be in any amount of memory.
	mostDirect int64
	census     *Census // once there is one
}

// NewCollector returns a collector for so many goroutines and bytes of input.
// Integers below a bound that follows from these are their own keys. They cost
// a bit each up to the largest, used or not.
func NewCollector(account *memory.Account, workers int, inputSize int64) *Collector {
	c := &Collector{account: account, mostDirect: min(max(8*inputSize, 1<<20), named)}
	c.names.account, c.names.seed = account.Sub(memory.Unlimited), maphash.MakeSeed()
	c.direct = uint32(min(c.mostDirect, directFor(account.Room(), workers)))
	return c
}

// Direct returns the bound below which integers are their own keys.
func (c *Collector) Direct() uint32 { return c.direct }

// Declare adds count ids from first, which is 0 or 1, and makes them their own
// keys. It must come before any call of Key.
func (c *Collector) Declare(first, count uint32) error {
	if count == 0 {
		return nil
	}
	last := first + count - 1
	c.direct = max(c.direct, last+1)
	m := c.NewMarker()
	if err := m.cover(last); err != nil {
		return err
	}
	m.seen.AddRange(int(first), int(last)+1)
	return nil
}

// Key returns the key of an id, which is not empty. It is safe for concurrent use.
func (c *Collector) Key(id []byte) (uint32, error) {
	if key, ok := c.directKey(id); ok {
		return key, nil
	}
	return c.names.key(id)
}

func (c *Collector) directKey(id []byte) (uint32, bool) {
	number, ok := Canonical(id)
	return uint32(number), ok && uint64(number) < uint64(c.direct)
}

// A Marker notes, for one goroutine, which keys are in use.
type Marker struct {
	account *memory.Account
	names   *dictionary
	seen    bitset.Set // the integers that are their own keys
}

// NewMarker returns a marker that counts toward c.
func (c *Collector) NewMarker() *Marker {
	m := &Marker{account: c.account, names: &c.names}
	c.markers = append(c.markers, m)
	return m
}

// Mark makes vertices of the ids with these keys.
func (m *Marker) Mark(keys []uint32) error {
	seen := m.seen
	for _, key := range keys {
		if int(key/64) >= len(seen) {
			if key >= named {
				continue
			}
			if err := m.cover(key); err != nil {
				return err
			}
			seen = m.seen
		}
		seen.Add(int(key))
	}
	return nil
}

func (m *Marker) cover(key uint32) error {
	words := 1 << bits.Len32(key/64)
	seen, err := memory.Alloc[uint64](m.account, memory.Graph, words)
	if errors.Is(err, memory.ErrLimit) {
		m.names.giveUp()
		seen, err = memory.Alloc[uint64](m.account, memory.Graph, words)
	}
	if err != nil {
		return err
	}
	copy(seen, m.seen)
	memory.Free(m.account, m.seen)
	m.seen = seen
	return nil
}

// marked returns the union of the markers, and leaves it in the first.
func (c *Collector) marked() bitset.Set {
	var all bitset.Set
	for _, m := range c.markers {
		smaller := m.seen
		if len(smaller) > len(all) {
			all, smaller = smaller, all
		}
		all.Merge(smaller)
		memory.Free(c.account, smaller)
		m.seen = nil
	}
	for len(all) > 0 && all[len(all)-1] == 0 {
		all = all[:len(all)-1]
	}
	if len(c.markers) > 0 {
		c.markers[0].seen = all
	}
	return all
}
