package lanes

import (
	"math/bits"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/betweenness/internal/brandes"
)

// Probe searches from a group of sources with a bit for each lane. It returns how
// often a row would be at work, and how many lanes in all. It stops as soon as
// there can no longer be least lanes to a row.
func Probe(env tasks.Env, whole *graph.Partition, group []uint32, least int) (rows, lanes int, err error) {
	site := &brandes.Site{Env: env, Part: whole}
	next, err := brandes.NewLaneSet(site)
	if err != nil {
		return 0, 0, err
	}
	arena := buffer.Arena{Memory: env.Memory}
	seen, levels := buffer.Make[uint32](&arena, whole.Own), brandes.Levels[brandes.Entry]{Memory: env.Memory}
	if arena.Err != nil {
		return 0, 0, arena.Err
	}
	for lane, source := range group {
		next.Add(source, 1<<lane)
	}
	block := whole.Edges.Resident()
	for len(next.Locals()) > 0 && least*rows <= len(group)*whole.Own && env.Context.Err() == nil {
		level, err := next.Stack(&levels)
		if err != nil {
			return 0, 0, err
		}
		next.Clear()
		for _, e := range level {
			seen[e.Row] |= e.Lanes
			rows, lanes = rows+1, lanes+bits.OnesCount32(e.Lanes)
		}
		for _, e := range levels.Pop() {
			start, end := block.Span(e.Row)
			for _, target := range block.Targets[start:end] {
				if fresh := e.Lanes &^ seen[target]; fresh != 0 {
					next.Add(target, fresh)
				}
			}
		}
	}
	return rows, lanes, env.Context.Err()
}
