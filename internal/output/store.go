package output

import (
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/rows"
)

// A store keeps copies of up to a fixed number of rows.
type store struct{ rows.Block }

func newStore(account *memory.Account, capacity, width int) (*store, error) {
	ids, err := memory.AllocDirty[uint32](account, memory.Messages, 2*capacity)
	if err != nil {
		return nil, err
	}
	values, err := memory.AllocDirty[float64](account, memory.Messages, capacity*width)
	if err != nil {
		return nil, err
	}
	return &store{rows.Block{Sources: ids[:0:capacity], Vertices: ids[capacity:capacity], Values: values[:0]}}, nil
}

func (s *store) room() int { return cap(s.Sources) - s.Len() }

// take copies as many rows as fit, and returns the others.
func (s *store) take(block rows.Block) rows.Block {
	count := min(s.room(), block.Len())
	rest := after(block, count)
	s.Sources = append(s.Sources, block.Sources[:count]...)
	s.Vertices = append(s.Vertices, block.Vertices[:count]...)
	s.Values = append(s.Values, block.Values[:len(block.Values)-len(rest.Values)]...)
	return rest
}

func (s *store) clear() {
	s.Sources, s.Vertices, s.Values = s.Sources[:0], s.Vertices[:0], s.Values[:0]
}

// after returns a block, which must not be empty, without its first count rows.
func after(block rows.Block, count int) rows.Block {
	width := len(block.Values) / block.Len()
	return rows.Block{Sources: block.Sources[count:], Vertices: block.Vertices[count:], Values: block.Values[count*width:]}
}
