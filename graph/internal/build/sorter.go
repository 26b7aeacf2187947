package build

import (
	"math/bits"
	"slices"

	"github.com/volley/volley/internal/kit/radix"
	"github.com/volley/volley/internal/memory"
)

// A sorter orders buckets, one at a time. Its radix sort is free of the
// mispredicted branches that make sorting many short lists slow.
type sorter[W weight] struct {
	// An item is an arc's target above its place in the unsorted bucket.
	items, spare []uint64
	weights      []W
	stats        Stats
}

func (s *sorter[W]) reserve(account *memory.Account, bucket arcs[W]) (err error) {
	count := len(bucket.targets)
	if count <= len(s.items) {
		return nil
	}
	memory.Free(account, s.items)
	memory.Free(account, s.weights)
	items, err := memory.AllocDirty[uint64](account, memory.Graph, 2*count)
	if err != nil {
		return err
	}
	s.items, s.spare = items[:count], items[count:]
	s.weights, err = memory.AllocDirty[W](account, memory.Graph, len(bucket.weights))
	return err
}

// sort orders a bucket by source, then target. For each vertex from first on,
// it sets ends, which must be zero, to where its arcs end.
func (s *sorter[W]) sort(bucket arcs[W], first uint32, ends []uint32, vertices int) {
	items := s.items[:len(bucket.targets)]
	for i, target := range bucket.targets {
		items[i] = uint64(target)<<32 | uint64(i)
	}
	items = radix.Sort(items, s.spare, 32, 32+uint(max(bits.Len(uint(vertices-1)), 1)))
	for _, source := range bucket.sources {
		ends[source-uint16(first)]++
	}
	radix.Starts(ends)
	copy(s.weights, bucket.weights)
	bucket.gather(items, s.weights, uint16(first), ends)
}

// gather writes items, which are in order of target, back by source.
func (a *arcs[W]) gather(items []uint64, weights []W, first uint16, cursors []uint32) {
	sources, targets, placed := a.sources, a.targets, a.weights
	for _, item := range items {
		cursor := &cursors[sources[uint32(item)]-first]
		at := *cursor
		*cursor, targets[at] = at+1, uint32(item>>32)
		if placed != nil {
			placed[at] = weights[uint32(item)]
		}
	}
}

// tidy merges the repeats of a sorted bucket or orders them by weight, and takes its stats.
func (s *sorter[W]) tidy(bucket arcs[W], first uint32, ends []uint32, merge bool) {
	targets := bucket.targets
	var start, kept uint32
	for i, end := range ends {
		list := targets[start:end]
		repeats, loops := survey(list, first+uint32(i))
		switch {
		case repeats == 0:
		case bucket.weights != nil:
			sortParallel(list, bucket.weights[start:end])
		case merge:
			list = slices.Compact(list)
			s.stats.Merged += int64(repeats)
			s.stats.MergedLoops += int64(max(loops-1, 0))
			loops = min(loops, 1)
		}
		if kept < start {
			copy(targets[kept:], list)
		}
		start, kept = end, kept+uint32(len(list))
		ends[i] = kept
		s.stats.Loops += int64(loops)
		s.stats.MaxDegree = max(s.stats.MaxDegree, len(list))
	}
}

func survey(sorted []uint32, source uint32) (repeats, loops int) {
	previous := ^uint32(0)
	for _, target := range sorted {
		if target == previous {
			repeats++
		}
		if target == source {
			loops++
		}
		previous = target
	}
	return repeats, loops
}

func sortParallel[W weight](targets []uint32, weights []W) {
	for start, end := 0, 1; start < len(targets); start, end = end, end+1 {
		for end < len(targets) && targets[end] == targets[start] {
			end++
		}
		if end-start > 1 {
			slices.Sort(weights[start:end])
		}
	}
}
