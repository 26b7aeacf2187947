package walk

import (
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/kit/radix"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr/internal/step"
)

// sweptWalkBytes is a walk in the frontier, with its key in two arrays for sorting.
const sweptWalkBytes = 24

// A sweeper moves walks in order of vertex, so that it reads each block that
// has any walks once, and builds the alias table of each such vertex once.
type sweeper struct {
	*partitionContext
	env    tasks.Env
	reader *csr.Reader
	// A key is a vertex above an index into the frontier.
	keys    []uint64
	aliases []step.Alias
}

func newSweeper(c *partitionContext, env tasks.Env) (*sweeper, error) {
	reader, err := c.partition.Edges.NewReader(env.Memory)
	return &sweeper{partitionContext: c, env: env, reader: reader}, err
}

func (s *sweeper) move(walks []step.Walk) error {
	keys, err := s.order(walks)
	if err == nil && s.visited != nil {
		err = s.visited.visit(keys)
	}
	var block *graph.Block
	for len(keys) > 0 && err == nil {
		v, count := uint32(keys[0]>>32), 1
		for count < len(keys) && uint32(keys[count]>>32) == v {
			count++
		}
		if block == nil || v >= block.End() {
			if block, err = s.read(v); err != nil {
				return err
			}
		}
		keys, err = keys[count:], s.moveFrom(block, v, walks, keys[:count])
	}
	return err
}

func (s *sweeper) order(walks []step.Walk) (keys []uint64, err error) {
	if len(s.keys) < 2*len(walks) {
		if s.keys, err = buffer.Resize(s.env.Memory, s.keys, 2*cap(walks)); err != nil {
			return nil, err
		}
	}
	for i, w := range walks {
		s.keys[i] = uint64(w.Place()&s.rules.Mask)<<32 | uint64(i)
	}
	return radix.Sort(s.keys[:len(walks)], s.keys[len(walks):], 32, 32+s.vertexBits), nil
}

func (s *sweeper) read(v uint32) (*graph.Block, error) {
	if err := s.env.Context.Err(); err != nil {
		return nil, err
	}
	return s.reader.Read(s.partition.Edges.BlockOf(v))
}

// moveFrom moves the walks with these keys, which are all at v.
func (s *sweeper) moveFrom(block *graph.Block, v uint32, walks []step.Walk, keys []uint64) (err error) {
	start, end := block.Span(v)
	degree, weighted := end-start, s.weighted()
	var aliases []step.Alias
	if weighted {
		if aliases, err = s.aliasesOf(block, v, degree); err != nil {
			return err
		}
	}
	for _, key := range keys {
		w := &walks[uint32(key)]
		switch arc, coin := s.rules.Choose(*w, degree); {
		case degree == 0:
			*w = s.rules.Advance(*w, s.rules.Mask)
		case weighted:
			*w = s.rules.Advance(*w, aliases[arc].Target(coin))
		default:
			*w = s.rules.Advance(*w, block.Targets[start+arc])
		}
	}
	return nil
}

func (s *sweeper) aliasesOf(block *graph.Block, v, degree uint32) (_ []step.Alias, err error) {
	if s.visited != nil {
		return s.visited.of(v), nil
	}
	if s.aliases, err = tasks.Grow(s.env.Memory, s.aliases[:0], int(degree)); err != nil {
		return nil, err
	}
	step.BuildAliases(s.aliases[:degree], block, v, s.rules.Mask)
	return s.aliases[:degree], nil
}
