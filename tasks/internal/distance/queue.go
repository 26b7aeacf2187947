package distance

import (
	"context"
	"math"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
)

// A hopSearch is the state of one breadth-first search over resident edges.
// Its cost is that of the arcs it scans, however large the graph.
type hopSearch struct {
	*site
	ctx   context.Context
	block *csr.Block
	spans spans
	// A local id is seen if it bears the current stamp. A byte each needs no
	// clearing between searches, and unlike a bit does not wait for its neighbours.
	stamps []uint8
	stamp  uint8
	queue  []uint32 // the own vertices seen
	labels []label  // their depths, unless only totals are wanted
	order  sorter
	report *report
}

func newHopSearch(s *site, env tasks.Env) (h *hopSearch, err error) {
	h = &hopSearch{site: s, ctx: env.Context, block: s.part.Edges.Resident(), report: newReport(s)}
	if h.stamps, err = tasks.Alloc[uint8](env.Memory, s.part.Size()); err != nil {
		return nil, err
	}
	if h.queue, err = tasks.Alloc[uint32](env.Memory, s.part.Own+1); err != nil || s.onlyTotals() {
		return h, err
	}
	if h.labels, err = tasks.Alloc[label](env.Memory, s.part.Own); err != nil {
		return nil, err
	}
	h.order, err = newSorter(s, env.Memory)
	return h, err
}

// restart forgets the last search.
func (h *hopSearch) restart() {
	if h.stamp == math.MaxUint8 {
		clear(h.stamps)
		h.stamp = 0
	}
	h.stamp++
	h.queue = h.queue[:0]
}

// see queues the own vertices among locals that are not yet seen.
func (h *hopSearch) see(locals []uint32) {
	stamps, stamp, own := h.stamps, h.stamp, h.own
	queue, n := h.queue[:cap(h.queue)], len(h.queue)
	for _, v := range locals {
		queue[n] = v
		n += vector.Bit(stamps[v] != stamp) & vector.Bit(v < own)
		stamps[v] = stamp
	}
	h.queue = queue[:n]
}

// count is see for a last level of which only the size is wanted.
func (h *hopSearch) count(locals []uint32) (unseen int) {
	stamps, stamp, own := h.stamps, h.stamp, h.own
	for _, v := range locals {
		unseen += vector.Bit(stamps[v] != stamp) & vector.Bit(v < own)
		stamps[v] = stamp
	}
	return unseen
}

func (h *hopSearch) neighbours(v uint32) []uint32 {
	return h.block.Targets[h.block.Offsets[v]:h.block.Offsets[v+1]]
}

// expand sees the neighbours of a frontier, which lie at depth, and returns
// how many of them are new.
func (h *hopSearch) expand(frontier []uint32, depth uint32) (fresh int) {
	before, keep := len(h.queue), depth < h.hopLimit() || !h.onlyTotals()
	for len(frontier) > 0 {
		found := h.spans.find(h.block, frontier)
		for i := range found {
			if neighbours := h.block.Targets[h.spans.starts[i]:h.spans.ends[i]]; keep {
				h.see(neighbours)
			} else {
				fresh += h.count(neighbours)
			}
		}
		frontier = frontier[found:]
	}
	return fresh + len(h.queue) - before
}

// A queueKernel searches a whole graph from one source at a time. That wins
// when searches are small, or share little because the diameter is large.
type queueKernel struct {
	*hopSearch
	oneByOne
}

func newQueueKernel(s *site, env tasks.Env) (*queueKernel, error) {
	search, err := newHopSearch(s, env)
	return &queueKernel{hopSearch: search}, err
}

func (k *queueKernel) Harvest(rows tasks.Rows) error {
	return k.report.each(rows, k.sources, k.search)
}

func (k *queueKernel) search(i int) error {
	k.restart()
	k.see(k.sources[i : i+1])
	var total tally
	missing := k.targets
	for depth, start := uint32(0), 0; start < len(k.queue); depth++ {
		frontier := k.queue[start:]
		if k.labels != nil {
			for _, v := range frontier {
				k.labels[v] = labelOf(float64(depth))
			}
		}
		for len(missing) > 0 && k.stamps[missing[0]] == k.stamp {
			missing = missing[1:]
		}
		if depth == k.hopLimit() || k.hasTargets && len(missing) == 0 {
			break
		}
		start = len(k.queue)
		total.addLevel(uint64(k.expand(frontier, depth+1)), depth+1)
		if err := k.ctx.Err(); err != nil {
			return err
		}
	}
	if k.onlyTotals() {
		k.report.tally(total)
	} else {
		k.report.addReached(k.queue, k.labels, k.order)
	}
	return nil
}
