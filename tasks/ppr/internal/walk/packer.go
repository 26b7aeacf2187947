package walk

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/volley/volley/internal/kit/radix"
	"github.com/volley/volley/tasks"
)

// A packer keeps stops in [tasks.Env.Residual] until a source's last walks have
// run, at about two bytes for each distinct one.
//
// A record lists distinct places in rising order, with vertices numbered as in
// the whole graph. Each is a varint of twice its distance from the one before.
// If that is odd, a varint follows that says how many walks stopped there.
type packer struct {
	*partitionContext
	residual     tasks.Store
	stops, spare []uint32
	record       []byte
}

func newPacker(c *partitionContext, env tasks.Env) (*packer, error) {
	words, err := tasks.Alloc[uint32](env.Memory, 2*stopsPerRecord)
	if err != nil {
		return nil, err
	}
	record, err := tasks.Alloc[byte](env.Memory, stopsPerRecord*binary.MaxVarintLen32)
	return &packer{c, env.Residual, words[:0:stopsPerRecord], words[stopsPerRecord:], record}, err
}

// add takes at most stopsPerRecord places.
func (p *packer) add(key uint32, stops []uint32) error {
	if len(p.stops)+len(stops) > stopsPerRecord {
		if err := p.flush(key); err != nil {
			return err
		}
	}
	for _, place := range stops {
		p.stops = append(p.stops, place&^p.rules.Mask|p.partition.Vertex(place&p.rules.Mask))
	}
	return nil
}

func (p *packer) flush(key uint32) error {
	if len(p.stops) == 0 {
		return nil
	}
	sorted := radix.Sort(p.stops, p.spare, 0, p.vertexBits+uint(bits.Len64(uint64(p.Cohort-1))))
	p.stops = p.stops[:0]
	record, previous := p.record[:0], uint32(0)
	for len(sorted) > 0 {
		place, count := sorted[0], 1
		for count < len(sorted) && sorted[count] == place {
			count++
		}
		if gap := uint64(place-previous) << 1; count == 1 {
			record = binary.AppendUvarint(record, gap)
		} else {
			record = binary.AppendUvarint(binary.AppendUvarint(record, gap|1), uint64(count))
		}
		sorted, previous = sorted[count:], place
	}
	return p.residual.Put(key, record)
}

// unpack hands over the stops under a key that are at own vertices.
func (p *packer) unpack(key uint32, use func(stops []uint32) error) error {
	return p.residual.Read(key, func(record []byte) error {
		stops, ok := p.decode(record)
		if !ok {
			return errStops
		}
		return use(stops)
	})
}

func (p *packer) decode(record []byte) (stops []uint32, ok bool) {
	stops = p.spare[:0]
	for place := uint64(0); len(record) > 0; {
		gap, size := binary.Uvarint(record)
		count := uint64(1)
		if size > 0 && gap&1 != 0 {
			record = record[size:]
			count, size = binary.Uvarint(record)
		}
		place += gap >> 1
		vertex := uint32(place) & p.rules.Mask
		if size <= 0 || place > math.MaxUint32 || int(vertex) >= p.partition.Vertices || count > uint64(cap(stops)-len(stops)) {
			return nil, false
		}
		record = record[size:]
		if owner, local := p.partition.Locate(vertex); owner == p.partition.Index {
			for range count {
				stops = append(stops, uint32(place)^vertex^local)
			}
		}
	}
	return stops, true
}
