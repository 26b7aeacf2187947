package vector

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/volley/volley/internal/raw"
)

func TestJustTheLanesThatChangedArePacked(t *testing.T) {
	const blank = 0x0123_4567_89ab_cdef
	rng := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		words, laneSize, share := []int{NarrowWords, LineWords}[rng.IntN(2)], 2<<rng.IntN(3), 1.2*rng.Float64()
		row, want := make([]uint64, words), slices.Repeat([]uint64{blank}, words)
		for i := range row {
			row[i] = rng.Uint64()
		}
		known, wantSize := slices.Clone(row), words/chunkWords
		for at := 0; at < 8*words; at += laneSize {
			if rng.Float64() < share {
				raw.Bytes(known)[at+rng.IntN(laneSize)]++
				wantSize += copy(raw.Bytes(want)[at:], raw.Bytes(row)[at:][:laneSize])
			}
		}
		var packed, portable [MaxPacked]byte
		packPortable(&portable, row, slices.Clone(known), &wholeLanes[laneSize/4])
		size := PackChanges(&packed, row, known, laneSize)
		if size != wantSize*Bit(wantSize > words/chunkWords) || !slices.Equal(known, row) || !slices.Equal(packed[:size], portable[:size]) {
			t.Fatalf("%x was packed as %x, want %d bytes of %x", row, packed[:size], wantSize, portable)
		}
		got := make([]uint64, words)
		for _, data := range [][]byte{packed[:], packed[:wantSize]} {
			if read := Unpack(got, data, blank); read != wantSize || !slices.Equal(got, want) {
				t.Fatalf("%d bytes gave %x, want %x", read, got, want)
			}
		}
		if Unpack(got, packed[:rng.IntN(wantSize)], blank) != 0 {
			t.Fatal("a row that was cut short was taken")
		}
	}
}
