package gas

import (
	"math"
	"math/bits"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/vector"
)

// A foldSweep does a sweep scheduler's per-edge work for a fold, with no call per edge. It
// can do all of it from the partition's own arcs, so they may be on disk.
type foldSweep struct {
	*sweepScheduler
	how                   Combiner
	value, sum, remoteSum []float64
	// before holds the changed replicas' values as the sums know them, if a
	// sum may be corrected by differences.
	before []float64
	// byDegree lists the places in each chunk of local ids by rising degree.
	// In that order, the end of each vertex's loop is no surprise to the CPU.
	byDegree []uint16
	// tiles, if set, serve the refreshes that gather everywhere.
	tiles *tiling

	refreshes int
	flooding  *flood
}

func newFoldSweep(s *sweepScheduler) *foldSweep {
	f := &foldSweep{sweepScheduler: s, how: s.Fold.Combiner, value: floats(s.values), sum: floats(s.partial), remoteSum: floats(s.remote)}
	if f.how == Sum && s.Caches && (s.Plan == Auto || s.Plan == Cached) {
		f.before = buffer.Make[float64](&s.arena, s.size)
	}
	if s.arena.Err == nil {
		f.tiles, s.arena.Err = f.tile()
	}
	if s.in != nil && f.tiles == nil {
		f.byDegree = buffer.Make[uint16](&s.arena, s.size)
	}
	for from := 0; from < len(f.byDegree); from += sweepChunk {
		f.orderChunk(from, min(from+sweepChunk, s.size))
	}
	return f
}

func (f *foldSweep) orderChunk(from, to int) {
	const longest = 63
	var starts [longest + 2]int
	for v := from; v < to; v++ {
		starts[min(len(f.in.of(v)), longest)+1]++
	}
	for degree := range longest {
		starts[degree+1] += starts[degree]
	}
	for v := from; v < to; v++ {
		start := &starts[min(len(f.in.of(v)), longest)]
		f.byDegree[from+*start] = uint16(v - from)
		*start++
	}
}

// remember is called before a mirror's value changes.
func (f *foldSweep) remember(v int) {
	if f.before != nil && !f.changed.Has(v) {
		f.before[v] = f.value[v]
	}
}

func (f *foldSweep) update(c *Cursor, w int, due uint64) {
	c.updates += int64(bits.OnesCount64(due))
	apply, values, sums, before := f.Fold.Apply, f.value, f.sum, f.before
	mirrored, changed := len(f.mirrors) > 0, uint64(0)
	for c.Again = false; due != 0; due &= due - 1 {
		v := 64*w + bits.TrailingZeros64(due)
		old, sum := values[v], sums[v]
		if mirrored {
			sum = f.withMirrors(v, sum)
		}
		c.Local, c.At = v, v
		if value := apply(c, old, sum); math.Float64bits(value) != math.Float64bits(old) {
			values[v] = value
			changed |= due & -due
			if before != nil {
				before[v] = old
			}
		}
		if c.Again {
			c.Again = false
			f.pending.Add(v)
		}
	}
	f.changed[w] |= changed
}

func (f *foldSweep) withMirrors(v int, sum float64) float64 {
	start, end := f.span(v)
	for _, part := range f.remoteSum[start:end] {
		sum = f.how.merge(sum, part)
	}
	return sum
}

// spread passes the changed values on, to the sums or to the set of stale ones.
func (f *foldSweep) spread(plan Plan) error {
	f.refreshes++
	if plan == Bulk {
		f.stale.AddRange(0, f.size)
		return nil
	}
	edges := f.part.Edges
	reader, err := edges.NewReader(f.env.Memory)
	if err != nil {
		return err
	}
	defer reader.Close()
	b := &graph.Block{Offsets: []uint32{0}}
	if f.out != nil {
		b = &f.out.Block
	}
	for v := range f.changed.Range(0, f.size) {
		if v >= int(b.End()) {
			if b, err = reader.Read(edges.BlockOf(uint32(v))); err != nil {
				return err
			}
		}
		start, end := b.Span(uint32(v))
		if plan == Cached {
			f.push(v, b, start, end)
			continue
		}
		for _, w := range b.Targets[start:end] {
			f.stale.Add(int(w))
		}
	}
	return nil
}

// push merges the change of one value into the sums along its arcs.
func (f *foldSweep) push(v int, b *graph.Block, start, end uint32) {
	f.threads.first().gathered += int64(end - start)
	value, sums, pending := f.value[v], f.sum, f.pending
	vector.Prefetch(sums, b.Targets[start:end])
	if f.how == Sum {
		delta := value - f.before[v]
		for arc, w := range b.Targets[start:end] {
			sums[w] += delta * b.Weight(start+uint32(arc))
			pending.Add(int(w))
		}
		return
	}
	for arc, w := range b.Targets[start:end] {
		if offer := f.how.along(value, b.Weight(start+uint32(arc))); offer < sums[w] {
			sums[w] = offer
			pending.Add(int(w))
		}
	}
}

func (f *foldSweep) regather(count int) error {
	if f.in == nil {
		return f.rescan()
	}
	if count == f.size && f.tiles != nil {
		f.figures["tiled_sweeps"]++
		f.threads.first().gathered += int64(len(f.in.Targets))
		return f.threads.parallel(f.size, bandSize, func(_ *Cursor, from, to int) { f.tiles.sum(f.sum, f.value, from, to) })
	}
	return f.threadsFor(count).parallel(f.size, sweepChunk, func(c *Cursor, from, to int) {
		if count == f.size {
			c.gathered += int64(f.in.Offsets[to] - f.in.Offsets[from])
			f.gatherChunk(from, to)
			return
		}
		in, gathered := f.in, 0
		for v := range f.stale.Range(from, to) {
			rows := in.of(v)
			f.sum[v] = f.how.gather(f.value, rows, &in.Block, in.Offsets[v])
			gathered += len(rows)
		}
		c.gathered += int64(gathered)
	})
}

func (f *foldSweep) gatherChunk(from, to int) {
	in, values := &f.in.Block, f.value
	offsets, sums := in.Offsets[from:to+1], f.sum[from:to]
	preload(in.Targets[offsets[0]:offsets[to-from]])
	if f.how == Sum && in.Whole == nil && in.Real == nil {
		addUp(sums, values, in.Targets, offsets, f.byDegree[from:to])
		return
	}
	for _, i := range f.byDegree[from:to] {
		sums[i] = f.how.gather(values, in.Targets[offsets[i]:offsets[i+1]], in, offsets[i])
	}
}

// preload reads a chunk's arcs into the cache in order, which is several times
// faster than meeting them by degree.
//
//go:noinline
func preload(targets []uint32) (ignored uint32) {
	const perLine = 16
	for i := 0; i < len(targets); i += perLine {
		ignored += targets[i]
	}
	return ignored
}

// addUp is the hottest loop of PageRank. On its own, its variables fit in registers.
//
//go:noinline
func addUp(sums, values []float64, targets, offsets []uint32, order []uint16) {
	for _, i := range order {
		sum := 0.0
		for _, u := range targets[offsets[i]:offsets[i+1]] {
			sum += values[u]
		}
		sums[i] = sum
	}
}

// rescan gathers without a list of incoming arcs, by reading all that go out.
func (f *foldSweep) rescan() error {
	for v := range f.stale.Range(0, f.size) {
		f.sum[v] = f.how.identity()
	}
	f.threads.first().gathered += f.part.Edges.Arcs
	return csr.EachBlock(f.part.Edges, f.env.Memory, func(b *graph.Block) error {
		for v := b.First; v < b.End(); v++ {
			for arc, end := b.Span(v); arc < end; arc++ {
				if w := b.Targets[arc]; f.stale.Has(int(w)) {
					f.sum[w] = f.how.merge(f.sum[w], f.how.along(f.value[v], b.Weight(arc)))
				}
			}
		}
		return nil
	})
}
