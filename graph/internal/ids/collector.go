package ids

import (
	"hash/maphash"
	"math/bits"

	"github.com/volley/volley/internal/memory"
)

// A Collector gathers the ids of one graph.
type Collector struct {
	account *memory.Account
	names   dictionary
	direct  uint32
	markers []*Marker
	listed  int // integers in the table, once Finish has counted them
}

// NewCollector returns a collector for which the integers below direct are
// their own keys. They cost a bit each up to the largest, used or not.
func NewCollector(account *memory.Account, direct int64) *Collector {
	names := account.Sub(memory.Unlimited)
	return &Collector{account: account, names: dictionary{account: names, seed: maphash.MakeSeed()}, direct: uint32(min(direct, named))}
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
	for word := range last / 64 {
		m.seen[word] = ^uint64(0)
	}
	m.seen[last/64] = 2<<(last%64) - 1
	m.seen[0] &^= uint64(first)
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

// Need estimates the most memory that the ids so far take until they are numbered.
func (c *Collector) Need() int64 {
	// Sorting adds an entry, a place in the numbering and a copy of each id.
	need := 5 * c.names.account.Usage().Peak / 2
	for _, m := range c.markers {
		need += 12 * int64(len(m.seen))
	}
	return need + 8*int64(c.listed)
}

// A Marker notes, for one goroutine, which keys are in use.
type Marker struct {
	account *memory.Account
	seen    []uint64 // a bit for each integer that is its own key
}

// NewMarker returns a marker that counts toward c.
func (c *Collector) NewMarker() *Marker {
	m := &Marker{account: c.account}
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
		seen[key/64] |= 1 << (key % 64)
	}
	return nil
}

func (m *Marker) cover(key uint32) error {
	seen, err := memory.Alloc[uint64](m.account, memory.Graph, 1<<bits.Len32(key/64))
	if err != nil {
		return err
	}
	copy(seen, m.seen)
	memory.Free(m.account, m.seen)
	m.seen = seen
	return nil
}

// marked returns the union of the markers, which it uses up.
func (c *Collector) marked() []uint64 {
	var all []uint64
	for _, m := range c.markers {
		smaller := m.seen
		if len(smaller) > len(all) {
			all, smaller = smaller, all
		}
		for i, word := range smaller {
			all[i] |= word
		}
		memory.Free(c.account, smaller)
	}
	for len(all) > 0 && all[len(all)-1] == 0 {
		all = all[:len(all)-1]
	}
	return all
}
