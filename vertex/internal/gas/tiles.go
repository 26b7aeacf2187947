package gas

import (
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/renumber"
)

const (
	// A band is so many consecutive targets, whose sums fit a second-level cache.
	// A strip is as many consecutive sources as the rest of a word can name.
	bandBits            = 17
	stripBits           = 32 - bandBits
	bandSize, stripSize = 1 << bandBits, 1 << stripBits
	// Tiling costs about as much as this many rounds save.
	leastTiledRounds = 4
	// The values of fewer vertices than this stay in the last cache anyway.
	leastTiledVertices = 1 << 20
)

// A tiling holds the arcs in tiles, one for each strip of sources and band of
// targets (cache blocking). Summing a band of targets then reads the values in
// rising order, and scatters only within the cache. That takes the same time
// however the ids were dealt out, and each sum still adds its terms by rising
// source, so it is the same to the last bit.
type tiling struct {
	strips, bands int
	// The tile from strip s to band t lies from starts[s*(bands+1)+t] up to the next.
	starts []uint32
	// Targets has the place of each arc's source in its strip, above that of its target in its band.
	arcs graph.Block
}

// tile returns nil unless tiles pay, and fit.
func (f *foldSweep) tile() (*tiling, error) {
	strips, bands := stripsAndBands(f.size)
	if f.how != Sum || f.in == nil || f.size < leastTiledVertices || f.Rounds > 0 && f.Rounds < leastTiledRounds {
		return nil, nil
	}
	from := &f.out.Block
	size := csr.ResidentSize(strips*(bands+1), int64(len(from.Targets)), f.weights())
	if bands < 2*f.Threads || len(from.Targets) < 64*strips*bands || 2*size > f.env.Memory.Room() || !renumber.Scattered(&f.in.Block) {
		return nil, nil
	}
	t, fits := newTiling(from, f.env.Memory)
	if !fits {
		return nil, nil
	}
	return t, f.threads.parallel(f.size, stripSize, func(_ *Cursor, first, end int) { t.fill(from, uint32(first), uint32(end)) })
}

func stripsAndBands(size int) (strips, bands int) {
	return (size + stripSize - 1) / stripSize, (size + bandSize - 1) / bandSize
}

// newTiling returns a tiling for [tiling.fill] to fill.
func newTiling(from *graph.Block, account *memory.Account) (t *tiling, fits bool) {
	arena := &buffer.Arena{Memory: account.Sub(memory.Unlimited)}
	strips, bands := stripsAndBands(int(from.End()))
	t = &tiling{strips: strips, bands: bands, starts: buffer.Make[uint32](arena, strips*(bands+1))}
	t.arcs.Targets = buffer.Make[uint32](arena, len(from.Targets))
	if from.Whole != nil {
		t.arcs.Whole = buffer.Make[uint32](arena, len(from.Targets))
	} else if from.Real != nil {
		t.arcs.Real = buffer.Make[float64](arena, len(from.Targets))
	}
	if arena.Err != nil {
		arena.Memory.Close()
	}
	return t, arena.Err == nil
}

// fill sorts the arcs of one strip of sources by the band of their target.
func (t *tiling) fill(from *graph.Block, first, end uint32) {
	starts := t.starts[int(first>>stripBits)*(t.bands+1):][:t.bands+1]
	next := starts[1:] // filling leaves each where its tile ends
	for _, target := range from.Targets[from.Offsets[first]:from.Offsets[end]] {
		next[target>>bandBits]++
	}
	at := from.Offsets[first]
	starts[0] = at
	for band, count := range next {
		next[band], at = at, at+count
	}
	for v := first; v < end; v++ {
		for arc, last := from.Span(v); arc < last; arc++ {
			target := from.Targets[arc]
			at := next[target>>bandBits]
			next[target>>bandBits], t.arcs.Targets[at] = at+1, v<<bandBits|target%bandSize
			if from.Whole != nil {
				t.arcs.Whole[at] = from.Whole[arc]
			} else if from.Real != nil {
				t.arcs.Real[at] = from.Real[arc]
			}
		}
	}
}

// sum gathers at the band of targets from first up to end.
func (t *tiling) sum(sums, values []float64, first, end int) {
	sums = sums[first:end]
	clear(sums)
	for strip := range t.strips {
		tile := strip*(t.bands+1) + first>>bandBits
		start, stop := t.starts[tile], t.starts[tile+1]
		arcs, from := t.arcs.Targets[start:stop], values[strip<<stripBits:]
		switch {
		case t.arcs.Whole != nil:
			addWeightedTile(sums, from, arcs, t.arcs.Whole[start:stop])
		case t.arcs.Real != nil:
			addWeightedTile(sums, from, arcs, t.arcs.Real[start:stop])
		default:
			addTile(sums, from, arcs)
		}
	}
}

//go:noinline
func addTile(sums, values []float64, arcs []uint32) {
	for _, arc := range arcs {
		sums[arc%bandSize] += values[arc>>bandBits]
	}
}

//go:noinline
func addWeightedTile[W uint32 | float64](sums, values []float64, arcs []uint32, weights []W) {
	for i, weight := range weights[:len(arcs)] {
		sums[arcs[i]%bandSize] += float64(values[arcs[i]>>bandBits] * float64(weight)) // never fused
	}
}
