package parquet

import (
	"encoding/binary"

	"github.com/volley/volley/graph/internal/columnar"
)

// unpack returns the number of width bits that starts at a bit of data, lowest bit first.
func unpack(data []byte, bit, width uint64) (number uint64, ok bool) {
	if bit+width > 8*uint64(len(data)) {
		return 0, false
	}
	data, shift := data[bit/8:], bit%8
	if len(data) < 9 {
		var padded [9]byte
		copy(padded[:], data)
		data = padded[:]
	}
	return (binary.LittleEndian.Uint64(data)>>shift | uint64(data[8])<<(64-shift)) & (1<<width - 1), true
}

// runs are small numbers in stretches, each of one repeated number or of bit-packed ones.
type runs struct {
	data  []byte // from the next stretch on
	width uint64

	left     uint64
	repeated uint64
	packed   []byte // nil in a repeated stretch
	bit      uint64
}

func (r *runs) next() (number uint64, ok bool) {
	for r.left == 0 {
		if !r.start() {
			return 0, false
		}
	}
	if r.left--; r.packed == nil {
		return r.repeated, true
	}
	r.bit += r.width
	return unpack(r.packed, r.bit-r.width, r.width)
}

func (r *runs) start() (ok bool) {
	header, length := binary.Uvarint(r.data)
	if length <= 0 || header >= 1<<32 {
		return false
	}
	count, size := header>>1, (r.width+7)/8
	if r.data = r.data[length:]; header&1 == 1 {
		r.left, r.packed, r.bit, size, ok = 8*count, r.data, 0, count*r.width, true
	} else {
		r.left, r.packed = count, nil
		r.repeated, ok = unpack(r.data, 0, 8*size)
	}
	r.data = r.data[min(size, uint64(len(r.data))):]
	return ok
}

func (r *runs) decode(v *columnar.Value) (ok bool) {
	v.Bits, ok = r.next()
	return ok
}

// deltas are integers stored as differences. A block has the least of its
// differences, and miniblocks that each pack the excess at one width.
type deltas struct {
	data                []byte // from the next miniblock on
	miniblocks, perMini uint64
	left                uint64
	last                uint64
	begun               bool

	least      uint64
	widths     []byte // of the block's further miniblocks
	packed     []byte
	width, bit uint64
	inMini     uint64 // differences left in packed
}

// newDeltas returns no numbers if the header is malformed.
func newDeltas(data []byte) *deltas {
	const maxBlock = 1 << 24
	var header [3]uint64 // numbers in a block, its miniblocks, and numbers in all
	for i := range header {
		var length int
		if header[i], length = binary.Uvarint(data); length <= 0 {
			return &deltas{}
		}
		data = data[length:]
	}
	first, length := binary.Varint(data)
	if length <= 0 || header[0] > maxBlock || header[1] == 0 || header[1] > header[0] {
		return &deltas{}
	}
	return &deltas{data: data[length:], miniblocks: header[1], perMini: header[0] / header[1], left: header[2], last: uint64(first)}
}

func (d *deltas) next() (uint64, bool) {
	if d.left == 0 {
		return 0, false
	}
	if d.left--; !d.begun {
		d.begun = true
		return d.last, true
	}
	if d.inMini == 0 && !d.startMiniblock() {
		return 0, false
	}
	excess, ok := unpack(d.packed, d.bit, d.width)
	d.inMini, d.bit, d.last = d.inMini-1, d.bit+d.width, d.last+d.least+excess
	return d.last, ok
}

func (d *deltas) startMiniblock() bool {
	if len(d.widths) == 0 {
		least, length := binary.Varint(d.data)
		if length <= 0 || d.miniblocks > uint64(len(d.data)-length) {
			return false
		}
		end := length + int(d.miniblocks)
		d.least, d.widths, d.data = uint64(least), d.data[length:end], d.data[end:]
	}
	d.width, d.widths = uint64(d.widths[0]), d.widths[1:]
	d.packed, d.bit, d.inMini = d.data, 0, d.perMini
	d.data = d.data[min(d.perMini*d.width/8, uint64(len(d.data))):]
	return d.width <= 64
}

// after returns the bytes that follow the numbers, of which none has been read.
func (d *deltas) after() []byte {
	ahead := *d
	for ; ahead.left > 1; ahead.left -= min(ahead.perMini, ahead.left) {
		if !ahead.startMiniblock() {
			return nil
		}
	}
	return ahead.data
}

func (d *deltas) decode(v *columnar.Value) (ok bool) {
	v.Bits, ok = d.next()
	return ok
}
