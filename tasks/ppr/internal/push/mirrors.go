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
	vertex uint32 // in the whole graph
	degree uint32
}

// A hub is an own vertex that has mirrors. Their parts start at first, in the
// order of [graph.Partition.Mirrors].
type hub struct{ local, first uint32 }

// mirroring is what a partition knows of mirrors without asking other workers.
type mirroring struct {
	held  []part // by owner
	hubs  []hub  // by local id
	parts int    // of all hubs
}

func (m *mirroring) survey(ctx context.Context, site tasks.Site) (err error) {
	p := site.Partition
	for local := uint32(0); p.HasMirrors() && int(local) < p.Own; local++ {
		if mirrors := p.Mirrors(local); len(mirrors) > 0 {
			if m.hubs, err = tasks.Grow(site.Memory, m.hubs, 1); err != nil {
				return err
			}
			m.hubs = append(m.hubs, hub{local, uint32(m.parts)})
			m.parts += len(mirrors)
		}
	}
	if p.Size() == p.Own {
		return nil
	}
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
	slices.SortFunc(m.held, func(a, b part) int { return cmp.Compare(ownerOf(p, a), ownerOf(p, b)) })
	return nil
}

func (m *mirroring) surveyBlock(site tasks.Site, block *graph.Block) (err error) {
	for local := max(block.First, uint32(site.Partition.Own)); local < block.End(); local++ {
		if start, end := block.Span(local); start < end {
			if m.held, err = tasks.Grow(site.Memory, m.held, 1); err != nil {
				return err
			}
			m.held = append(m.held, part{weightOf(block, start, end), site.Partition.Vertex(local), end - start})
		}
	}
	return nil
}

func ownerOf(p *graph.Partition, held part) int {
	owner, _ := p.Locate(held.vertex)
	return owner
}

// report tells the owners about the parts that are held here.
func (m *mirroring) report(outbox *tasks.Outbox, p *graph.Partition) {
	most := (tasks.MaxRecord - headerSize) / raw.SizeOf[part]()
	for parts := m.held; len(parts) > 0; {
		owner, count := ownerOf(p, parts[0]), 1
		for count < min(len(parts), most) && ownerOf(p, parts[count]) == owner {
			count++
		}
		copy(header{partsRecord, uint32(count)}.begin(outbox, owner), raw.Bytes(parts[:count]))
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

// partsOf returns the parts of an own vertex that has so many mirrors.
func (h *hubs) partsOf(local uint32, mirrors int) []part {
	if mirrors == 0 {
		return nil
	}
	return h.parts[h.firstPart(local):][:mirrors]
}

func (h *hubs) firstPart(local uint32) uint32 {
	i, _ := slices.BinarySearchFunc(h.mirroring.hubs, local, func(h hub, local uint32) int { return cmp.Compare(h.local, local) })
	return h.mirroring.hubs[i].first
}

func (h *hubs) learn(from int, parts []part) error {
	for _, p := range parts {
		owner, local := h.partition.Locate(p.vertex)
		if int(p.vertex) >= h.partition.Vertices || owner != h.partition.Index || p.degree == 0 || !(p.weight >= 0 && p.weight <= math.MaxFloat64) {
			return tasks.ErrBadFrame
		}
		mirrors := h.partition.Mirrors(local)
		known, i := h.partsOf(local, len(mirrors)), slices.Index(mirrors, uint16(from))
		if i < 0 || known[i].degree != 0 {
			return tasks.ErrBadFrame
		}
		known[i] = p
		h.missing--
	}
	return nil
}
