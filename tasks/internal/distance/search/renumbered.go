package search

import (
	"slices"

	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/renumber"
	"github.com/volley/volley/tasks"
)

// On returns the same job on a renumbered copy of its partition.
func (j *Job) On(g *renumber.Graph, memory *tasks.Memory) (*Job, error) {
	moved, arena := *j, &buffer.Arena{Memory: memory}
	moved.Part = g.Partition
	moved.targets, moved.roots = buffer.Make[uint32](arena, len(j.targets)), buffer.Make[root](arena, len(j.roots))
	if j.isTarget != nil {
		moved.isTarget = buffer.Make[uint64](arena, len(j.isTarget))
	}
	if arena.Err != nil {
		return nil, arena.Err
	}
	for i, r := range j.roots {
		moved.roots[i] = root{r.rank, g.Number[r.local]}
	}
	for i, target := range j.targets {
		if moved.targets[i] = g.Number[target]; j.isTarget != nil {
			moved.isTarget.Add(int(moved.targets[i]))
		}
	}
	for list := range max(len(j.listOwners), 1) {
		slices.Sort(moved.Targets(list))
	}
	return &moved, nil
}
