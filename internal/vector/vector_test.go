package vector

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/volley/volley/internal/raw"
)

func random[T any](count int, item func() T) []T {
	items := make([]T, count)
	for i := range items {
		items[i] = item()
	}
	return items
}

// randomFlow has rows that flow into themselves, so the order of arcs matters.
func randomFlow(rng *rand.Rand, vertices, arcs, words int) *Flow {
	f := &Flow{To: make([]uint64, vertices*words), Words: words, Flags: make([]byte, vertices)}
	f.From = f.To
	f.Targets = random(arcs, func() uint32 { return rng.Uint32N(uint32(vertices)) })
	f.Arcs = random(arcs, func() Arc { return NewArc(rng.Uint32N(uint32(vertices)), rng.Uint32N(uint32(arcs))) })
	return f
}

func sameAsTwin(t *testing.T, f *Flow, loop, twin func(*Flow)) {
	t.Helper()
	want := *f
	want.To, want.Flags = slices.Clone(f.To), slices.Clone(f.Flags)
	want.From = want.To
	loop(f)
	twin(&want)
	if !slices.Equal(f.To, want.To) || !slices.Equal(f.Flags, want.Flags) {
		t.Fatalf("the twins differ on %d arcs and rows of %d words", len(f.Arcs), f.Words)
	}
}

func sparseWord(rng *rand.Rand) uint64 { return rng.Uint64() & rng.Uint64() * uint64(rng.IntN(4)/3) }

func TestOrEqualsItsTwin(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for arcs := range 150 {
		f := randomFlow(rng, 70, arcs, LineWords)
		copy(f.To, random(len(f.To), func() uint64 { return sparseWord(rng) }))
		sameAsTwin(t, f, Or, orPortable)
	}
}

func TestAdvanceEqualsItsTwin(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for count := range 100 {
		word := func() uint64 { return sparseWord(rng) }
		seen, next := random(50*LineWords, word), random(50*LineWords, word)
		vertices := random(count, func() uint32 { return rng.Uint32N(50) })
		wantSeen, wantVertices := slices.Clone(seen), slices.Clone(vertices)
		fresh, wantFresh := make([]uint64, count*LineWords), make([]uint64, count*LineWords)
		got := Advance(seen, next, LineWords, vertices, fresh)
		want := advancePortable(wantSeen, next, LineWords, wantVertices, wantFresh)
		if !slices.Equal(vertices[:got], wantVertices[:want]) || !slices.Equal(seen, wantSeen) ||
			!slices.Equal(fresh[:got*LineWords], wantFresh[:want*LineWords]) {
			t.Fatalf("the twins differ on %d vertices", count)
		}
	}
}

func weigh(rng *rand.Rand, f *Flow, heaviest uint32, fractions bool) {
	weight := func() uint32 { return heaviest >> rng.IntN(33) }
	switch kind := rng.IntN(3); {
	case kind == 0:
		f.Uniform = weight()
	case kind == 1 && fractions:
		f.Real = random(len(f.Targets), func() float64 { return math.Ldexp(rng.Float64(), []int{-3, 30, 1024}[rng.IntN(3)]) })
	default:
		f.Whole = random(len(f.Targets), weight)
	}
}

func randomLabel(rng *rand.Rand) uint64 {
	return math.Float64bits([]float64{0, rng.Float64(), 1e10, math.MaxFloat64, math.Inf(1)}[rng.IntN(5)]) + rng.Uint64N(2)
}

func checkRelax[L Lane](t *testing.T, rng *rand.Rand, lane func() L, heaviest uint32) {
	for arcs := range 200 {
		f := randomFlow(rng, 30, arcs, []int{NarrowWords, LineWords}[rng.IntN(2)])
		lanes := raw.As[L](raw.Bytes(f.To))
		copy(lanes, random(len(lanes), lane))
		weigh(rng, f, heaviest, raw.SizeOf[L]() == 8)
		sameAsTwin(t, f, Relax[L], relaxPortable[L])
	}
}

func TestRelaxEqualsItsTwin(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	checkRelax(t, rng, func() uint16 { return math.MaxInt16 >> rng.IntN(16) }, math.MaxInt16)
	checkRelax(t, rng, func() uint32 { return math.MaxInt32 >> rng.IntN(32) }, math.MaxInt32)
	checkRelax(t, rng, func() uint64 { return randomLabel(rng) }, math.MaxUint32)
}

func TestOffersEqualsItsTwin(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	for arcs := range 200 {
		f := randomFlow(rng, 30, arcs, 1)
		copy(f.To, random(30, func() uint64 { return randomLabel(rng) }))
		weigh(rng, f, math.MaxUint32, true)
		want := make([]Offer, arcs)
		want = want[:offersPortable(f, want)]
		if got := Offers(f, make([]Offer, arcs)); !slices.Equal(got, want) {
			t.Fatalf("offers %v, want %v", got, want)
		}
	}
}

func TestCounterCountsEachBit(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	var counter Counter
	for _, words := range []int{1, LineWords} {
		got, want := make([]uint64, 64*words), make([]uint64, 64*words)
		for count := range 70 {
			rows := random(count*words, rng.Uint64)
			counter.Add(rows, words)
			for bit := range 64 * len(rows) {
				want[bit%len(want)] += rows[bit/64] >> (bit % 64) & 1
			}
		}
		counter.Drain(func(bit int, count uint64) { got[bit] += count })
		if !slices.Equal(got, want) {
			t.Errorf("rows of %d words: counts %v, want %v", words, got, want)
		}
	}
}

func TestCounterEqualsItsTwin(t *testing.T) {
	rows := random(50*countedRows*LineWords, rand.New(rand.NewPCG(8, 8)).Uint64)
	var got, want Counter
	got.Add(rows, LineWords)
	countPortable(&want, rows, LineWords)
	if got != want {
		t.Error("the twins differ")
	}
}

func TestCollectListsAndClearsFlags(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	for size := range 200 {
		odds := 1 + rng.IntN(12)
		flags := random(size, func() byte { return byte(Bit(rng.IntN(odds) == 0)) })
		from := rng.IntN(size + 1)
		var got, want []uint32
		for i := from; i < size; i++ {
			if flags[i] == 1 {
				want = append(want, uint32(i))
			}
		}
		for at := from; at < size; {
			var found []uint32
			found, at = Collect(make([]uint32, 8+rng.IntN(9)), flags, at)
			got = append(got, found...)
		}
		if !slices.Equal(got, want) || slices.Contains(flags[from:], 1) {
			t.Fatalf("collected %v and left %v, want %v", got, flags[from:], want)
		}
	}
}

// The rows are far larger than any cache, as they are on a large graph.
func BenchmarkFlow(b *testing.B) {
	f := randomFlow(rand.New(rand.NewPCG(6, 6)), 1<<20, 1<<22, LineWords)
	for i := range f.Arcs {
		f.Arcs[i] = NewArc(uint32(i/4), uint32(i))
	}
	for name, loop := range map[string]func(*Flow){
		"or": Or, "or-portable": orPortable,
		"relax16": Relax[uint16], "relax16-portable": relaxPortable[uint16],
		"relax64": Relax[uint64], "relax64-portable": relaxPortable[uint64],
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				loop(f)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(f.Arcs)), "ns/arc")
		})
	}
}
