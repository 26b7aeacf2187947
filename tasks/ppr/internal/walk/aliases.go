package walk

import (
	"context"
	"runtime"
	"sync"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/kit/parallel"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr/internal/step"
)

// Jobs that take fewer steps together than one for so many vertices leave most
// of a graph unvisited.
const verticesPerStep = 8

// An aliasTable is the alias tables of a partition's vertices, which a graph
// keeps from job to job. At first it builds each when a walk comes by, so that
// a small job does not pay for the whole graph.
type aliasTable struct {
	block   *graph.Block
	deadEnd uint32
	memory  *tasks.Memory

	mu sync.Mutex
	// entries has one for each arc. Once the table is whole, they are in the order
	// of the arcs. Until then they are in the order of first visits, so that the
	// pages beyond filled are never touched, and ends has where those of a vertex end.
	entries []step.Alias
	whole   bool
	ends    []uint32
	filled  uint32
	steps   float64 // that all jobs so far were expected to take
}

// forJob returns the whole table if jobs have come to repay it, with this one of
// so many steps. Otherwise it returns nil, and readies [aliasTable.visit].
func (t *aliasTable) forJob(ctx context.Context, p *graph.Partition, steps float64) (_ []step.Alias, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.steps += steps; t.whole {
		return t.entries, nil
	}
	if p.Workers == 1 && t.steps*verticesPerStep < float64(p.Own) {
		if t.ends == nil {
			t.ends, err = tasks.Alloc[uint32](t.memory, p.Own)
		}
		return nil, err
	}
	memory.Free(t.memory, t.ends)
	t.ends, t.filled = nil, 0
	err = parallel.Ranges(ctx, runtime.GOMAXPROCS(0), p.Own, 1<<12, func(_, from, to int) error {
		for v := uint32(from); v < uint32(to); v++ {
			start, end := t.block.Span(v)
			step.BuildAliases(t.entries[start:end], t.block, v, t.deadEnd)
		}
		return nil
	})
	t.whole = err == nil
	return t.entries, err
}

// Fewer arcs than this do not repay another goroutine.
const arcsPerThread = 16 << 10

// visit builds the tables that are missing for some vertices, which are in the
// high halves of keys. It is safe for concurrent use.
func (t *aliasTable) visit(keys []uint64) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	var missing []uint32
	before := t.filled
	for _, key := range keys {
		v := uint32(key >> 32)
		if start, end := t.block.Span(v); start < end && t.ends[v] == 0 {
			t.filled += end - start
			t.ends[v], missing = t.filled, append(missing, v)
		}
	}
	threads := min(1+int(t.filled-before)/arcsPerThread, runtime.GOMAXPROCS(0))
	// No context ends it, as later jobs count on every table that has an end.
	return parallel.For(context.Background(), threads, len(missing), func(_, i int) error {
		step.BuildAliases(t.of(missing[i]), t.block, missing[i], t.deadEnd)
		return nil
	})
}

// of returns the table of a vertex that has been visited.
func (t *aliasTable) of(v uint32) []step.Alias {
	start, end := t.block.Span(v)
	return t.entries[t.ends[v]-(end-start) : t.ends[v]]
}
