package vector

import "golang.org/x/sys/cpu"

// For each mask, the byte shuffles that bring a chunk's pieces together, and that
// put them back. A byte with its top bit set takes nothing.
//
//nolint:unused // the assembly reads them
var gathers, scatters = func() (gathers, scatters [256][16]byte) {
	for mask := range 256 {
		packed := 0
		for at := range 16 {
			if scatters[mask][at] = 0x80; mask>>(at/2)&1 == 1 {
				gathers[mask][packed], scatters[mask][at] = byte(at), byte(packed)
				packed++
			}
		}
	}
	return gathers, scatters
}()

func fitsPacking(row []uint64) bool {
	return cpu.X86.HasAVX2 && (len(row) == LineWords || len(row) == NarrowWords)
}

func packAssembly(out *[MaxPacked]byte, row, known []uint64, whole *[256]byte) (int, bool) {
	if !fitsPacking(row) {
		return 0, false
	}
	return packChunks(out, &row[0], &known[0], len(row)/chunkWords, whole), true
}

func unpackAssembly(row []uint64, data []byte, blank uint64) (int, bool) {
	if !fitsPacking(row) || len(data) < MaxPacked { // it reads whole chunks
		return 0, false
	}
	return unpackChunks(&row[0], &data[0], len(row)/chunkWords, blank), true
}

//go:noescape
func packChunks(out *[MaxPacked]byte, row, known *uint64, chunks int, whole *[256]byte) int

//go:noescape
func unpackChunks(row *uint64, data *byte, chunks int, blank uint64) int
