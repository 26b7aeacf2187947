package distance

import (
	"context"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
)

const (
	// So many arcs, and so many vertices, are handled together. Their buffers
	// stay in the first-level cache.
	arcsAtOnce     = 1024
	verticesAtOnce = 256
)

// A walker lists the arcs of vertices as one flat array. A loop over that array
// can prefetch across vertices, and has no branch that depends on a degree.
type walker struct {
	ctx    context.Context
	edges  *csr.Adjacency
	reader *csr.Reader
	spans  spans
	arcs   [arcsAtOnce + 8]vector.Arc
	walked int64 // arcs so far
}

func newWalker(s *site, env tasks.Env) (*walker, error) {
	reader, err := s.part.Edges.NewReader(env.Memory)
	return &walker{ctx: env.Context, edges: s.part.Edges, reader: reader}, err
}

// spans is where the arcs of some vertices lie in a block.
type spans struct{ starts, ends [verticesAtOnce]uint32 }

// find looks up leading vertices until one is outside the block, and returns
// how many. Done in a pass of their own, the cache misses overlap.
func (s *spans) find(block *csr.Block, vertices []uint32) int {
	first, offsets, n := block.First, block.Offsets, 0
	vertices = vertices[:min(len(vertices), verticesAtOnce)]
	// The processor sees a dense run coming by itself.
	scattered := int(vertices[len(vertices)-1]-vertices[0]) >= 4*len(vertices)
	if scattered && first == 0 {
		vector.Prefetch(offsets, vertices)
	}
	for ; n < len(vertices); n++ {
		i := int(vertices[n] - first)
		if i+1 >= len(offsets) {
			break
		}
		s.starts[n], s.ends[n] = offsets[i], offsets[i+1]
	}
	if scattered {
		// Even a few arcs may reach into a second cache line.
		for _, at := range [][]uint32{s.starts[:n], s.ends[:n]} {
			vector.Prefetch(block.Targets, at)
			vector.Prefetch(block.Whole, at)
			vector.Prefetch(block.Real, at)
		}
	}
	return n
}

// walk calls use with the arcs of vertices, a part at a time. If the edges are
// on disk, vertices had better be in order.
func (w *walker) walk(vertices []uint32, use func(*csr.Block, []vector.Arc) error) error {
	for len(vertices) > 0 {
		block, err := w.reader.Read(w.edges.BlockOf(vertices[0]))
		if err != nil {
			return err
		}
		listed := 0
		for found := 1; found > 0 && len(vertices) > 0; vertices = vertices[found:] {
			found = w.spans.find(block, vertices)
			for done := 0; done < found; {
				if done, listed = w.list(vertices[:found], done, listed); listed >= arcsAtOnce {
					if err := w.hand(block, listed, use); err != nil {
						return err
					}
					listed = 0
				}
			}
		}
		if err := w.hand(block, listed, use); err != nil {
			return err
		}
	}
	return nil
}

// list adds the arcs of the vertices from index i on to the n that are listed,
// until there are enough. It returns where it got to in both.
func (w *walker) list(vertices []uint32, i, n int) (int, int) {
	const next = 1 << 32
	for ; i < len(vertices); i++ {
		start := w.spans.starts[i]
		arc, left := vector.NewArc(vertices[i], start), int(w.spans.ends[i]-start)
		for {
			if n >= arcsAtOnce {
				w.spans.starts[i] = arc.Index()
				return i, n
			}
			// Eight are written whatever the degree; the surplus is overwritten.
			to := (*[8]vector.Arc)(w.arcs[n:])
			to[0], to[1], to[2], to[3] = arc, arc+next, arc+2*next, arc+3*next
			to[4], to[5], to[6], to[7] = arc+4*next, arc+5*next, arc+6*next, arc+7*next
			if left <= 8 {
				break
			}
			n, left, arc = n+8, left-8, arc+8*next
		}
		n += left
	}
	return i, n
}

func (w *walker) hand(block *csr.Block, count int, use func(*csr.Block, []vector.Arc) error) error {
	w.walked += int64(count)
	if err := use(block, w.arcs[:count]); err != nil {
		return err
	}
	return w.ctx.Err()
}

// spread runs a vector loop along the arcs of vertices.
func (w *walker) spread(vertices []uint32, flow *vector.Flow, loop func(*vector.Flow)) error {
	return w.walk(vertices, func(block *csr.Block, arcs []vector.Arc) error {
		loop(aim(flow, block, arcs))
		return nil
	})
}

// aim sends a flow along arcs of a block.
func aim(flow *vector.Flow, block *csr.Block, arcs []vector.Arc) *vector.Flow {
	flow.Arcs, flow.Targets, flow.Whole, flow.Real, flow.Uniform = arcs, block.Targets, block.Whole, block.Real, 1
	return flow
}
