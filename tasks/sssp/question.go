package sssp

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/kit/radix"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// A question is what a job asks of the kernels, with its files read.
type question struct {
	search.Query
	// sources, if set, replace the job's: the distinct ones of the pairs, or the
	// one that stands for the search from all origins.
	sources []uint32
	pairs   []pair // in the file's order
}

// A pair has its source in the high half, and its target in the low.
type pair uint64

func (p pair) source() uint32 { return uint32(p >> 32) }
func (p pair) target() uint32 { return uint32(p) }

func (t *Task) ask(ctx context.Context, in tasks.Input, memory *tasks.Memory) (q *question, err error) {
	limit, err := distance.Limit(t.MaxDistance)
	if err != nil {
		return nil, err
	}
	q = &question{Query: search.Query{ReorderSums: t.ReorderSums, Options: search.Options{
		Limit: limit, Paths: t.Paths || t.Routes, Top: int64(t.Top),
		// Only the master knows which rows a Top or the nearest source leaves.
		Summary: t.Summary && t.Top == 0 && !t.Nearest,
	}}}
	switch {
	case t.PairsFile != "" && in.Chosen:
		return nil, fault.Inputf("--pairs names its own sources: leave out --sources, --sources-file and --sample")
	case t.PairsFile != "":
		if q.pairs, err = readPairs(ctx, in.Graph, t.PairsFile, memory); err != nil {
			return nil, err
		}
		return q, q.groupPairs(memory)
	case t.Nearest && len(in.Sources) > 0:
		if !in.Chosen {
			in.Warn("every vertex is a source, so --nearest finds each at distance 0; choose some with --sources or --sources-file")
		}
		if q.Origins, err = tasks.Alloc[uint32](memory, len(in.Sources)); err != nil {
			return nil, err
		}
		copy(q.Origins, in.Sources)
		q.sources = q.Origins[:1]
	}
	if t.hasTargets() {
		q.Targets, err = t.readTargets(ctx, in.Graph, memory)
	}
	return q, err
}

// readTargets returns the distinct targets, in vertex order.
func (t *Task) readTargets(ctx context.Context, g *graph.Graph, memory *tasks.Memory) ([]uint32, error) {
	listed, err := bitset.New(memory, g.IDs.Len())
	if err != nil {
		return nil, err
	}
	defer tasks.Free(memory, listed)
	if t.namesTargets() {
		for _, id := range *t.targets {
			target, err := g.Vertex(id)
			if err != nil {
				return nil, fmt.Errorf("--targets: %w", err)
			}
			listed.Add(int(target))
		}
	} else if err := g.ScanVertices(ctx, t.TargetsFile, func(target uint32) error {
		listed.Add(int(target))
		return nil
	}); err != nil {
		return nil, err
	}
	targets, err := tasks.Alloc[uint32](memory, listed.Count())
	if err != nil {
		return nil, err
	}
	targets = targets[:0]
	for target := range listed.All() {
		targets = append(targets, uint32(target))
	}
	return targets, nil
}

func readPairs(ctx context.Context, g *graph.Graph, path string, memory *tasks.Memory) (pairs []pair, err error) {
	err = g.ScanTable(ctx, path, []string{"source", "target"}, 2, func(row graph.Row) error {
		source, err := row.Vertex(g, 0)
		if err != nil {
			return err
		}
		target, err := row.Vertex(g, 1)
		if err != nil {
			return err
		}
		if len(pairs) == math.MaxInt32 {
			return row.Errorf("a job takes at most %d pairs; split the file", len(pairs))
		}
		pairs, err = buffer.Push(memory, pairs, pair(source)<<32|pair(target))
		return err
	})
	if err == nil && len(pairs) == 0 {
		err = fault.Inputf("%s lists no pairs; --pairs needs rows source,target", path)
	}
	return pairs, err
}

// groupPairs gives each distinct source its list of targets, so that it is
// searched once however the file is ordered.
func (q *question) groupPairs(memory *tasks.Memory) error {
	room, err := tasks.Alloc[pair](memory, 2*len(q.pairs))
	if err != nil {
		return err
	}
	defer tasks.Free(memory, room)
	count := copy(room, q.pairs)
	distinct := slices.Compact(radix.Sort(room[:count], room[count:], 0, 64))
	arena := &buffer.Arena{Memory: memory}
	if q.Targets = buffer.Make[uint32](arena, len(distinct)); arena.Err != nil {
		return arena.Err
	}
	for i, p := range distinct {
		q.Targets[i] = p.target()
		if i+1 == len(distinct) || distinct[i+1].source() != p.source() {
			q.sources, q.TargetEnds = buffer.Append(arena, q.sources, p.source()), buffer.Append(arena, q.TargetEnds, uint32(i+1))
		}
	}
	return arena.Err
}

// list returns where the targets of the source at a position lie in Targets.
func (q *question) list(position int) (start, end int) {
	if position > 0 {
		start = int(q.TargetEnds[position-1])
	}
	return start, int(q.TargetEnds[position])
}

// place returns where a pair lies in Targets, by its source's position.
func (q *question) place(position int, target uint32) (place int, found bool) {
	start, end := q.list(position)
	i, found := slices.BinarySearch(q.Targets[start:end], target)
	return start + i, found
}

// isTarget reports whether a vertex is among the targets that all sources share.
func (q *question) isTarget(vertex uint32) bool {
	_, found := slices.BinarySearch(q.Targets, vertex)
	return found || len(q.Targets) == 0
}
