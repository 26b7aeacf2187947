package ids

import (
	"math"
	"math/bits"
	"runtime"

	"github.com/volley/volley/internal/memory"
)

// A Census is about how many ids there are, and what memory they take.
type Census struct {
	Count int64
	// Table is what they take for good, Numbering what more until the edges are
	// built, and Peak the most at any time.
	Table, Numbering, Peak int64
}

// Full reports whether the ids have outgrown the memory. From then on they are
// only counted, and their keys mean nothing.
func (c *Collector) Full() bool { return c.names.full.Load() }

// Census counts the ids so far. After it the collector is good for nothing else.
func (c *Collector) Census() Census {
	if c.census != nil {
		return *c.census
	}
	seen := c.marked()
	var integers, names, length float64
	for _, word := range seen {
		integers += float64(bits.OnesCount64(word))
	}
	c.names.giveUp()
	largest, text := int64(64*len(seen)), false
	for i := range c.names.shards {
		s := c.names.shards[i].sketch
		count, meanLength := s.estimate()
		names, length = names+count, length+count*meanLength
		largest, text = max(largest, s.largest), text || s.text
	}
	n := Census{Count: int64(integers + names)}
	bitmaps := int64(len(c.markers)+1) * int64(8*len(seen))
	switch {
	case text:
		n.Table = 8*n.Count + int64(length+integers*math.Log10(float64(largest+10)))
	case n.Count+n.Count/16 < largest:
		n.Table = 8 * n.Count
	}
	n.Numbering, n.Peak = bitmaps, bitmaps+n.Table
	if names > 0 {
		// A shard's two arrays double as they grow. Sorting swaps its slots for entries.
		grown := func(bytes float64) int64 { return (shards + 1) << bits.Len64(uint64(1.02*bytes/shards)) }
		slots, records := grown(8*names*4/3), grown(length+(4*recordHeader+2)*names)
		n.Numbering += 4 * n.Count
		n.Peak = bitmaps + records + max(slots, 20*n.Count+n.Table)
	}
	if room := roomForDirect(largest); !text && largest < c.mostDirect && room < n.Peak {
		n.Numbering, n.Peak = largest/2, max(room, largest/2+n.Table)
	}
	c.census = &n
	return n
}

// Every worker may come to hold a bit for each integer that is its own key. Up
// to this bound they all can, as each has several times the room.
const directForAll = 32 << 20

// directFor returns the bound on such integers in so much room. It must not
// fall as room, and workers with it, are added.
func directFor(room int64, workers int) int64 {
	return max(min(room, directForAll), room/int64(workers))
}

func roomForDirect(largest int64) int64 {
	if largest >= directForAll {
		return min(largest, named) * int64(runtime.GOMAXPROCS(0))
	}
	return largest
}

// giveUp frees the dictionary, and leaves sketches in its place.
func (d *dictionary) giveUp() {
	d.full.Store(true)
	for i := range d.shards {
		s := &d.shards[i]
		s.Lock()
		d.sketchOf(s)
		s.Unlock()
	}
}

// sketchOf returns the sketch of a locked shard, which takes over its ids.
func (d *dictionary) sketchOf(s *shard) *sketch {
	if s.sketch == nil {
		s.sketch = &sketch{}
		for _, text := range s.texts() {
			_, hash := d.hash(s.id(text))
			s.sketch.add(s.id(text), hash)
		}
		memory.Free(d.account, s.slots)
		memory.Free(d.account, s.records)
		s.slots, s.records = nil, nil
	}
	return s.sketch
}

const (
	registerBits = 9
	registers    = 1 << registerBits
)

// A sketch counts distinct ids by HyperLogLog: a register keeps the longest run
// of zeros in the hashes that fall to it. All shards together err by under 1%.
type sketch struct {
	ranks [registers]uint8
	// The ids that set the registers are a fair sample of the distinct ones.
	lengths [registers]uint16
	text    bool  // some id is no integer
	largest int64 // of those that are
}

func (s *sketch) add(id []byte, hash uint32) {
	if rank := uint8(bits.LeadingZeros32(hash|(registers-1)) + 1); rank > s.ranks[hash%registers] {
		s.ranks[hash%registers], s.lengths[hash%registers] = rank, uint16(len(id))
	}
	if number, ok := Canonical(id); ok {
		// Negative ones are kept as integers too, but are never their own keys.
		s.largest = max(s.largest, int64(min(uint64(number), math.MaxInt64/2)))
	} else {
		s.text = true
	}
}

func (s *sketch) estimate() (count, meanLength float64) {
	var harmonic, used, length float64
	for i, rank := range s.ranks {
		if harmonic += math.Ldexp(1, -int(rank)); rank > 0 {
			used, length = used+1, length+float64(s.lengths[i])
		}
	}
	const bias = 0.7213 / (1 + 1.079/registers)
	if count = bias * registers * registers / harmonic; count < 2.5*registers && used < registers {
		count = registers * math.Log(registers/(registers-used))
	}
	return count, length / max(used, 1)
}
