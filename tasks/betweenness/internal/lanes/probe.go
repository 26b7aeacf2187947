package lanes

import (
	"math/bits"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/betweenness/internal/brandes"
)

// Shares reports whether, from a group of sources, at least so many lanes of a
// row would be at work together on average. It searches with a bit for each
// lane, and stops as soon as the answer is no.
func Shares(env tasks.Env, whole *graph.Partition, group []uint32, least float64) (bool, error) {
	site := &brandes.Site{Env: env, Part: whole}
	next, err := brandes.NewLaneSet(site)
	if err != nil {
		return false, err
	}
	arena := buffer.Arena{Memory: env.Memory}
	seen, levels := buffer.Make[uint32](&arena, whole.Own), brandes.Levels[brandes.Entry]{Memory: env.Memory}
	if arena.Err != nil {
		return false, arena.Err
	}
	for lane, source := range group {
		next.Add(source, 1<<lane)
	}
	block, rows, lanes := whole.Edges.Resident(), 0, 0
	for len(next.Locals()) > 0 && least*float64(rows) <= float64(len(group)*whole.Own) && env.Context.Err() == nil {
		level, err := next.Stack(&levels)
		if err != nil {
			return false, err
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
	return float64(lanes) >= least*float64(rows), env.Context.Err()
}
