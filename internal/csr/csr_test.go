package csr

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/outofcore"
)

func TestOwnersNumberEveryVertexOnceAndInOrder(t *testing.T) {
	for _, vertices := range []int{0, 1, 7, 64, 1000, 4097, 100_003} {
		for _, workers := range []int{1, 2, 3, 8, 33} {
			owners, seen := NewOwners(vertices, workers, 32), make([]int, workers)
			for v := range uint32(vertices) {
				worker, local := owners.Locate(v)
				if int(local) != seen[worker] || owners.Vertex(worker, local) != v {
					t.Fatalf("%d vertices on %d workers: vertex %d is number %d of worker %d", vertices, workers, v, local, worker)
				}
				seen[worker]++
			}
			for worker, count := range seen {
				if count != owners.Count(worker) || count > vertices/workers*33/32+1 {
					t.Errorf("%d vertices on %d workers: worker %d has %d and counts %d", vertices, workers, worker, count, owners.Count(worker))
				}
			}
		}
	}
}

type arc struct {
	from, to uint32
	weight   float64
}

func listArcs(t testing.TB, a *Adjacency, name func(uint32) uint32) (list []arc) {
	t.Helper()
	err := a.EachVertex(t.Context(), nil, func(arcs Arcs) error {
		block := Block{Whole: arcs.Whole, Real: arcs.Real}
		for i, target := range arcs.Targets {
			list = append(list, arc{name(arcs.Vertex), name(target), block.Weight(uint32(i))})
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return list
}

func randomArcs(random *rand.Rand, vertex uint32, count, vertices int, weights Weights) Arcs {
	a := Arcs{Vertex: vertex}
	for range count {
		a.Targets = append(a.Targets, uint32(random.IntN(vertices)))
		switch weights {
		case WholeWeights:
			a.Whole = append(a.Whole, random.Uint32())
		case RealWeights:
			a.Real = append(a.Real, random.Float64())
		}
	}
	return a
}

func scratch(t testing.TB) *outofcore.Dir {
	dir := outofcore.NewDir(t.TempDir())
	t.Cleanup(func() { _ = dir.Close() })
	return dir
}

func TestArcsOnDiskEqualThoseInMemory(t *testing.T) {
	same := func(v uint32) uint32 { return v }
	degrees := []int{0, 3, storedBlockItems + 1, 0, storedBlockItems - 1, 2, 0}
	for weights := range RealWeights + 1 {
		account, random := memory.NewAccount(memory.Unlimited), rand.New(rand.NewPCG(1, 1))
		w, err := NewResidentWriter(account, weights, len(degrees), 3*storedBlockItems)
		for v := 0; v < len(degrees) && err == nil; v++ {
			a := randomArcs(random, 0, degrees[v], len(degrees), weights)
			err = w.Append(a.Targets, a.Whole, a.Real)
		}
		if err != nil {
			t.Fatal(err)
		}
		edges, _ := w.Finish()
		want := listArcs(t, edges, same)
		if err := edges.MoveToDisk(t.Context(), account, scratch(t)); err != nil {
			t.Fatal(err)
		}
		if used := account.Usage().Used; used != 0 || edges.Blocks() < 3 || edges.Vertices != len(degrees) {
			t.Errorf("%d bytes in memory, %d blocks, %d vertices", used, edges.Blocks(), edges.Vertices)
		}
		if !slices.Equal(listArcs(t, edges, same), want) {
			t.Errorf("weights of kind %d: the arcs changed on disk", weights)
		}
		for v := range uint32(len(degrees)) {
			if first, end := edges.Range(edges.BlockOf(v)); v < first || v >= end {
				t.Errorf("vertex %d is not in its block", v)
			}
		}
	}
}

func encode(records ...Arcs) (frame []byte) {
	for _, a := range records {
		frame = append(frame, make([]byte, a.Size())...)
		a.Encode(frame[len(frame)-a.Size():])
	}
	return frame
}

func ownersOf(t testing.TB, o Outline) Owners {
	if !o.Listed {
		return NewOwners(o.Vertices, o.Workers, o.Runs)
	}
	owners, err := ListOwners(o.Vertices, o.Workers, nil, func(v uint32) int { return int(v*v%7) % o.Workers })
	if err != nil {
		t.Fatal(err)
	}
	return owners
}

func assemble(t testing.TB, o Outline, frames ...[]byte) (*Partition, int, error) {
	dir := scratch(t)
	receive := func(table []byte) error {
		data, _ := ownersOf(t, o).Table()
		copy(table, data)
		return nil
	}
	s, err := NewAssembler(o, receive, nil, outofcore.NewSpool(nil, dir, outofcore.Off).NewLog(memory.Messages))
	for i := 0; i < len(frames) && err == nil; i++ {
		err = s.Add(frames[i])
	}
	if err != nil {
		return nil, 0, err
	}
	return s.Finish(t.Context(), dir)
}

func TestAPartitionHoldsTheArcsItWasSent(t *testing.T) {
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 0))
		o := Outline{Vertices: 1 + random.IntN(300), Index: 1, Workers: 3, Runs: 8, Weights: Weights(seed % 3), Streamed: seed%2 == 0, Listed: seed%5 < 2}
		owners := ownersOf(t, o)
		var frames [][]byte
		var want []arc
		mirrored, wantMirrors := map[uint32]bool{}, 0
		for v := range uint32(o.Vertices) {
			a := randomArcs(random, v, random.IntN(3)*random.IntN(4), o.Vertices, o.Weights)
			block := Block{Whole: a.Whole, Real: a.Real}
			for i, target := range a.Targets {
				want = append(want, arc{v, target, block.Weight(uint32(i))})
			}
			owner := owners.Of(v)
			if owner != 1 && len(a.Targets) > 0 {
				wantMirrors++
			}
			for len(a.Targets) > 0 {
				frames = append(frames, encode(a.Cut(min(2, len(a.Targets)))))
			}
			if mirrored[v] = owner == 1 && v%5 == 0; mirrored[v] {
				frames = append(frames, encode(Arcs{Vertex: v, Targets: []uint32{0, 2}, Mirrors: true}))
			}
		}
		p, mirrors, err := assemble(t, o, frames...)
		if err != nil {
			t.Fatal(err)
		}
		got := listArcs(t, p.Edges, p.Vertex)
		slices.SortStableFunc(got, func(a, b arc) int { return int(a.from) - int(b.from) })
		if !slices.Equal(got, want) || mirrors != wantMirrors || p.Edges.Vertices != p.Size() {
			t.Fatalf("seed %d: arcs %v and %d mirrors, want %v and %d", seed, got, mirrors, want, wantMirrors)
		}
		for local := range uint32(p.Size()) {
			copied, isCopy := p.Copy(p.Vertex(local))
			own := int(local) < p.Own
			if isCopy == own || isCopy && copied != local || own && slices.Equal(p.Mirrors(local), []uint16{0, 2}) != mirrored[p.Vertex(local)] {
				t.Fatalf("seed %d: local id %d is described wrongly", seed, local)
			}
		}
	}
}

func FuzzAssembler(f *testing.F) {
	f.Add(encode(Arcs{Vertex: 3, Targets: []uint32{1, 99}}, Arcs{Vertex: 4, Targets: []uint32{1}, Mirrors: true}), uint8(0))
	f.Add(encode(Arcs{Vertex: 9, Targets: []uint32{100}, Real: []float64{1}}), uint8(2))
	f.Add(encode(Arcs{Vertex: 9, Targets: []uint32{1}}, Arcs{Vertex: 2, Targets: []uint32{1}}), uint8(0))
	f.Fuzz(func(t *testing.T, frame []byte, weights uint8) {
		aligned := append(make([]byte, 0, len(frame)+16), frame...)
		p, _, err := assemble(t, Outline{Vertices: 100, Workers: 2, Weights: Weights(weights)}, aligned)
		if err != nil {
			if !errors.Is(err, ErrBadArcs) {
				t.Fatal(err)
			}
			return
		}
		for _, a := range listArcs(t, p.Edges, func(v uint32) uint32 { return v }) {
			if int(max(a.from, a.to)) >= p.Size() {
				t.Fatalf("arc %v leaves the partition", a)
			}
		}
	})
}
