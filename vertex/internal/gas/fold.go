package gas

import (
	"math"
	"math/bits"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/vertex/internal/flat"
)

// A Fold is a program whose values are single numbers and whose gather is built in.
type Fold struct {
	Combiner Combiner
	Apply    func(c *Cursor, value, sum float64) float64
}

// Combiner is a built-in gather.
type Combiner uint8

// The combiners.
const (
	Sum     Combiner = iota // of value times weight
	Min                     // of value
	MinPlus                 // minimum of value plus weight
)

func (how Combiner) identity() float64 {
	if how == Sum {
		return 0
	}
	return math.Inf(1)
}

func (how Combiner) merge(a, b float64) float64 {
	if how == Sum {
		return a + b
	}
	return min(a, b)
}

// along returns what a value adds to the sum at the end of an arc.
func (how Combiner) along(value, weight float64) float64 {
	switch how {
	case Sum:
		return value * weight
	case MinPlus:
		return value + weight
	}
	return value
}

// gather combines the values in rows, which came along the arcs of b from first on.
func (how Combiner) gather(values []float64, rows []uint32, b *graph.Block, first uint32) float64 {
	sum := how.identity()
	switch {
	case how == Min:
		for _, u := range rows {
			sum = min(sum, values[u])
		}
	case how == Sum && b.Whole == nil && b.Real == nil:
		for _, u := range rows {
			sum += values[u]
		}
	default:
		for i, u := range rows {
			sum = how.merge(sum, how.along(values[u], b.Weight(first+uint32(i))))
		}
	}
	return sum
}

// Program spells a fold out as a general program, as the serializer needs it.
func (f *Fold) Program() Program {
	number := func(words []uint64) *float64 { return &flat.View[float64](words, 1)[0] }
	how := f.Combiner
	p := Program{Fold: f, ValueItems: 1, ValueWords: 1, SumWords: 1, Identity: math.Float64bits(how.identity())}
	p.Merge = func(sum, part []uint64) { *number(sum) = how.merge(*number(sum), *number(part)) }
	p.Gather = func(c *Cursor, sum []uint64) {
		*number(sum) = how.merge(*number(sum), how.gather(floats(c.Values), c.Rows, c.Arcs, c.First))
	}
	p.Apply = func(c *Cursor, sum []uint64) bool {
		value := c.Values.Row(c.At)
		old := value[0]
		*number(value) = f.Apply(c, *number(value), *number(sum))
		return value[0] != old
	}
	p.Scatter = func(c *Cursor) {
		priority := 0.0
		if how != Sum {
			// As in Dijkstra's algorithm, the least value is the least likely to fall again.
			priority = -*number(c.Values.Row(c.At))
		}
		for _, w := range c.Neighbors {
			c.Wake(w, priority)
		}
	}
	return p
}

func floats(t flat.Table) []float64 { return flat.View[float64](t.Words, len(t.Words)) }

// A folder does a sweeper's per-edge work for a fold, with no call per edge. It
// can do all of it from the partition's own arcs, so they may be on disk.
type folder struct {
	*sweeper
	how                 Combiner
	value, sum, sumAway []float64
	// before holds the changed replicas' values as the sums know them, if a
	// sum may be corrected by differences.
	before []float64
}

func newFolder(s *sweeper) *folder {
	f := &folder{sweeper: s, how: s.Fold.Combiner, value: floats(s.values), sum: floats(s.partial), sumAway: floats(s.remote)}
	if f.how == Sum && s.Caches && (s.Plan == Auto || s.Plan == Cached) {
		f.before = flat.Make[float64](&s.arena, s.size)
	}
	return f
}

// remember is called before a mirror's value changes.
func (f *folder) remember(v int) {
	if f.before != nil && !f.changed.Has(v) {
		f.before[v] = f.value[v]
	}
}

func (f *folder) update(c *Cursor, w int, due uint64) {
	c.updates += int64(bits.OnesCount64(due))
	apply, values, sums, before := f.Fold.Apply, f.value, f.sum, f.before
	var changed uint64
	for ; due != 0; due &= due - 1 {
		v := 64*w + bits.TrailingZeros64(due)
		old, sum := values[v], sums[v]
		for slot, end := f.span(v); slot < end; slot++ {
			sum = f.how.merge(sum, f.sumAway[slot])
		}
		c.Local, c.At = v, v
		if value := apply(c, old, sum); math.Float64bits(value) != math.Float64bits(old) {
			values[v] = value
			changed |= due & -due
			if before != nil {
				before[v] = old
			}
		}
	}
	f.changed[w] |= changed
}

// spread passes the changed values on, to the sums or to the set of stale ones.
func (f *folder) spread(plan Plan) error {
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
func (f *folder) push(v int, b *graph.Block, start, end uint32) {
	f.crew.first().gathered += int64(end - start)
	value, sums, pending := f.value[v], f.sum, f.pending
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

func (f *folder) regather(count int) error {
	if f.in == nil {
		return f.rescan()
	}
	return f.crewFor(count).share(f.size, sweepChunk, func(c *Cursor, from, to int) {
		in, gathered := f.in, 0
		for v := range f.stale.Range(from, to) {
			rows := in.of(v)
			f.sum[v] = f.how.gather(f.value, rows, &in.Block, in.Offsets[v])
			gathered += len(rows)
		}
		c.gathered += int64(gathered)
	})
}

// rescan gathers without a list of incoming arcs, by reading all that go out.
func (f *folder) rescan() error {
	for v := range f.stale.Range(0, f.size) {
		f.sum[v] = f.how.identity()
	}
	f.crew.first().gathered += f.part.Edges.Arcs
	return flat.EachBlock(f.part, f.env.Memory, func(b *graph.Block) {
		for v := b.First; v < b.End(); v++ {
			for arc, end := b.Span(v); arc < end; arc++ {
				if w := b.Targets[arc]; f.stale.Has(int(w)) {
					f.sum[w] = f.how.merge(f.sum[w], f.how.along(f.value[v], b.Weight(arc)))
				}
			}
		}
	})
}
