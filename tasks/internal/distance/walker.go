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
	arcs   [arcsAtOnce + 8]vector.Arc
	walked int64 // arcs so far
}

func newWalker(s *site, env tasks.Env) (*walker, error) {
	reader, err := s.part.Edges.NewReader(env.Memory)
	return &walker{ctx: env.Context, edges: s.part.Edges, reader: reader}, err
}

// walk calls use with the arcs of vertices, a part at a time. If the edges are
// on disk, vertices had better be in order.
func (w *walker) walk(vertices []uint32, use func(*csr.Block, []vector.Arc) error) error {
	for len(vertices) > 0 {
		block, err := w.reader.Read(w.edges.BlockOf(vertices[0]))
		if err != nil {
			return err
		}
		if vertices, err = w.walkBlock(block, vertices, use); err != nil {
			return err
		}
	}
	return nil
}

// walkBlock stops at the first vertex outside the block, and returns the rest.
func (w *walker) walkBlock(block *csr.Block, vertices []uint32, use func(*csr.Block, []vector.Arc) error) ([]uint32, error) {
	n, first, offsets := 0, block.First, block.Offsets
	for ; len(vertices) > 0 && uint(vertices[0]-first) < uint(len(offsets)-1); vertices = vertices[1:] {
		v := vertices[0]
		for start, end := offsets[v-first], offsets[v-first+1]; start < end; {
			// Eight are written whatever the degree; the surplus is overwritten.
			const next = 1 << 32
			arc, to := vector.NewArc(v, start), (*[8]vector.Arc)(w.arcs[n:])
			to[0], to[1], to[2], to[3] = arc, arc+next, arc+2*next, arc+3*next
			to[4], to[5], to[6], to[7] = arc+4*next, arc+5*next, arc+6*next, arc+7*next
			taken := 8 - (8-(end-start))*uint32(vector.Bit(end-start < 8))
			if n, start = n+int(taken), start+taken; n >= arcsAtOnce {
				if err := w.hand(block, n, use); err != nil {
					return nil, err
				}
				n = 0
			}
		}
	}
	return vertices, w.hand(block, n, use)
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
		flow.Arcs, flow.Targets, flow.Whole, flow.Real, flow.Uniform = arcs, block.Targets, block.Whole, block.Real, 1
		loop(flow)
		return nil
	})
}
