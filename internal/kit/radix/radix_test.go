package radix

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSortIsAStableSortOfTheChosenBits(t *testing.T) {
	checkSort[uint32](t, 32)
	checkSort[uint64](t, 64)
}

func checkSort[T uint32 | uint64](t *testing.T, width uint) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		keys := make([]T, random.IntN(300))
		for i := range keys {
			keys[i] = T(random.Uint64())
		}
		low := random.UintN(width)
		high := low + random.UintN(width-low+1)
		field := func(key T) T { return key >> low & (1<<(high-low) - 1) }
		want := slices.SortedStableFunc(slices.Values(keys), func(a, b T) int { return cmp.Compare(field(a), field(b)) })
		if got := Sort(keys, make([]T, len(keys)+1), low, high); !slices.Equal(got, want) {
			t.Fatalf("bits %d to %d of %d: wrong order", low, high, width)
		}
	}
}
