package format

import (
	"encoding/binary"
	"math/bits"

	"github.com/volley/volley/graph/internal/build"
	"github.com/volley/volley/graph/internal/text"
)

// PlainRows reads the rows that large files are made of: two small integers and
// perhaps a short decimal. It stops at anything else, errors included, and
// leaves that row to the general reader, with which it must agree.
type PlainRows struct {
	Marker       byte    // if set, each row starts with it and a separator
	separators   [2]byte // either will do
	weighted     bool    // there is a third field
	KeepWeight   bool
	points       bool   // the third field may have a decimal point
	least, count uint64 // the ids that are their own keys
}

// AnyKey stands for the count of vertices in a file that declares none.
const AnyKey = -1

// No plain row is longer than this, with the bytes that reading it looks ahead.
const plainReach = 64

// NewPlainRows returns a reader of rows between count declared vertices from
// least on or, with a count of [AnyKey], between any that are their own keys.
func (s *Sink) NewPlainRows(in *Input, weighted bool, least, count int64) *PlainRows {
	if count == AnyKey {
		count = int64(s.builder.IDs.Direct())
	}
	separators := [2]byte{in.Dialect.Delimiter, in.Dialect.Delimiter}
	if in.Dialect.Delimiter == text.Spaces {
		separators[1] = '\t'
	}
	return &PlainRows{
		separators: separators, weighted: weighted, KeepWeight: weighted && !s.Unweighted,
		points: in.TakesPoints() || s.Unweighted, least: uint64(least), count: uint64(count),
	}
}

// read adds the plain rows that a chunk goes on with, and returns their number.
func (r *PlainRows) read(chunk *text.Scanner, runs *build.RunWriter) (rows int64) {
	for {
		edges, weights := runs.Space()
		count, size, firstPoint := r.scan(chunk.Rest, edges, weights)
		if firstPoint >= 0 {
			chunk.SawPoint(firstPoint)
		}
		chunk.Skip(size, count)
		runs.Commit(count)
		if rows += int64(count); count < len(edges) {
			return rows
		}
	}
}

// scan fills edges and weights. firstPoint is the first row whose weight has a point, or -1.
func (r *PlainRows) scan(data []byte, edges []build.Edge, weights []float64) (count, size, firstPoint int) {
	weights, firstPoint = weights[:len(edges)], -1
	for ; count < len(edges) && size+plainReach <= len(data); count++ {
		row := (*[plainReach]byte)(data[size:])
		at := uint(0)
		if r.Marker != 0 {
			if at = 2; row[0] != r.Marker || !r.separates(row[1]) {
				break
			}
		}
		from, length := leadingDigits(row, at)
		if length == 8 {
			from, length = moreDigits(row, at, from)
		}
		if !r.isKey(from, row[at], length) || !r.separates(row[(at+length)%plainReach]) {
			break
		}
		at += length + 1
		to, length := leadingDigits(row, at)
		if length == 8 {
			to, length = moreDigits(row, at, to)
		}
		if !r.isKey(to, row[at%plainReach], length) {
			break
		}
		at += length
		weight, point := 1.0, false
		if r.weighted {
			if weight, at, point = r.weightAt(row, at); at == 0 {
				break
			}
		}
		if row[at%plainReach] != '\n' {
			if at = lineEnd(row, at); at == 0 {
				break
			}
		}
		if point && firstPoint < 0 {
			firstPoint = count
		}
		edges[count], weights[count] = build.Edge{From: uint32(from), To: uint32(to)}, weight
		size += int(at) + 1
	}
	return count, size, firstPoint
}

func (r *PlainRows) separates(c byte) bool { return c == r.separators[0] || c == r.separators[1] }

func (r *PlainRows) isKey(id uint64, first byte, length uint) bool {
	return id-r.least < r.count && (first-'1' < 9 || length == 1)
}

var powersOfTen = [...]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7}

// weightAt reads a separator and a weight. end is 0 if they are not plain.
func (r *PlainRows) weightAt(row *[plainReach]byte, at uint) (weight float64, end uint, point bool) {
	whole, length := leadingDigits(row, at+1)
	if !r.separates(row[at%plainReach]) || length == 0 {
		return 0, 0, false
	}
	weight, end = float64(int64(whole)), at+1+length
	if point = row[end%plainReach] == '.' && r.points; point {
		fraction, length := leadingDigits(row, end+1)
		if length == 0 || length == 8 {
			return 0, 0, false
		}
		// Both are exact as floats, so their quotient is correctly rounded.
		scale := powersOfTen[length%8]
		weight, end = float64(int64(whole*scale+fraction))/float64(int64(scale)), end+1+length
	}
	if !r.KeepWeight {
		return 1, end, false
	}
	return weight, end, point
}

// lineEnd passes a space and a return, and returns where the line feed is, or 0.
func lineEnd(row *[plainReach]byte, at uint) uint {
	if row[at] == ' ' {
		at++
	}
	if row[at] == '\r' {
		at++
	}
	if row[at] != '\n' {
		return 0
	}
	return at
}

// leadingDigits parses up to eight digits without a branch, as the bytes of
// one word. If there are none, value is meaningless.
func leadingDigits(row *[plainReach]byte, at uint) (value uint64, length uint) {
	value = binary.LittleEndian.Uint64(row[at:]) ^ 0x3030303030303030
	length = uint(bits.TrailingZeros64((value+0x7676767676767676|value)&0x8080808080808080)) / 8
	value = value << (-8 * int(length) & 63) * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
	return (value * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff) * (10000<<32 + 1) >> 32, length
}

// moreDigits goes on after eight digits, as far as a key can reach.
func moreDigits(row *[plainReach]byte, at uint, value uint64) (_ uint64, length uint) {
	for length = 8; length < 10 && row[at+length]-'0' <= 9; length++ {
		value = value*10 + uint64(row[at+length]-'0')
	}
	return value, length
}
