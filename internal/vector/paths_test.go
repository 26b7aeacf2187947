package vector

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestLinkerKeepsTheArcsThatShareALane(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 5))
	for range 200 {
		const first, rows = 7, 90
		l := Linker{First: first, Offsets: []uint32{0}, Invert: -rng.Uint32N(2), ByIndex: rng.IntN(2) == 0}
		l.Set = random(2000, func() uint32 { return rng.Uint32() & rng.Uint32() })
		var want [][4]uint32
		for row := uint32(first); row < rows; row++ {
			targets := random(rng.IntN(1<<rng.IntN(12)), func() uint32 { return rng.Uint32N(2000) })
			slices.Sort(targets)
			if lanes := rng.Uint32() & rng.Uint32() & rng.Uint32(); rng.IntN(3) == 0 {
				near := row
				if l.ByIndex {
					near = uint32(len(l.Entries))
				}
				l.Entries = append(l.Entries, Entry{row, lanes})
				for i, far := range targets {
					if shared := lanes & (l.Set[far] ^ l.Invert); shared != 0 && (i == 0 || far != targets[i-1]) {
						want = append(want, [4]uint32{near, far, shared, uint32(len(l.Targets) + i)})
					}
				}
			}
			l.Targets = append(l.Targets, targets...)
			l.Offsets = append(l.Offsets, uint32(len(l.Targets)))
		}
		for name, next := range map[string]func(*Linker, *Links){"chosen": func(l *Linker, links *Links) { l.Next(links) }, "portable": (*Linker).nextPortable} {
			var got [][4]uint32
			for l, links := l, (&Links{}); l.entry < len(l.Entries); {
				next(&l, links)
				for i := range links.Len {
					got = append(got, [4]uint32{links.Near[i], links.Far[i], links.Lanes[i], links.Arc[i]})
				}
			}
			if !slices.Equal(got, want) {
				t.Fatalf("the %s loop gave %d links, which are not the %d wanted", name, len(got), len(want))
			}
		}
	}
}

func TestPathLoopsEqualTheirTwins(t *testing.T) {
	const rows = 20
	rng := rand.New(rand.NewPCG(1, 6))
	floats := func(count int) []float64 { return random(count, func() float64 { return float64(1 + rng.IntN(99)) }) }
	for count := range 60 {
		links, entries := &Links{Len: count}, make([]Entry, min(count, rows))
		for i := range count {
			links.Near[i], links.Far[i], links.Lanes[i] = rng.Uint32N(rows), rng.Uint32N(rows), rng.Uint32()
		}
		far, pulled, weights := floats(rows*PathLanes), make([]float64, rows*PathLanes), floats(PathLanes)
		for i := range entries {
			entries[i] = Entry{uint32(rows - 1 - i), rng.Uint32()}
			addLanes(pulled[i*PathLanes:], floats(PathLanes), entries[i].Lanes)
		}
		got := [][]float64{far, pulled, floats(rows)}
		want := [][]float64{slices.Clone(got[0]), slices.Clone(got[1]), slices.Clone(got[2])}
		Push(got[0], got[0], PathLanes, links)
		Settle(got[0], got[1], weights, got[2], entries)
		Pull(got[1], got[0], PathLanes, links)
		pushPortable(want[0], want[0], PathLanes, links)
		settlePortable(want[0], want[1], weights, want[2], entries)
		pullPortable(want[1], want[0], PathLanes, links)
		if !slices.EqualFunc(slices.Concat(got...), slices.Concat(want...), func(a, b float64) bool { return math.Abs(a-b) <= 1e-14*b }) {
			t.Fatalf("the twins differ on %d links", count)
		}
	}
}
