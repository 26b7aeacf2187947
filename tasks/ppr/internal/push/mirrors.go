package push

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
)

// A part describes the arcs that one mirror holds. The owner needs those of all
// mirrors to know when the vertex is due, and how to divide its mass.
type part struct {
	weight float64
	degree uint32
	// The vertex's owner, and its local ids there and at the mirror.
	owner, local, mirror uint32
}

// A hub is an own vertex that has mirrors. Their parts start at first, in the
// order of [graph.Partition.Mirrors].
type hub struct{ local, first uint32 }

// mirroring is what a partition knows of mirrors without asking other workers.
type mirroring struct {
	held  []part // by owner
	hubs  []hub  // by local id
	parts int    // of all hubs
	// isHub has a bit per own vertex, and so stays in cache. Nil if none is one.
	isHub []uint64
}

func (m *mirroring) survey(ctx context.Context, site tasks.Site) error {
	if site.Partition.HasMirrors() {
		if err := m.listHubs(site); err != nil {
			return err
		}
	}
	if site.Partition.Size() == site.Partition.Own {
		return nil
	}
	return m.listHeld(ctx, site)
}

func (m *mirroring) listHubs(site tasks.Site) (err error) {
	if m.isHub, err = tasks.Alloc[uint64](site.Memory, site.Partition.Own/64+1); err != nil {
		return err
	}
	for local := range uint32(site.Partition.Own) {
		if mirrors := site.Partition.Mirrors(local); len(mirrors) > 0 {
			if m.hubs, err = tasks.Grow(site.Memory, m.hubs, 1); err != nil {
				return err
			}
			m.hubs = append(m.hubs, hub{local, uint32(m.parts)})
			m.isHub[local/64] |= 1 << (local % 64)
			m.parts += len(mirrors)
		}
	}
	return nil
}

func (m *mirroring) listHeld(ctx context.Context, site tasks.Site) error {
	p := site.Partition
	reader, err := p.Edges.NewReader(site.Memory)
	if err != nil {
		return err
	}
	defer reader.Close()
	for i := p.Edges.BlockOf(uint32(p.Own)); i < p.Edges.Blocks(); i++ {
		block, err := reader.Read(i)
		if err != nil {
			return err
		}
		if err := cmp.Or(m.surveyBlock(site, block), ctx.Err()); err != nil {
			return err
		}
	}
	slices.SortFunc(m.held, func(a, b part) int { return cmp.Compare(a.owner, b.owner) })
	return nil
}

func (m *mirroring) surveyBlock(site tasks.Site, block *graph.Block) (err error) {
	for local := max(block.First, uint32(site.Partition.Own)); local < block.End(); local++ {
		if start, end := block.Span(local); start < end {
			if m.held, err = tasks.Grow(site.Memory, m.held, 1); err != nil {
				return err
			}
			owner, remote := site.Partition.Locate(site.Partition.Vertex(local))
			m.held = append(m.held, part{weightOf(block, start, end), end - start, uint32(owner), remote, local})
		}
	}
	return nil
}

// report tells the owners about the parts that are held here.
func (m *mirroring) report(outbox *tasks.Outbox) {
	most := (tasks.MaxRecord - headerSize) / raw.SizeOf[part]()
	for parts := m.held; len(parts) > 0; {
		owner, count := parts[0].owner, 1
		for count < min(len(parts), most) && parts[count].owner == owner {
			count++
		}
		copy(header{partsRecord, uint32(count)}.begin(outbox, int(owner)), raw.Bytes(parts[:count]))
		parts = parts[count:]
	}
}

// hubs gathers the mirrors' reports at the start of a batch.
type hubs struct {
	*course
	parts   []part
	missing int
}

func (h *hubs) open(c *course, memory *tasks.Memory) (err error) {
	h.course, h.missing = c, c.mirroring.parts
	h.parts, err = tasks.Alloc[part](memory, h.missing)
	return err
}

// mirrorsOf returns the workers that mirror an own vertex, and their parts.
func (h *hubs) mirrorsOf(local uint32) ([]uint16, []part) {
	m := &h.mirroring
	if m.isHub == nil || m.isHub[local/64]>>(local%64)&1 == 0 {
		return nil, nil
	}
	i, _ := slices.BinarySearchFunc(m.hubs, local, func(h hub, local uint32) int { return cmp.Compare(h.local, local) })
	workers := h.partition.Mirrors(local)
	return workers, h.parts[m.hubs[i].first:][:len(workers)]
}

func (h *hubs) learn(from int, parts []part) error {
	for _, p := range parts {
		if int(p.local) >= h.partition.Own || p.degree == 0 || !(p.weight >= 0 && p.weight <= math.MaxFloat64) {
			return tasks.ErrBadFrame
		}
		mirrors, known := h.mirrorsOf(p.local)
		i := slices.Index(mirrors, uint16(from))
		if i < 0 || known[i].degree != 0 {
			return tasks.ErrBadFrame
		}
		known[i] = p
		h.missing--
	}
	return nil
}
