package step

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/volley/volley/graph"
)

// randomMover returns a mover over vertices of which the last fifth are copies,
// with dead ends among the rest.
func randomMover(random *rand.Rand, vertexBits int, restart float64, weighted bool) *Mover {
	ids := 1<<vertexBits - 1
	own := ids - ids/5
	block := graph.Block{Offsets: []uint32{0}}
	for range own {
		for range random.IntN(12) {
			block.Targets = append(block.Targets, uint32(random.IntN(ids)))
			block.Whole = append(block.Whole, uint32(random.IntN(4)))
		}
		block.Offsets = append(block.Offsets, uint32(len(block.Targets)))
	}
	m := &Mover{Rules: NewRules(random.Uint64(), restart, vertexBits, own), Edges: Edges{Offsets: block.Offsets, Targets: block.Targets}}
	if weighted {
		m.Aliases = make([]Alias, len(block.Targets))
		for v := range uint32(own) {
			start, end := block.Span(v)
			BuildAliases(m.Aliases[start:end], &block, v, m.Mask)
		}
	}
	return m
}

func randomWalks(random *rand.Rand, count int) []Walk {
	walks := make([]Walk, count)
	for i := range walks {
		walks[i] = Walk(random.Uint64())
	}
	return walks
}

func TestStepEqualsItsPortableTwin(t *testing.T) {
	forEachAssembly(func(name string) {
		random := rand.New(rand.NewPCG(1, 2))
		for round := range 400 {
			m := randomMover(random, 1+random.IntN(9), []float64{0.15, 0.5, 1e-6, 1}[round%4], random.IntN(2) == 0)
			walks := randomWalks(random, []int{random.IntN(20), random.IntN(Chunk), Chunk}[round%3])
			var wantRemoved, removed Compaction
			want := make([]Walk, len(walks))
			wantN := m.finish(want, walks, &wantRemoved, Counts{})

			// In place, as the pool does it, and with a guard behind.
			const guard = 0xfeed
			shift := random.IntN(10)
			pool := slices.Concat(make([]Walk, shift), walks, []Walk{guard})
			n := m.Step(pool, pool[shift:len(pool)-1], &removed)
			if n != wantN || pool[len(pool)-1] != guard || !slices.Equal(pool[:n.Going], want[:n.Going]) ||
				!slices.Equal(removed.Stops[:n.Stops], wantRemoved.Stops[:n.Stops]) ||
				!slices.Equal(removed.Away[:n.Away], wantRemoved.Away[:n.Away]) {
				t.Fatalf("%s, round %d: counts %+v against %+v, or the walks differ", name, round, n, wantN)
			}
		}
	})
}

func TestAliasesFollowWeights(t *testing.T) {
	const deadEnd = 1 << 20
	random := rand.New(rand.NewPCG(3, 4))
	cases := [][]float64{{}, {0}, {0, 0}, {7}, {1, 1, 1}, {0, 1, 0}, {1e308, 1e308, 1}, {5e-324, 1e-323}, {0.1, 0.2, 0.3, 0}}
	for range 200 {
		weights := make([]float64, 1+random.IntN(300))
		for i := range weights {
			weights[i] = float64(random.IntN(3)) * math.Exp(10*random.Float64())
		}
		cases = append(cases, weights)
	}
	for _, weights := range cases {
		block := graph.Block{Offsets: []uint32{0, uint32(len(weights))}, Real: weights}
		heaviest, total := 0.0, 0.0
		for i, weight := range weights {
			block.Targets, heaviest = append(block.Targets, uint32(i)), max(heaviest, weight)
		}
		for _, weight := range weights {
			total += weight / heaviest
		}
		table := make([]Alias, len(weights))
		BuildAliases(table, &block, 0, deadEnd)
		chance := map[uint32]float64{}
		for _, a := range table {
			chance[a.targets[0]] += float64(a.keep) / fullColumn / float64(len(table))
			chance[a.targets[1]] += (1 - float64(a.keep)/fullColumn) / float64(len(table))
		}
		for i, weight := range weights {
			got, want := chance[uint32(i)], weight/heaviest/total
			if weight == 0 && got != 0 || weight > 0 && math.Abs(got-want) > 1e-9 {
				t.Fatalf("weights %v: arc %d has chance %v, not %v", weights, i, got, want)
			}
		}
		if dead := heaviest == 0 && len(weights) > 0; dead != (chance[deadEnd] > 0) {
			t.Fatalf("weights %v: a dead end has chance %v", weights, chance[deadEnd])
		}
	}
}

func TestWalksStartFarApart(t *testing.T) {
	for _, count := range []int{2, 3, 1000, 1024, 77777, 1 << 19} {
		walks := make([]Walk, count)
		Start(walks[:count/2], 99, 0, 5)
		Start(walks[count/2:], 99, uint32(count/2), 5)
		slices.Sort(walks)
		for i := 1; i < count; i++ {
			if gap := int((walks[i] - walks[i-1]) / Tick); gap < 1<<30/count || walks[i].Place() != 5 {
				t.Fatalf("of %d walks, two start %d counters apart", count, gap)
			}
		}
	}
}

// A walk's first choices, with those of its neighbour in number, must be
// jointly uniform. Each outcome is a stop or one of three arcs.
func TestStepsAreIndependent(t *testing.T) {
	const count, cells = 1 << 19, 1 << 12
	walks := make([]Walk, count)
	for seed := range uint64(8) {
		rules := NewRules(seed, 0.25, 8, 1)
		outcome := func(w Walk) int {
			if rules.hash(w) <= rules.lastStop {
				return 3
			}
			arc, _ := rules.Choose(w, 3)
			return int(arc)
		}
		Start(walks, rules.SourceKey(uint32(seed)), 0, 0)
		var seen [cells]float64
		for i := 0; i < count; i += 2 {
			cell := outcome(walks[i+1])<<2 | outcome(walks[i+1]+Tick)
			for n := range Walk(4) {
				cell = cell<<2 | outcome(walks[i]+n*Tick)
			}
			seen[cell]++
		}
		const expected = count / 2 / cells
		chiSquare := 0.0
		for _, n := range seen {
			chiSquare += (n - expected) * (n - expected) / expected
		}
		if z := (chiSquare - cells) / math.Sqrt(2*cells); math.Abs(z) > 4 {
			t.Errorf("seed %d: chi-square is %.1f standard deviations off", seed, z)
		}
	}
}

func BenchmarkStep(b *testing.B) {
	for _, c := range []struct {
		name       string
		vertexBits int
		weighted   bool
	}{{"cached", 12, false}, {"large", 20, false}, {"large-weighted", 20, true}} {
		random := rand.New(rand.NewPCG(5, 6))
		m := randomMover(random, c.vertexBits, 0.15, c.weighted)
		forEachAssembly(func(name string) {
			b.Run(c.name+"/"+name, func(b *testing.B) {
				var pool [Chunk]Walk
				var removed Compaction
				for going := 0; b.Loop(); {
					Start(pool[going:], random.Uint32(), 0, random.Uint32N(m.Own))
					going = m.Step(pool[:], pool[:], &removed).Going
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N)/Chunk, "ns/step")
			})
		})
	}
}
