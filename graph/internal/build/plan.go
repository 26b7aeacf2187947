package build

import (
	"context"
	"math/bits"

	"github.com/volley/volley/graph/internal/ids"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/parallel"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/outofcore"
)

const (
	// A bucket of this many arcs is sorted within a core's second-level cache.
	bucketArcs = 24 << 10
	// Scattering to more buckets than this thrashes that cache, so large graphs get larger ones.
	mostBuckets = 2 << 10
	// While it is sorted, an arc names its source in 16 bits.
	bucketBits = 16
	sourceSize = 2

	// Arcs are counted in cells of 2^shift vertices, several to a bucket, so
	// that buckets come out even when ids follow degree.
	cellArcs  = 4 << 10
	mostCells = 1 << 16

	// writerReserve covers a writer's buffers and the segment that it is filling.
	writerReserve = 2 * outofcore.MaxRecord
	// Windows of this size sort as fast as larger ones, and leave the rest of memory to the runs.
	windowSize  = 32 << 20
	mostWindows = 256
	// leastWindows is the room in which windows and their writer can work at all.
	leastWindows = 6 << 20
)

// A span is some consecutive vertices and the number of their arcs.
type span struct {
	first, end uint32
	arcs       int64
}

func (s span) join(next span) span { return span{s.first, next.end, s.arcs + next.arcs} }

// A window is some consecutive buckets that are built together.
type window struct {
	span
	buckets []span
}

// A plan is the state of a build once all edges are in.
type plan struct {
	*Builder
	Shape
	kind      csr.Weights
	numbering *ids.Numbering

	shift  uint
	counts [][]int64 // for each writer, its arcs in each cell
	all    window
	stats  Stats
}

// budget returns the memory that can be had, if need be by spilling.
func (p *plan) budget() int64 {
	room := min(p.temp.Room(), memory.Unlimited/4)
	if p.limits.Spill == outofcore.Off {
		return room
	}
	return room + p.spools.Usage().Used - int64(len(p.Writers))*writerReserve
}

func (p *plan) residentSize(s span) int64 {
	return csr.ResidentSize(int(s.end-s.first), s.arcs, p.kind)
}

// buildSize returns the memory that a span takes until it is sorted.
func (p *plan) buildSize(s span) int64 { return p.residentSize(s) + sourceSize*s.arcs }

// sortSize returns the memory that a worker needs to sort a bucket.
func (p *plan) sortSize(bucket span) int64 { return bucket.arcs * int64(12+p.kind.ArcSize()) }

// mostArcs returns the number of arcs if no edge is a self-loop.
func (p *plan) mostArcs() int64 {
	if p.Mirror {
		return 2 * p.Listed()
	}
	return p.Listed()
}

// countArcs fills counts.
func countArcs[W weight](ctx context.Context, p *plan, readers []*runReader[W]) error {
	cells := min(p.mostArcs()/cellArcs+1, mostCells)
	p.shift = uint(min(bits.Len64(uint64(int64(p.vertices)/cells)), bucketBits))
	p.counts = make([][]int64, len(readers))
	return parallel.For(ctx, len(readers), len(readers), func(_, i int) error {
		counts, err := memory.Alloc[int64](p.temp, memory.Graph, p.vertices>>p.shift+1)
		if err != nil {
			return err
		}
		p.counts[i] = counts
		shift, mirror := p.shift%32, p.Mirror
		return readers[i].each(ctx, readers[i].writer.runs, false, func(edges []Edge, _ []W) error {
			for _, e := range edges {
				counts[e.From>>shift]++
				if mirror && e.From != e.To {
					counts[e.To>>shift]++
				}
			}
			return nil
		})
	})
}

// cutBuckets groups the cells into buckets.
func (p *plan) cutBuckets() {
	target := max(bucketArcs, min(p.mostArcs()/mostBuckets, p.budget()/(1<<10)))
	var buckets []span
	for cell := range (p.vertices + 1<<p.shift - 1) >> p.shift {
		next := span{first: uint32(cell << p.shift), end: uint32(min((cell+1)<<p.shift, p.vertices))}
		for _, counts := range p.counts {
			next.arcs += counts[cell]
		}
		last := len(buckets) - 1
		if last >= 0 && buckets[last].arcs+next.arcs <= target && next.end-buckets[last].first <= 1<<bucketBits {
			buckets[last] = buckets[last].join(next)
		} else {
			buckets = append(buckets, next)
		}
	}
	p.all.buckets = buckets
	for _, b := range buckets {
		p.all.span = p.all.join(b)
		if b.arcs > p.largest.arcs {
			p.largest = b
		}
	}
}

// sorters returns how many workers may sort at once.
func (p *plan) sorters() int {
	return int(max(min(p.budget()/8/(p.sortSize(p.largest)+1), int64(p.limits.Workers)), 1))
}

// cutWindows groups the buckets into windows that fit; into one if it can.
func (p *plan) cutWindows() []window {
	room := p.budget() - int64(p.sorters())*p.sortSize(p.largest)
	whole := p.buildSize(p.all.span)
	if p.limits.Spill == outofcore.Off || whole <= room && p.all.arcs <= csr.MaxResidentArcs {
		return []window{p.all}
	}
	size := min(room/2, max(windowSize, whole/mostWindows))
	var windows []window
	for i, b := range p.all.buckets {
		if last := len(windows) - 1; last >= 0 && p.buildSize(windows[last].join(b)) <= size {
			w := windows[last]
			windows[last] = window{w.join(b), w.buckets[:len(w.buckets)+1]}
		} else {
			windows = append(windows, window{b, p.all.buckets[i : i+1]})
		}
	}
	return windows
}

// cells returns the range of cells that a span covers.
func (p *plan) cells(s span) (first, end int) {
	return int(s.first >> p.shift), (int(s.end) + 1<<p.shift - 1) >> p.shift
}
