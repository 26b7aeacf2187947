package checkpoint

// The payload of a rows record is
//
//	count:varint
//	(source:varint length:varint)...   runs, until count rows have a source
//	first:varint column                vertices, by the gap before each, modulo 2^32
//	(whole:u8 column)...               each value: as an integer if all are whole,
//	                                   else its bits
//	column: shift:u8 width:u8 (number>>shift in width bytes)...
//
// A column drops the bytes that are zero in all its numbers, so a row of hop
// counts takes 1 or 2 bytes instead of 16. Unlike varints, it packs without a
// branch that depends on the data.

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/volley/volley/internal/rows"
)

const cellsPerRecord = 8 << 10

// A codec encodes and decodes rows with so many values.
type codec struct {
	columns int
	numbers []uint64 // one column of one record
}

func (c *codec) rowsPerRecord() int { return max(1, cellsPerRecord/(2+c.columns)) }

func (c *codec) appendRows(b []byte, block rows.Block) []byte {
	b = appendRuns(binary.AppendUvarint(b, uint64(block.Len())), block.Sources)
	c.numbers = resize(c.numbers, block.Len())
	var first uint32
	if block.Len() > 0 {
		first = block.Vertices[0]
	}
	b = appendColumn(binary.AppendUvarint(b, uint64(first)), c.numbers, gaps(c.numbers, block.Vertices, first))
	for column := range c.columns {
		values := block.Values[min(column, len(block.Values)):]
		if union, ok := wholes(c.numbers, values, c.columns); ok {
			b = appendColumn(append(b, 1), c.numbers, union)
		} else {
			b = appendColumn(append(b, 0), c.numbers, patterns(c.numbers, values, c.columns))
		}
	}
	return b
}

func appendRuns(b []byte, sources []uint32) []byte {
	for len(sources) > 0 {
		run := 1
		for run < len(sources) && sources[run] == sources[0] {
			run++
		}
		b = binary.AppendUvarint(binary.AppendUvarint(b, uint64(sources[0])), uint64(run))
		sources = sources[run:]
	}
	return b
}

// gaps, wholes and patterns fill numbers, and return the union of their bits.
func gaps(numbers []uint64, vertices []uint32, next uint32) (union uint64) {
	for i, vertex := range vertices[:len(numbers)] {
		numbers[i], next = uint64(vertex-next), vertex+1
		union |= numbers[i]
	}
	return union
}

func wholes(numbers []uint64, values []float64, stride int) (union uint64, ok bool) {
	for i := range numbers {
		value := values[i*stride]
		whole := int64(value) & (1<<53 - 1)
		if math.Float64bits(float64(whole)) != math.Float64bits(value) {
			return 0, false
		}
		numbers[i] = uint64(whole)
		union |= uint64(whole)
	}
	return union, true
}

func patterns(numbers []uint64, values []float64, stride int) (union uint64) {
	for i := range numbers {
		numbers[i] = math.Float64bits(values[i*stride])
		union |= numbers[i]
	}
	return union
}

func appendColumn(b []byte, numbers []uint64, union uint64) []byte {
	shift := bits.TrailingZeros64(union) % 64
	width := (bits.Len64(union>>shift) + 7) / 8
	b = append(b, byte(shift), byte(width))
	at := len(b)
	b = slices.Grow(b, width*len(numbers)+8)
	b = b[:cap(b)]
	for _, number := range numbers {
		le.PutUint64(b[at:], number>>shift) // the next one overwrites the excess
		at += width
	}
	return b[:at]
}

func resize[T any](items []T, count int) []T { return slices.Grow(items[:0], count)[:count] }

// decodeRows replaces the rows of block with those of a payload.
func (c *codec) decodeRows(block *rows.Block, payload []byte) error {
	d := decoder{rest: payload}
	count := d.varint()
	if count > uint64(c.rowsPerRecord()) {
		return errTorn
	}
	c.numbers = resize(c.numbers, int(count))
	block.Sources = resize(block.Sources, int(count))
	block.Vertices = resize(block.Vertices, int(count))
	block.Values = resize(block.Values, int(count)*c.columns)
	d.runs(block.Sources)
	next := uint32(d.varint())
	for i, gap := range d.column(c.numbers) {
		block.Vertices[i] = next + uint32(gap)
		next = block.Vertices[i] + 1
	}
	for column := range c.columns {
		whole := d.varint() == 1
		for i, number := range d.column(c.numbers) {
			value := math.Float64frombits(number)
			if whole {
				value = float64(number)
			}
			block.Values[i*c.columns+column] = value
		}
	}
	if d.broken || len(d.rest) > 0 {
		return errTorn
	}
	return nil
}

// A decoder yields nothing more once it is broken.
type decoder struct {
	rest   []byte
	broken bool
}

func (d *decoder) fail() { d.rest, d.broken = nil, true }

func (d *decoder) varint() uint64 {
	number, size := binary.Uvarint(d.rest)
	if size <= 0 {
		d.fail()
		return 0
	}
	d.rest = d.rest[size:]
	return number
}

func (d *decoder) runs(sources []uint32) {
	for len(sources) > 0 {
		source, run := d.varint(), d.varint()
		if run == 0 || run > uint64(len(sources)) {
			d.fail()
			return
		}
		for i := range run {
			sources[i] = uint32(source)
		}
		sources = sources[run:]
	}
}

// column fills numbers and returns them.
func (d *decoder) column(numbers []uint64) []uint64 {
	shift, width := d.varint(), d.varint()
	if d.broken || width > 8 || int(width)*len(numbers) > len(d.rest) {
		d.fail()
		return nil
	}
	for i := range numbers {
		var number [8]byte
		d.rest = d.rest[copy(number[:width], d.rest):]
		numbers[i] = le.Uint64(number[:]) << shift
	}
	return numbers
}
