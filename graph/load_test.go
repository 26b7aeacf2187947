package graph_test

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/generate"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/outofcore"
)

type arc struct {
	to     string
	weight float64
}

// naive is render for the rows of an edge list, by way of a map.
func naive(rows [][]string, s graph.Source) (rendered string, maxDegree int, maxWeight float64) {
	lists, integers := map[string][]arc{}, map[string]int64{}
	weighted := len(rows[0]) == 3 && !s.Unweighted
	for _, row := range rows {
		from, to, weight := row[0], row[1], 1.0
		if weighted {
			weight, _ = strconv.ParseFloat(row[2], 64)
		}
		if s.Reverse {
			from, to = to, from
		}
		lists[to] = append(lists[to], nil...)
		if lists[from] = append(lists[from], arc{to, weight}); s.Undirected && from != to {
			lists[to] = append(lists[to], arc{from, weight})
		}
		maxWeight = max(maxWeight, weight)
	}
	for id := range lists {
		if number, err := strconv.ParseInt(id, 10, 64); err == nil {
			integers[id] = number
		}
	}
	order := func(a, b string) int {
		if len(integers) < len(lists) {
			return strings.Compare(a, b)
		}
		return cmp.Or(cmp.Compare(integers[a], integers[b]), strings.Compare(a, b))
	}
	var text []byte
	for _, id := range slices.SortedFunc(maps.Keys(lists), order) {
		list := lists[id]
		slices.SortFunc(list, func(a, b arc) int { return cmp.Or(order(a.to, b.to), cmp.Compare(a.weight, b.weight)) })
		if !weighted && !s.Multigraph {
			list = slices.Compact(list)
		}
		text, maxDegree = fmt.Appendf(text, "; %s", id), max(maxDegree, len(list))
		for i, a := range list {
			if text = append(append(text, joint(i, !s.Undirected)), a.to...); weighted {
				text = fmt.Appendf(text, "=%v", a.weight)
			}
		}
	}
	return string(text[2:]), maxDegree, maxWeight
}

func choose[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// randomRows returns a skewed edge list with one of the kinds of id and of weight.
func randomRows(random *rand.Rand, count int) (rows [][]string) {
	spell := choose(random,
		strconv.Itoa,
		func(v int) string { return strconv.Itoa(v + 1) },
		func(v int) string { return strconv.Itoa(v * v * 7) },
		func(v int) string { return strconv.Itoa(v - 5) },
		func(v int) string { return strconv.Itoa(v<<40 + 1) },
		func(v int) string { return fmt.Sprintf("%0*d", v%4, v/2) },
		func(v int) string { return fmt.Sprint(strings.Repeat("http://é/", v%3), v) },
	)
	weigh := choose(random,
		nil,
		func(int) any { return random.IntN(4) },
		func(int) any { return random.Int64N(1 << random.IntN(34)) },
		func(int) any { return float64(random.IntN(1e7)) / choose(random, 1e1, 1e4, 1e7, 1e9, 7) },
		func(row int) any { return []float64{1, 2, 0.5}[3*row/count] },
	)
	vertices := 1 + random.IntN(count)
	for i := range count {
		row := []string{spell(random.IntN(vertices)), spell(random.IntN(1 + random.IntN(1+random.IntN(vertices))))}
		if weigh != nil {
			row = append(row, fmt.Sprint(weigh(i)))
		}
		rows = append(rows, row)
	}
	return rows
}

func scratch(t *testing.T) *outofcore.Dir {
	parent := t.TempDir()
	dir := outofcore.NewDir(parent)
	t.Cleanup(func() {
		if left, _ := filepath.Glob(filepath.Join(parent, "*", "spill-*")); len(left) > 0 {
			t.Errorf("scratch files were left: %q", left)
		}
		if err := dir.Close(); err != nil {
			t.Error(err)
		}
	})
	return dir
}

func TestRandomListsMatchANaiveReader(t *testing.T) {
	for seed := range uint64(effort.Trials(150)) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			count := 1 + random.IntN(1<<random.IntN(13))
			if seed%25 == 0 {
				count = 50_000
			}
			rows := randomRows(random, count)
			delimiter, ending := choose(random, " ", "\t", ",", "|"), choose(random, "\n", "\r\n", " \n", "\r")
			var text bytes.Buffer
			for _, row := range rows {
				text.WriteString(strings.Join(row, delimiter) + ending)
			}
			coin := func() bool { return random.IntN(3) == 0 }
			source := graph.Source{Reader: &text, Undirected: coin(), Reverse: coin(), Unweighted: coin(), Multigraph: coin()}
			g := mustLoad(t, source, graph.Resources{Scratch: scratch(t), Spill: choose(random, outofcore.Auto, outofcore.Always)})
			want, degree, weight := naive(rows, source)
			if got := render(t, g); got != want || g.MaxDegree != degree || g.MaxWeight != weight {
				t.Errorf("got  %d, %v, %.300s\nwant %d, %v, %.300s", g.MaxDegree, g.MaxWeight, got, degree, weight, want)
			}
			for v := range uint32(g.IDs.Len()) {
				id := string(g.IDs.Append(nil, v))
				if found, ok := g.IDs.Find(id); !ok || found != v {
					t.Fatalf("Find(%q) = %d, %v, want %d", id, found, ok, v)
				}
				if _, ok := g.IDs.Find("+" + id); ok {
					t.Fatalf("found +%s", id)
				}
			}
		})
	}
}

func TestKindsOfWeight(t *testing.T) {
	for weight, want := range map[string]csr.Weights{
		"": csr.NoWeights, "1": csr.WholeWeights, "-0": csr.WholeWeights, "4294967295.0": csr.WholeWeights,
		"4294967296": csr.RealWeights, "0.5": csr.RealWeights, "-2": csr.RealWeights,
	} {
		g := mustLoad(t, graph.Source{Reader: strings.NewReader("1 2 " + weight), SignedWeights: true}, graph.Resources{})
		if g.Edges.Weights != want {
			t.Errorf("%q is stored as kind %d, want %d", weight, g.Edges.Weights, want)
		}
	}
}

func TestIntegersAndSides(t *testing.T) {
	g := mustLoad(t, graph.Source{Reader: strings.NewReader("5 -9000000000\n")}, graph.Resources{})
	if id, ok := g.IDs.Integer(0); id != -9e9 || !ok {
		t.Errorf("Integer(0) = %d, %v", id, ok)
	}
	if _, ok := g.IDs.Side(0); ok {
		t.Error("a plain graph has sides")
	}
	g = mustLoad(t, graph.Source{Reader: strings.NewReader("user,film\n1,1\n"), Bipartite: true}, graph.Resources{})
	g.Edges.Close() // the ids outlive the edges
	for id, want := range map[string]int{"user:1": 0, "film:1": 1} {
		v, _ := g.IDs.Find(id)
		_, integer := g.IDs.Integer(v)
		if side, ok := g.IDs.Side(v); side != want || !ok || integer {
			t.Errorf("%s: side %d, %v; integer %v", id, side, ok, integer)
		}
	}
}

func TestFingerprintsDiffer(t *testing.T) {
	seen := map[uint64]string{}
	for _, content := range []string{"1 2", "2 1", "2 3", "1 3", "a b", "a c", "1 2 1", "1 2 2", "1 2 0.5", "1 2\n2 2", "1 2\n1 1"} {
		sum := fingerprint(t, mustLoad(t, graph.Source{Reader: strings.NewReader(content)}, graph.Resources{}))
		if other, ok := seen[sum]; ok {
			t.Errorf("%q and %q have one fingerprint", content, other)
		}
		seen[sum] = content
	}
}

func TestGraphLargerThanMemory(t *testing.T) {
	effort.Large(t)
	for _, weights := range []generate.Weights{generate.None, generate.Whole, generate.Fractional} {
		text := powerLaw(t, 50_000, 900_000, weights)
		piped := func() graph.Source {
			return graph.Source{Reader: io.MultiReader(bytes.NewReader(text)), Undirected: true}
		}
		want := fingerprint(t, mustLoad(t, piped(), graph.Resources{}))
		const small = 7 << 20
		for name, r := range map[string]graph.Resources{
			"too large": {Memory: memory.NewAccount(small)},
			"bounded":   {MaxResident: 1 << 20},
		} {
			r.Scratch = scratch(t)
			if g := mustLoad(t, piped(), r); g.Edges.Resident() != nil || fingerprint(t, g) != want {
				t.Errorf("weights %d, %s: the graph is resident, or differs", weights, name)
			}
		}

		roomy := memory.NewAccount(memory.Unlimited)
		size := mustLoad(t, piped(), graph.Resources{Memory: roomy, Spill: outofcore.Off, MaxResident: 1}).Describe().EdgeBytes
		if used := roomy.Usage().Used; used > size+size/20 {
			t.Errorf("weights %d: %d bytes are held for %d of edges", weights, used, size)
		}
		tight := graph.Resources{Memory: memory.NewAccount(size + 4<<20), Scratch: scratch(t)}
		if g := mustLoad(t, piped(), tight); g.Edges.Resident() == nil || fingerprint(t, g) != want {
			t.Errorf("weights %d: a graph that just fits is on disk, or differs", weights)
		}

		_, _, err := load(t, piped(), graph.Resources{Memory: memory.NewAccount(small)})
		var limit *memory.LimitError
		if !errors.As(err, &limit) || limit.Need > 2*roomy.Usage().Peak {
			t.Fatalf("weights %d: got %v, and the peak is %d", weights, err, roomy.Usage().Peak)
		}
		mustLoad(t, piped(), graph.Resources{Memory: memory.NewAccount(limit.Need)})
	}
}

func TestUnusableScratchIsReported(t *testing.T) {
	source := graph.Source{Reader: bytes.NewReader(powerLaw(t, 1000, 200_000, generate.Whole))}
	_, _, err := load(t, source, graph.Resources{Scratch: outofcore.NewDir(write(t, "file", "")), Spill: outofcore.Always})
	if err == nil || !strings.Contains(err.Error(), "--work-dir") {
		t.Errorf("got %v", err)
	}
}

func TestCancelInterruptsASilentPipe(t *testing.T) {
	out, in, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		_, _ = in.Write(powerLaw(t, 1000, 100_000, generate.None))
		cancel()
	}()
	_, err = graph.Load(ctx, graph.Source{Reader: out}, graph.Resources{})
	if !errors.Is(errors.Join(err, in.Close(), out.Close()), context.Canceled) {
		t.Errorf("got %v", err)
	}
}
