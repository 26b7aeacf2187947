package push

import (
	"cmp"
	"context"
	"slices"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/kit/frame"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
)

// A part describes the arcs that one mirror holds. The owner needs those of all
// mirrors to know when the vertex is due, and how to divide its mass.
type part struct {
	weight Weight
	degree uint32
	// The vertex's owner, and its local ids there and at the mirror.
	owner, local, mirror uint32
}

// A mirrored is an own vertex that has mirrors. Their parts start at first, in
// the order of [graph.Partition.Mirrors].
type mirrored struct{ local, first uint32 }

// mirroring is what a partition knows of mirrors without asking other workers.
type mirroring struct {
	held     []part     // by owner
	mirrored []mirrored // by local id
	parts    int        // of all mirrored vertices
	// isMirrored stays in cache where the list does not. Nil if no vertex is.
	isMirrored bitset.Set
}

func surveyMirrors(ctx context.Context, p *graph.Partition, memory *tasks.Memory) (m *mirroring, err error) {
	if m = new(mirroring); p.Workers == 1 {
		return m, nil
	}
	if p.HasMirrors() {
		if m.isMirrored, err = bitset.New(memory, p.Own); err != nil {
			return nil, err
		}
	}
	arena := &buffer.Arena{Memory: memory}
	err = csr.EachBlock(p.Edges, memory, func(block *graph.Block) error {
		for local := block.First; local < block.End(); local++ {
			start, end := block.Span(local)
			if c := int(local) - p.Own; c >= 0 && start < end {
				m.held = buffer.Append(arena, m.held, part{WeightOf(block, start, end), end - start, uint32(p.CopyOwner[c]), p.CopyRemote[c], local})
			} else if c < 0 && len(p.Mirrors(local)) > 0 {
				m.mirrored = buffer.Append(arena, m.mirrored, mirrored{local, uint32(m.parts)})
				m.isMirrored.Add(int(local))
				m.parts += len(p.Mirrors(local))
			}
		}
		return cmp.Or(arena.Err, ctx.Err())
	})
	slices.SortFunc(m.held, func(a, b part) int { return cmp.Compare(a.owner, b.owner) })
	return m, err
}

// find returns the record of an own vertex, or nil if it has no mirrors.
func (m *mirroring) find(local uint32) *mirrored {
	if m.isMirrored == nil || !m.isMirrored.Has(int(local)) {
		return nil
	}
	i, _ := slices.BinarySearchFunc(m.mirrored, local, func(v mirrored, local uint32) int { return cmp.Compare(v.local, local) })
	return &m.mirrored[i]
}

// report tells the owners about the parts that are held here.
func (m *mirroring) report(outbox *tasks.Outbox) {
	words := raw.SizeOf[part]() / 8
	for parts := m.held; len(parts) > 0; {
		owner, count := parts[0].owner, 1
		for count < min(len(parts), frame.MaxWords/words) && parts[count].owner == owner {
			count++
		}
		copy(raw.Bytes(frame.Begin(outbox, int(owner), partsTag, 0, count*words, count)), raw.Bytes(parts[:count]))
		parts = parts[count:]
	}
}

// mirrorParts gathers the mirrors' reports at the start of a batch.
type mirrorParts struct {
	*Context
	parts   []part
	missing int
}

func (m *mirrorParts) open(c *Context, memory *tasks.Memory) (err error) {
	m.Context, m.missing = c, c.mirroring.parts
	m.parts, err = tasks.Alloc[part](memory, m.missing)
	return err
}

// of returns the workers that mirror an own vertex, and their parts.
func (m *mirrorParts) of(local uint32) ([]uint16, []part) {
	v := m.mirroring.find(local)
	if v == nil {
		return nil, nil
	}
	workers := m.partition.Mirrors(local)
	return workers, m.parts[v.first:][:len(workers)]
}

func (m *mirrorParts) learn(from int, parts []part) error {
	for _, p := range parts {
		if int(p.local) >= m.partition.Own || p.degree == 0 || !p.weight.valid() {
			return tasks.ErrBadFrame
		}
		mirrors, known := m.of(p.local)
		i := slices.Index(mirrors, uint16(from))
		if i < 0 || known[i].degree != 0 {
			return tasks.ErrBadFrame
		}
		known[i] = p
		m.missing--
	}
	return nil
}
