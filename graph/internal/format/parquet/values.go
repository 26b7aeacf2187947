package parquet

import (
	"encoding/binary"

	spec "github.com/parquet-go/parquet-go/format"

	"github.com/volley/volley/graph/internal/columnar"
)

// maxShared is the longest text that may be pieced together from the text before it.
const maxShared = 1 << 20

// A decoder gives the values of a page that are not null. It fails when the
// page is used up or malformed.
type decoder interface {
	decode(*columnar.Value) bool
}

// newDecoder returns nil if the column's type cannot have this encoding.
func newDecoder(encoding spec.Encoding, l *leaf, data []byte, d *dictionary) decoder {
	switch {
	case encoding == spec.Plain && l.stored == spec.Boolean:
		return &runs{packed: data, width: 1, left: 8 * uint64(len(data))}
	case encoding == spec.RLE && l.stored == spec.Boolean:
		data, _, _ = cutCounted(data)
		return &runs{data: data, width: 1}
	case encoding == spec.Plain:
		return &plain{leaf: l, data: data}
	case encoding == spec.PlainDictionary || encoding == spec.RLEDictionary: //nolint:staticcheck // files still have the older name
		if len(data) == 0 || data[0] > 32 {
			return &indexed{dictionary: d}
		}
		return &indexed{leaf: l, dictionary: d, indices: runs{data: data[1:], width: uint64(data[0])}}
	case encoding == spec.ByteStreamSplit && l.width > 0:
		return &split{leaf: l, data: data, count: len(data) / l.width}
	case encoding == spec.DeltaBinaryPacked && (l.stored == spec.Int32 || l.stored == spec.Int64):
		return newDeltas(data)
	case encoding == spec.DeltaLengthByteArray && l.stored == spec.ByteArray:
		return newLengths(data)
	case encoding == spec.DeltaByteArray && (l.stored == spec.ByteArray || l.stored == spec.FixedLenByteArray):
		shared := newDeltas(data)
		return &prefixed{shared: shared, suffixes: newLengths(shared.after()), width: l.width}
	}
	return nil
}

// cutCounted cuts off bytes that follow their count.
func cutCounted(data []byte) (counted, rest []byte, ok bool) {
	if len(data) < 4 || int64(binary.LittleEndian.Uint32(data)) > int64(len(data)-4) {
		return nil, nil, false
	}
	end := 4 + int(binary.LittleEndian.Uint32(data))
	return data[4:end], data[end:], true
}

// set makes a value of as many bytes as the column is wide.
func (l *leaf) set(v *columnar.Value, stored []byte) {
	switch {
	case l.stored == spec.FixedLenByteArray:
		v.Bytes = stored
	case l.width == 8:
		v.Bits = binary.LittleEndian.Uint64(stored)
	default:
		v.Bits = uint64(binary.LittleEndian.Uint32(stored))
	}
}

// plain values follow each other.
type plain struct {
	leaf *leaf
	data []byte
}

func (p *plain) decode(v *columnar.Value) (ok bool) {
	width := p.leaf.width
	if width == 0 {
		v.Bytes, p.data, ok = cutCounted(p.data)
	} else if ok = len(p.data) >= width; ok {
		p.leaf.set(v, p.data[:width])
		p.data = p.data[width:]
	}
	return ok
}

// A dictionary is a page of plain values.
type dictionary struct {
	room, data []byte
	count      int
	starts     []uint32 // of values whose length varies
}

func (d *dictionary) set(l *leaf, data []byte, count int) (ok bool) {
	if d.data, d.count = data, count; l.width > 0 {
		return count <= len(data)/l.width
	}
	ok = count <= len(d.starts)
	for i, rest := 0, data; ok && i < count; i++ {
		d.starts[i] = uint32(len(data) - len(rest))
		_, rest, ok = cutCounted(rest)
	}
	return ok
}

// indexed values are places in a dictionary.
type indexed struct {
	leaf       *leaf
	dictionary *dictionary
	indices    runs
}

func (x *indexed) decode(v *columnar.Value) bool {
	d := x.dictionary
	index, ok := x.indices.next()
	if !ok || index >= uint64(d.count) {
		return false
	}
	if width := x.leaf.width; width > 0 {
		x.leaf.set(v, d.data[int(index)*width:][:width])
	} else {
		v.Bytes, _, _ = cutCounted(d.data[d.starts[index]:])
	}
	return true
}

// split values have all their first bytes together, then all their second, and so on.
type split struct {
	leaf        *leaf
	data, value []byte
	count, done int
}

func (s *split) decode(v *columnar.Value) bool {
	if s.done == s.count || s.leaf.width > maxShared {
		return false
	}
	s.value = s.value[:0]
	for i := range s.leaf.width {
		s.value = append(s.value, s.data[i*s.count+s.done])
	}
	s.done++
	s.leaf.set(v, s.value)
	return true
}

// lengths are texts that follow the list of their lengths.
type lengths struct {
	list *deltas
	data []byte
}

func newLengths(data []byte) *lengths {
	list := newDeltas(data)
	return &lengths{list: list, data: list.after()}
}

func (l *lengths) decode(v *columnar.Value) bool {
	length, ok := l.list.next()
	if length = uint64(uint32(length)); !ok || length > uint64(len(l.data)) {
		return false
	}
	v.Bytes, l.data = l.data[:length], l.data[length:]
	return true
}

// prefixed texts each start with some of the one before.
type prefixed struct {
	shared   *deltas
	suffixes *lengths
	width    int
	last     []byte
}

func (p *prefixed) decode(v *columnar.Value) bool {
	shared, ok := p.shared.next()
	if shared = uint64(uint32(shared)); !ok || shared > uint64(len(p.last)) || !p.suffixes.decode(v) || int(shared)+len(v.Bytes) > maxShared {
		return false
	}
	p.last = append(p.last[:shared], v.Bytes...)
	v.Bytes = p.last
	return p.width == 0 || len(p.last) == p.width
}
