package locality

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/outofcore"
)

type testGraph struct {
	lists    [][]uint32
	directed bool
}

// shuffled gives the vertices random numbers.
func shuffled(vertices int, directed bool, build func(link func(u, v int), random *rand.Rand)) testGraph {
	random := rand.New(rand.NewPCG(1, 2))
	g, name := testGraph{make([][]uint32, vertices), directed}, random.Perm(vertices)
	build(func(u, v int) {
		if g.lists[name[u]] = append(g.lists[name[u]], uint32(name[v])); !directed && u != v {
			g.lists[name[v]] = append(g.lists[name[v]], uint32(name[u]))
		}
	}, random)
	return g
}

func grid(side int, directed bool) testGraph {
	return shuffled(side*side, directed, func(link func(u, v int), _ *rand.Rand) {
		for v := range side * side {
			if v%side > 0 {
				link(v, v-1)
			}
			if v >= side {
				link(v, v-side)
			}
		}
	})
}

// planted has 8 communities, and an edge in 20 goes anywhere.
func planted(vertices, degree int, directed bool) testGraph {
	return shuffled(vertices, directed, func(link func(u, v int), random *rand.Rand) {
		for e := range vertices * degree {
			u, v := e%vertices, random.IntN(vertices)
			if random.IntN(20) > 0 {
				v = v/8*8 + u%8
			}
			link(u, v)
		}
	})
}

func (g testGraph) edges() *csr.Adjacency {
	block := csr.Block{Offsets: []uint32{0}}
	for _, list := range g.lists {
		block.Targets = append(block.Targets, slices.Sorted(slices.Values(list))...)
		block.Offsets = append(block.Offsets, uint32(len(block.Targets)))
	}
	return csr.NewResident(block, csr.NoWeights, func() {})
}

// partsOf keeps to the memory that Need names, and insists that all is given back.
func partsOf(t testing.TB, edges *csr.Adjacency, directed bool, shares []int64) (parts []int) {
	t.Helper()
	const block = 1 << 20
	account := memory.NewAccount(Need(edges.Vertices, edges.Arcs) + int64(min(edges.Blocks()-1, 1))*block)
	defer account.Close()
	c, err := Cluster(t.Context(), edges, directed, account)
	if err != nil {
		t.Fatal(err)
	}
	table := account.Sub(memory.Unlimited)
	owners, err := c.Split(t.Context(), shares, table)
	if err != nil {
		t.Fatal(err)
	}
	for v := range uint32(edges.Vertices) {
		parts = append(parts, owners.Of(v))
	}
	c.Close()
	if table.Close(); account.Usage().Used != 0 {
		t.Errorf("%d bytes are left", account.Usage().Used)
	}
	return parts
}

// judge returns the share of the arcs that is cut, and checks the balance.
func (g testGraph) judge(t testing.TB, parts []int, shares []int64) float64 {
	t.Helper()
	loads, heaviest, arcs, cut := make([]int64, len(shares)), 0, 0, 0
	for v, list := range g.lists {
		loads[parts[v]] += int64(max(len(list), 1))
		heaviest, arcs = max(heaviest, len(list), 1), arcs+len(list)
		for _, target := range list {
			if parts[target] != parts[v] {
				cut++
			}
		}
	}
	for part, load := range loads {
		if due := float64(sum(loads)*shares[part]) / float64(sum(shares)); float64(load) > max(1.03*due, due+float64(heaviest))+2 {
			t.Errorf("part %d of %v has a load of %d, and not %.0f", part, shares, load, due)
		}
	}
	return float64(cut) / float64(max(arcs, 1))
}

func equal(parts int) []int64 { return slices.Repeat([]int64{1}, parts) }

func TestCutsComeCloseToTheBest(t *testing.T) {
	const side, many = 200, 40_000
	// Trees of 100 vertices, whose leaves have no arcs to go by.
	forest := shuffled(many, true, func(link func(u, v int), _ *rand.Rand) {
		for v := range many {
			if v%100 > 0 {
				link(v-v%100+(v%100-1)/5, v)
			}
		}
	})
	chain := shuffled(5*many, false, func(link func(u, v int), _ *rand.Rand) {
		for v := range 5*many - 1 {
			link(v, v+1)
		}
	})
	for name, c := range map[string]struct {
		testGraph
		shares []int64
		most   float64
	}{
		"grid":             {grid(side, false), equal(4), 1.5 / side}, // a cross cuts 1/side
		"directed grid":    {grid(side, true), equal(4), 1.5 / side},
		"unequal grid":     {grid(side, false), []int64{5, 1, 2}, 1.5 / side},
		"planted":          {planted(many, 10, false), equal(8), 1.5 * 0.05 * 7 / 8},
		"directed planted": {planted(many, 10, true), equal(8), 1.5 * 0.05 * 7 / 8},
		"small planted":    {planted(800, 10, false), equal(8), 1.5 * 0.05 * 7 / 8},
		"forest":           {forest, equal(5), 0.001},
		"chain":            {chain, equal(3), 8.0 / (5 * many)},
	} {
		t.Run(name, func(t *testing.T) {
			if cut := c.judge(t, partsOf(t, c.edges(), c.directed, c.shares), c.shares); cut > c.most {
				t.Errorf("the cut is %.5f, over %.5f", cut, c.most)
			}
		})
	}
}

func TestGraphsWithNothingToFindAreBalanced(t *testing.T) {
	const many = 70_000
	for name, neighbour := range map[string]func(v int, random *rand.Rand) int{
		"star":   func(int, *rand.Rand) int { return 0 },
		"loops":  func(v int, _ *rand.Rand) int { return v },
		"pairs":  func(v int, _ *rand.Rand) int { return v ^ 1 },
		"random": func(_ int, random *rand.Rand) int { return random.IntN(1 + random.IntN(many)) },
	} {
		for _, directed := range []bool{false, true} {
			g := shuffled(many, directed, func(link func(u, v int), random *rand.Rand) {
				for v := range many {
					link(neighbour(v, random), v)
				}
			})
			t.Run(name, func(t *testing.T) { g.judge(t, partsOf(t, g.edges(), directed, equal(3)), equal(3)) })
		}
	}
}

func TestSmallGraphsAreBalanced(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 200 {
		vertices, shares := random.IntN(1+random.IntN(200)), make([]int64, 1+random.IntN(20))
		for i := range shares {
			shares[i] = 1 + random.Int64N(4)
		}
		g := shuffled(vertices, random.IntN(2) == 0, func(link func(u, v int), _ *rand.Rand) {
			for range vertices * random.IntN(4) {
				link(random.IntN(1+random.IntN(vertices)), random.IntN(vertices))
			}
		})
		g.judge(t, partsOf(t, g.edges(), g.directed, shares), shares)
	}
}

func TestEdgesOnDiskGiveTheSameParts(t *testing.T) {
	g, dir := grid(300, false), outofcore.NewDir(t.TempDir())
	defer func() { _ = dir.Close() }()
	edges := g.edges()
	want := partsOf(t, edges, false, equal(5))
	if err := edges.MoveToDisk(t.Context(), nil, dir); err != nil || edges.Blocks() < 2 {
		t.Fatal(edges.Blocks(), err)
	}
	defer edges.Close()
	if !slices.Equal(partsOf(t, edges, false, equal(5)), want) {
		t.Error("they differ")
	}
}

func TestFailuresLeaveNoMemoryBehind(t *testing.T) {
	edges := grid(190, true).edges()
	try := func(ctx context.Context, limit int64) error {
		account := memory.NewAccount(limit)
		defer account.Close()
		table := account.Sub(memory.Unlimited)
		c, err := Cluster(ctx, edges, true, account)
		if err == nil {
			_, err = c.Split(ctx, equal(4), table)
			c.Close()
		}
		if table.Close(); account.Usage().Used != 0 {
			t.Errorf("%d bytes are left under a limit of %d", account.Usage().Used, limit)
		}
		return err
	}
	for limit, err := int64(100_000), memory.ErrLimit; err != nil; limit += limit / 4 {
		if err = try(t.Context(), limit); err != nil && !errors.Is(err, memory.ErrLimit) {
			t.Fatal(err)
		}
	}
	ended, cancel := context.WithCancel(t.Context())
	if cancel(); !errors.Is(try(ended, memory.Unlimited), context.Canceled) {
		t.Error("it went on after its context had ended")
	}
}

// BenchmarkGrid cuts a shuffled grid of a million vertices in 8.
func BenchmarkGrid(b *testing.B) {
	g := grid(1000, false)
	edges := g.edges()
	var parts []int
	for b.Loop() {
		parts = partsOf(b, edges, false, equal(8))
	}
	b.ReportMetric(100*g.judge(b, parts, equal(8)), "%cut")
}
