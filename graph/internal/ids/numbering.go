package ids

import (
	"math/bits"

	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/memory"
)

// A Numbering maps keys to vertices.
type Numbering struct {
	// With consecutive integers, a vertex is its key less first.
	consecutive bool
	first       uint32

	// Otherwise a key has a rank: among the integers, or after them in its shard.
	seen       bitset.Set
	seenBefore []uint32
	shardStart [shards]uint32
	vertexOf   []uint32 // by rank; nil if ranks are in vertex order
}

// Finish sorts the ids into a table whose memory comes from keep. The
// numbering lasts as long as the collector's account.
func (c *Collector) Finish(keep *memory.Account) (Table, *Numbering, error) {
	defer c.names.account.Close()
	before := keep.Usage().Used
	t, n, err := c.number(keep)
	if err != nil {
		c.Census() // while there are ids to count
		return t, n, err
	}
	table, numbering := keep.Usage().Used-before, int64(12*len(n.seen)+4*len(n.vertexOf))
	c.census = &Census{Count: int64(t.Count), Table: table, Numbering: numbering, Peak: table + numbering + c.names.account.Usage().Peak}
	return t, n, nil
}

func (c *Collector) number(keep *memory.Account) (Table, *Numbering, error) {
	n := &Numbering{seen: c.marked()}
	integers := n.seen.Count()
	t := Table{Count: integers + c.names.seal()}
	if t.Count > MaxCount {
		return t, nil, errTooMany
	}
	if t.Count == integers && n.findRange(integers) {
		t.First = int64(n.first)
		return t, n, nil
	}
	if err := n.rankKeys(c); err != nil {
		return t, nil, err
	}
	if t.Count > integers {
		return t, n, c.sortInto(&t, n, keep)
	}
	list, err := memory.AllocDirty[int64](keep, memory.Graph, integers)
	if err != nil {
		return t, nil, err
	}
	t.Integers = list[:0]
	for key := range n.seen.All() {
		t.Integers = append(t.Integers, int64(key))
	}
	return t, n, nil
}

// findRange reports whether the count integers in use are consecutive.
func (n *Numbering) findRange(count int) bool {
	n.consecutive = true
	for first := range n.seen.All() {
		end := 64*len(n.seen) - bits.LeadingZeros64(n.seen[len(n.seen)-1])
		n.first, n.consecutive = uint32(first), end-first == count
		break
	}
	return n.consecutive
}

func (n *Numbering) rankKeys(c *Collector) (err error) {
	if n.seenBefore, err = memory.AllocDirty[uint32](c.account, memory.Graph, len(n.seen)); err != nil {
		return err
	}
	rank := uint32(n.seen.CountBefore(n.seenBefore))
	for i := range n.shardStart {
		n.shardStart[i] = rank
		rank += c.names.shards[i].count
	}
	return nil
}

func (n *Numbering) rank(key uint32) uint32 {
	if key >= named {
		return n.shardStart[key%shards] + (key-named)>>shardBits
	}
	return n.seen.Rank(n.seenBefore, int(key))
}

// Identity reports whether every key is its own vertex.
func (n *Numbering) Identity() bool { return n.consecutive && n.first == 0 }

// Apply writes the vertex of each key to vertices.
func (n *Numbering) Apply(vertices, keys []uint32) {
	vertices = vertices[:len(keys)]
	if n.consecutive {
		first := n.first
		for i, key := range keys {
			vertices[i] = key - first
		}
		return
	}
	for i, key := range keys {
		vertices[i] = n.rank(key)
	}
	if vertexOf := n.vertexOf; vertexOf != nil {
		for i, rank := range vertices {
			vertices[i] = vertexOf[rank]
		}
	}
}
