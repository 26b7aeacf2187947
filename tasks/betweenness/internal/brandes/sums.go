package brandes

import (
	"math"
	"slices"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/tasks"
)

// Sums are the dependencies that one worker has found in one batch.
type Sums struct {
	// Vertices has an element for each vertex that the worker owns.
	Vertices []float64
	// arcs has one for each of its arcs, block by block, if those are wanted.
	arcs   [][]float64
	part   *graph.Partition
	memory *tasks.Memory
}

// NewSums returns sums of zero.
func NewSums(memory *tasks.Memory, part *graph.Partition, perArc bool) (*Sums, error) {
	vertices, err := tasks.Alloc[float64](memory, part.Own)
	s := &Sums{Vertices: vertices, part: part, memory: memory}
	if err != nil || !perArc {
		return s, err
	}
	all, err := tasks.Alloc[float64](memory, int(part.Edges.Arcs))
	if err != nil {
		return nil, err
	}
	return s, csr.EachBlock(part.Edges, memory, func(block *graph.Block) error {
		s.arcs, all = append(s.arcs, all[:len(block.Targets)]), all[len(block.Targets):]
		return nil
	})
}

// Arcs returns the sums of a block's arcs, or nil if they are not wanted.
func (s *Sums) Arcs(block int) []float64 {
	if s.arcs == nil {
		return nil
	}
	return s.arcs[block]
}

// rowsPerCall spreads the cost of a call of [tasks.Rows.Add].
const rowsPerCall = 1024

// give gives a row for each sum that is not zero. That of an arc is about its
// source, and has its target before the sum.
func (s *Sums) give(rows tasks.Rows) error {
	if slices.ContainsFunc(s.Vertices, func(sum float64) bool { return math.IsNaN(sum) || math.IsInf(sum, 0) }) {
		return tasks.ErrNextTier // path counts have outgrown plain floats
	}
	var vertices []uint32
	var values []float64
	add := func(local uint32, row ...float64) (err error) {
		if vertices, values = append(vertices, s.part.Vertex(local)), append(values, row...); len(vertices) == rowsPerCall {
			err, vertices, values = rows.Add(0, vertices, values), vertices[:0], values[:0]
		}
		return err
	}
	each := s.eachVertex
	if s.arcs != nil {
		each = s.eachArc
	}
	if err := each(add); err != nil {
		return err
	}
	return rows.Add(0, vertices, values)
}

func (s *Sums) eachVertex(add func(local uint32, row ...float64) error) error {
	for local := range s.Vertices {
		if s.Vertices[local] == 0 {
			continue
		}
		if err := add(uint32(local), s.Vertices[local:local+1]...); err != nil {
			return err
		}
	}
	return nil
}

func (s *Sums) eachArc(add func(local uint32, row ...float64) error) error {
	row, blocks := make([]float64, 2), s.arcs
	return csr.EachBlock(s.part.Edges, s.memory, func(block *graph.Block) error {
		sums, local := blocks[0], block.First
		blocks = blocks[1:]
		for arc, sum := range sums {
			if sum == 0 {
				continue
			}
			for block.Offsets[local-block.First+1] <= uint32(arc) {
				local++
			}
			row[0], row[1] = float64(s.part.Vertex(block.Targets[arc])), sum
			if err := add(local, row...); err != nil {
				return err
			}
		}
		return nil
	})
}
