package vector

import (
	"math/bits"

	"github.com/volley/volley/internal/raw"
)

// A packed row holds some of a row's lanes. A row is taken as chunks of eight
// 2-byte pieces, and is packed as a byte for each chunk, with a bit for each
// piece that is present, and then those pieces.
const (
	chunkWords = 2
	// MaxPacked is the most bytes that a packed row takes.
	MaxPacked = LineWords/chunkWords + 8*LineWords
)

// wholeLanes extends a mask of pieces to all the pieces of their lanes. Its first
// index is the size of a lane over 4.
var wholeLanes = func() (masks [3][256]byte) {
	for mask := range 256 {
		pairs := mask | mask&0x55<<1 | mask>>1&0x55
		masks[0][mask], masks[1][mask], masks[2][mask] = byte(mask), byte(pairs), byte(pairs|pairs&0x33<<2|pairs>>2&0x33)
	}
	return masks
}()

// PackChanges packs the lanes of row that differ from those of known, and then
// makes known the same as row. It returns the bytes used, or 0 if no lane differs.
func PackChanges(out *[MaxPacked]byte, row, known []uint64, laneSize int) int {
	chunks, whole := len(row)/chunkWords, &wholeLanes[laneSize/4]
	size, ok := packAssembly(out, row, known[:len(row)], whole)
	if !ok {
		size = packPortable(out, row, known, whole)
	}
	return size * Bit(size > chunks)
}

func packPortable(out *[MaxPacked]byte, row, known []uint64, whole *[256]byte) int {
	now, before := raw.As[[8][2]byte](raw.Bytes(row)), raw.As[[8][2]byte](raw.Bytes(known))
	size := len(now)
	for c := range now {
		mask := 0
		for i := range now[c] {
			mask |= Bit(now[c][i] != before[c][i]) << i
		}
		out[c], before[c] = whole[byte(mask)], now[c]
		for rest := out[c]; rest != 0; rest &= rest - 1 {
			*(*[2]byte)(out[size:]) = now[c][bits.TrailingZeros8(rest)&7]
			size += 2
		}
	}
	return size
}

// Unpack fills row from the packed row that data starts with, and from a blank
// word where that has no lane. It returns the bytes read, or 0 if data is too short.
func Unpack(row []uint64, data []byte, blank uint64) int {
	if size, ok := unpackAssembly(row, data, blank); ok {
		return size
	}
	return unpackPortable(row, data, blank)
}

func unpackPortable(row []uint64, data []byte, blank uint64) int {
	for i := range row {
		row[i] = blank
	}
	chunks := raw.As[[8][2]byte](raw.Bytes(row))
	size := len(chunks)
	if size > len(data) {
		return 0
	}
	for c := range chunks {
		for rest := data[c]; rest != 0; rest &= rest - 1 {
			if size+2 > len(data) {
				return 0
			}
			chunks[c][bits.TrailingZeros8(rest)&7] = [2]byte(data[size:])
			size += 2
		}
	}
	return size
}
