// Package arcs lists the arcs of many vertices as one flat array, whether the
// edges are in memory or on disk. A loop over that array can prefetch across
// vertices, and has no branch that depends on a degree.
package arcs

import (
	"context"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
)

// So many arcs, and so many vertices, are handled together. Their buffers stay
// in the first-level cache.
const (
	AtOnce         = 1024
	VerticesAtOnce = 256
)

// A Scanner lists arcs for one goroutine.
type Scanner struct {
	ctx    context.Context
	edges  *csr.Adjacency
	reader *csr.Reader
	spans  Spans
	arcs   [AtOnce + 8]vector.Arc
	// Scanned counts the arcs so far.
	Scanned int64
}

// NewScanner returns a scanner that stops when the batch is abandoned.
func NewScanner(edges *csr.Adjacency, env tasks.Env) (*Scanner, error) {
	reader, err := edges.NewReader(env.Memory)
	return &Scanner{ctx: env.Context, edges: edges, reader: reader}, err
}

// Spans is where the arcs of some vertices lie in a block.
type Spans struct{ Starts, Ends [VerticesAtOnce]uint32 }

// Find looks up leading vertices until one is outside the block, and returns
// how many. Done in a pass of their own, the cache misses overlap.
func (s *Spans) Find(block *csr.Block, vertices []uint32) int {
	first, offsets, n := block.First, block.Offsets, 0
	vertices = vertices[:min(len(vertices), VerticesAtOnce)]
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
		s.Starts[n], s.Ends[n] = offsets[i], offsets[i+1]
	}
	if scattered {
		// Even a few arcs may reach into a second cache line.
		for _, at := range [][]uint32{s.Starts[:n], s.Ends[:n]} {
			vector.Prefetch(block.Targets, at)
			vector.Prefetch(block.Whole, at)
			vector.Prefetch(block.Real, at)
		}
	}
	return n
}

// Scan calls use with the arcs of vertices, a part at a time. If the edges are
// on disk, vertices had better be in order.
func (s *Scanner) Scan(vertices []uint32, use func(*csr.Block, []vector.Arc) error) error {
	for len(vertices) > 0 {
		block, err := s.reader.Read(s.edges.BlockOf(vertices[0]))
		if err != nil {
			return err
		}
		listed := 0
		for found := 1; found > 0 && len(vertices) > 0; vertices = vertices[found:] {
			found = s.spans.Find(block, vertices)
			for done := 0; done < found; {
				if done, listed = s.list(vertices[:found], done, listed); listed >= AtOnce {
					if err := s.yield(block, listed, use); err != nil {
						return err
					}
					listed = 0
				}
			}
		}
		if err := s.yield(block, listed, use); err != nil {
			return err
		}
	}
	return nil
}

// list adds the arcs of the vertices from index i on to the n that are listed,
// until there are enough. It returns where it got to in both.
func (s *Scanner) list(vertices []uint32, i, n int) (int, int) {
	const next = 1 << 32
	for ; i < len(vertices); i++ {
		start := s.spans.Starts[i]
		arc, left := vector.NewArc(vertices[i], start), int(s.spans.Ends[i]-start)
		for {
			if n >= AtOnce {
				s.spans.Starts[i] = arc.Index()
				return i, n
			}
			// Eight are written whatever the degree; the surplus is overwritten.
			to := (*[8]vector.Arc)(s.arcs[n:])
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

func (s *Scanner) yield(block *csr.Block, count int, use func(*csr.Block, []vector.Arc) error) error {
	s.Scanned += int64(count)
	if err := use(block, s.arcs[:count]); err != nil {
		return err
	}
	return s.ctx.Err()
}

// Propagate runs a vector loop along the arcs of vertices.
func (s *Scanner) Propagate(vertices []uint32, flow *vector.Flow, loop func(*vector.Flow)) error {
	return s.Scan(vertices, func(block *csr.Block, arcs []vector.Arc) error {
		loop(Along(flow, block, arcs))
		return nil
	})
}

// Along makes a flow go along arcs of a block.
func Along(flow *vector.Flow, block *csr.Block, arcs []vector.Arc) *vector.Flow {
	flow.Arcs, flow.Targets, flow.Whole, flow.Real, flow.Uniform = arcs, block.Targets, block.Whole, block.Real, 1
	return flow
}
