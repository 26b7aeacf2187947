package bitset

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSetAgreesWithAMap(t *testing.T) {
	const size = 300
	random := rand.New(rand.NewPCG(1, 1))
	set, want, before := make(Set, Words(size)), map[int]bool{}, make([]uint32, Words(size))
	for range 3000 {
		i := random.IntN(size)
		end := i + 1
		operation := random.IntN(7)
		switch operation {
		case 0:
			set.Add(i)
		case 1:
			set.AddShared(i)
		case 2:
			if set.Insert(i) == want[i] {
				t.Fatalf("Insert(%d) is wrong", i)
			}
		case 3:
			end = min(i+random.IntN(140), size)
			set.AddRange(i, end)
		case 4:
			other := make(Set, Words(i+1))
			other.Add(i)
			set.Merge(other)
		case 5:
			set.Remove(i)
		case 6:
			end = min(i+random.IntN(140), size)
			set.RemoveRange(i, end)
		}
		for j := i; j < end; j++ {
			if delete(want, j); operation < 5 {
				want[j] = true
			}
		}
		members := slices.Sorted(maps.Keys(want))
		from := random.IntN(size)
		to := from + random.IntN(size-from+1)
		first, has := slices.BinarySearch(members, from)
		last, _ := slices.BinarySearch(members, to)
		if !slices.Equal(slices.Collect(set.All()), members) || !slices.Equal(slices.Collect(set.Range(from, to)), members[first:last]) {
			t.Fatalf("after operation %d the set is %v, want %v", operation, slices.Collect(set.All()), members)
		}
		if set.Count() != len(members) || set.CountBefore(before) != len(members) || set.Has(from) != has || int(set.Rank(before, from)) != first {
			t.Fatalf("wrong count, membership or rank of %d in %v", from, members)
		}
	}
}

func TestSorterSortsAgainAndAgain(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 1))
	for _, size := range []int{0, 1, 64, 4096, 4097, 20000} {
		sorter, err := NewSorter(nil, size)
		if err != nil {
			t.Fatal(err)
		}
		for _, count := range []int{size, size / 50, size / 3} {
			var numbers []uint32
			for _, number := range random.Perm(size)[:count] {
				numbers = append(numbers, uint32(number))
			}
			want := slices.Sorted(slices.Values(numbers))
			if sorter.Sort(numbers); !slices.Equal(numbers, want) {
				t.Errorf("%d numbers below %d are out of order", count, size)
			}
		}
	}
}
