// Package bfs is the method "queue": breadth-first search from one source at a
// time.
//
// Result: any query's distances, on a graph without weights whose edges are in
// memory. Across partitions, only the vertices within a few hops.
//
// Method: a queue holds the vertices in the order seen, so each level is a run
// of it. The search stops at the limit, or after the level that completes the
// targets or the nearest few. A last level of which only the size is wanted is
// counted and not stored.
//
// Trade-off: a search costs the arcs that it scans, however large the graph, but
// sources share nothing. That wins when searches are small or the diameter is
// large. For large searches in a small world, package msbfs is faster.
package bfs

import (
	"context"
	"errors"
	"math"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/arcs"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// A state is that of one search.
type state struct {
	*search.Job
	ctx   context.Context
	block *csr.Block
	spans arcs.Spans
	// A local id is seen if it bears the current stamp. A byte each needs no
	// clearing between searches, and unlike a bit does not wait for its neighbours.
	stamps []uint8
	stamp  uint8
	queue  []uint32       // the own vertices seen
	labels []search.Label // their depths, unless only totals are wanted
	writer *search.Writer
}

func newState(job *search.Job, env tasks.Env) (s *state, err error) {
	s = &state{Job: job, ctx: env.Context, block: job.Part.Edges.Resident()}
	if s.block == nil {
		return nil, errors.New("the job was planned for edges in memory, but they are on disk")
	}
	if s.writer, err = search.NewWriter(job, env.Memory); err != nil {
		return nil, err
	}
	if s.stamps, err = tasks.Alloc[uint8](env.Memory, job.Part.Size()); err != nil {
		return nil, err
	}
	if s.queue, err = buffer.Resize(env.Memory, s.queue, job.Part.Own+1); err != nil || job.OnlyTotals() {
		return s, err
	}
	s.labels, err = buffer.Resize(env.Memory, s.labels, job.Part.Own)
	return s, err
}

// New returns a kernel for a whole graph or a partition.
func New(job *search.Job, env tasks.Env) (tasks.Kernel, error) {
	s, err := newState(job, env)
	if !job.Whole() {
		return newPartitioned(s, env.Memory), err
	}
	return &kernel{state: s}, err
}

// A kernel searches a whole graph, in one step for each source.
type kernel struct {
	*state
	search.OneSource
	totals search.Totals
}

func (k *kernel) Step(step *tasks.Step) error {
	k.restart()
	for _, root := range k.Roots(k.Batch.Sources[0]) {
		k.see([]uint32{root})
	}
	k.totals = search.Totals{}
	missing, wanted := k.Targets(k.Batch.First), k.Top
	for depth, start := uint32(0), 0; start < len(k.queue); depth++ {
		frontier := k.queue[start:]
		if k.labels != nil {
			for _, v := range frontier {
				k.labels[v] = search.LabelOf(float64(depth))
			}
		}
		for len(missing) > 0 && k.stamps[missing[0]] == k.stamp {
			missing = missing[1:]
		}
		for i := 0; i < len(frontier) && wanted > 0; i++ {
			wanted -= int64(vector.Bit(k.IsTarget(frontier[i])))
		}
		if depth == k.HopLimit() || k.HasTargets && len(missing) == 0 || k.Top > 0 && wanted == 0 {
			break
		}
		if start = len(k.queue); k.Top > 0 && !k.HasTargets {
			k.expandFirst(frontier)
		} else {
			k.totals.Add(search.NewLevel(depth+1), uint64(k.expand(frontier, depth+1)))
		}
		if err := k.ctx.Err(); err != nil {
			return err
		}
	}
	step.Vote.Work = int64(len(k.queue))
	return nil
}

func (k *kernel) Harvest(rows tasks.Rows) error {
	return k.writer.Each(rows, k.Batch, func(int) error {
		if k.OnlyTotals() {
			k.writer.AddTotals(k.totals)
		} else {
			k.writer.AddReached(k.queue, k.labels)
		}
		return nil
	})
}

// restart forgets the last search.
func (s *state) restart() {
	if s.stamp == math.MaxUint8 {
		clear(s.stamps)
		s.stamp = 0
	}
	s.stamp++
	s.queue = s.queue[:0]
}

// see queues the own vertices among locals that are not yet seen.
func (s *state) see(locals []uint32) {
	stamps, stamp, own := s.stamps, s.stamp, s.Own
	queue, n := s.queue[:cap(s.queue)], len(s.queue)
	for _, v := range locals {
		queue[n] = v
		n += vector.Bit(stamps[v] != stamp) & vector.Bit(v < own)
		stamps[v] = stamp
	}
	s.queue = queue[:n]
}

// count is see for a last level of which only the size is wanted.
func (s *state) count(locals []uint32) (unseen int) {
	stamps, stamp, own := s.stamps, s.stamp, s.Own
	for _, v := range locals {
		unseen += vector.Bit(stamps[v] != stamp) & vector.Bit(v < own)
		stamps[v] = stamp
	}
	return unseen
}

func (s *state) neighbours(v uint32) []uint32 {
	return s.block.Targets[s.block.Offsets[v]:s.block.Offsets[v+1]]
}

// expand sees the neighbours of a frontier, which lie at depth, and returns
// how many of them are new.
func (s *state) expand(frontier []uint32, depth uint32) (fresh int) {
	before, keep := len(s.queue), depth < s.HopLimit() || !s.OnlyTotals()
	for len(frontier) > 0 {
		found := s.spans.Find(s.block, frontier)
		for i := range found {
			if neighbours := s.block.Targets[s.spans.Starts[i]:s.spans.Ends[i]]; keep {
				s.see(neighbours)
			} else {
				fresh += s.count(neighbours)
			}
		}
		frontier = frontier[found:]
	}
	return fresh + len(s.queue) - before
}

// expandFirst is expand for a job that wants the Top nearest of all vertices.
// Ties go by vertex order, as neighbours do, so of a hub's only the first Top
// distinct ones can be among them.
func (s *state) expandFirst(frontier []uint32) {
	for _, v := range frontier {
		neighbours := s.neighbours(v)
		if int64(len(neighbours)) > s.Top {
			end := 1
			for distinct := int64(1); end < len(neighbours) && distinct < s.Top; end++ {
				distinct += int64(vector.Bit(neighbours[end] != neighbours[end-1]))
			}
			neighbours = neighbours[:end]
		}
		s.see(neighbours)
	}
}
