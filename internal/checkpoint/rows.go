package checkpoint

// The payload of a rows record is made of varints:
//
//	count
//	(source, length of its run)...   until count rows have a source
//	vertex - previous vertex...      modulo 2^32, one for each row
//	value...                         row after row
//
// A whole value v is the varint v+firstWhole. Any other is the number of its
// bytes without the trailing zero ones, and then those bytes, sign first. A
// row of hop counts takes 2 bytes instead of 16.

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/volley/volley/internal/rows"
)

const (
	firstWhole     = 9
	cellsPerRecord = 16 << 10
)

func rowsPerRecord(columns int) int { return max(1, cellsPerRecord/(2+columns)) }

func appendRows(b []byte, block rows.Block) []byte {
	b = binary.AppendUvarint(b, uint64(block.Len()))
	for sources := block.Sources; len(sources) > 0; {
		run := 1
		for run < len(sources) && sources[run] == sources[0] {
			run++
		}
		b = binary.AppendUvarint(binary.AppendUvarint(b, uint64(sources[0])), uint64(run))
		sources = sources[run:]
	}
	var previous uint32
	for _, vertex := range block.Vertices {
		b = binary.AppendUvarint(b, uint64(vertex-previous))
		previous = vertex
	}
	for _, value := range block.Values {
		pattern := math.Float64bits(value)
		if whole := uint32(int64(value)); math.Float64bits(float64(whole)) == pattern {
			b = binary.AppendUvarint(b, uint64(whole)+firstWhole)
			continue
		}
		zeros := bits.TrailingZeros64(pattern) / 8
		b = binary.BigEndian.AppendUint64(append(b, byte(8-zeros)), pattern)
		b = b[:len(b)-zeros]
	}
	return b
}

// decodeRows replaces the rows of block with those of a payload.
func decodeRows(block *rows.Block, payload []byte, columns int) error {
	d := decoder{rest: payload}
	count := d.number()
	if count > uint64(rowsPerRecord(columns)) {
		return errTorn
	}
	block.Sources = resize(block.Sources, int(count))
	block.Vertices = resize(block.Vertices, int(count))
	block.Values = resize(block.Values, int(count)*columns)
	for sources := block.Sources; len(sources) > 0; {
		source, run := d.number(), d.number()
		if run == 0 || run > uint64(len(sources)) {
			return errTorn
		}
		for i := range run {
			sources[i] = uint32(source)
		}
		sources = sources[run:]
	}
	var vertex uint32
	for i := range block.Vertices {
		vertex += uint32(d.number())
		block.Vertices[i] = vertex
	}
	for i := range block.Values {
		block.Values[i] = d.value()
	}
	if d.short || len(d.rest) > 0 {
		return errTorn
	}
	return nil
}

func resize[T any](items []T, count int) []T { return slices.Grow(items[:0], count)[:count] }

// A decoder yields zeros once it has run short.
type decoder struct {
	rest  []byte
	short bool
}

func (d *decoder) number() uint64 {
	number, size := binary.Uvarint(d.rest)
	if size <= 0 {
		d.short = true
		return 0
	}
	d.rest = d.rest[size:]
	return number
}

func (d *decoder) value() float64 {
	size := d.number()
	if size >= firstWhole {
		return float64(size - firstWhole)
	}
	if size > uint64(len(d.rest)) {
		d.short = true
		return 0
	}
	var pattern [8]byte
	d.rest = d.rest[copy(pattern[:size], d.rest):]
	return math.Float64frombits(binary.BigEndian.Uint64(pattern[:]))
}
