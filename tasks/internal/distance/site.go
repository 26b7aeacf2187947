package distance

import (
	"errors"
	"math"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/tasks"
)

// noVertex is neither a vertex nor a local id.
const noVertex = math.MaxUint32

// In an asynchronous step, a kernel returns after about so many arcs.
const asyncArcs = 128 << 10

// A site is a job on one partition. All its kernels share it, and only read it.
type site struct {
	Options
	strategy
	part *csr.Partition
	own  uint32 // local ids below this are not copies

	hasTargets bool
	targets    []uint32 // the own ones, by rising local id
	isTarget   []uint64 // a bit per own vertex

	bucketWidth float64
}

// Install readies a partition for a job that [Plan] described.
func Install(at tasks.Site) (tasks.Launcher, error) {
	s := newSite(at.Partition)
	head, err := decode(at.Spec, s.part.Vertices, func(target uint32) error { return s.addTarget(at.Memory, target) })
	if err != nil {
		return nil, err
	}
	s.Options, s.strategy = head.Options, head.Strategy
	if s.Method.needsResidentEdges() && s.part.Edges.Resident() == nil {
		return nil, errors.New("the job was planned for edges in memory, but they are on disk")
	}
	return s.launch, nil
}

func newSite(part *csr.Partition) *site {
	s := &site{part: part, own: uint32(part.Own)}
	if block := part.Edges.Resident(); block != nil {
		s.bucketWidth = bucketWidth(block, part.Own)
	}
	return s
}

func (s *site) addTarget(memory *tasks.Memory, vertex uint32) (err error) {
	if !s.hasTargets {
		s.hasTargets = true
		if s.isTarget, err = tasks.Alloc[uint64](memory, s.part.Own/64+1); err != nil {
			return err
		}
	}
	if local, ok := s.owned(vertex); ok {
		if s.targets, err = tasks.Grow(memory, s.targets, 1); err != nil {
			return err
		}
		s.targets = append(s.targets, local)
		s.isTarget[local/64] |= 1 << (local % 64)
	}
	return nil
}

func (s *site) launch(env tasks.Env) (tasks.Kernel, error) {
	search, err := s.launchSearch(env)
	if err != nil || !s.Paths {
		return search, err
	}
	return newPathKernel(s, env, search)
}

func (s *site) launchSearch(env tasks.Env) (tasks.Kernel, error) {
	switch {
	case s.Method == bitLanes:
		return newBitKernel(s, env)
	case s.Method == queue && s.whole():
		return newQueueKernel(s, env)
	case s.Method == queue:
		return newSplitQueueKernel(s, env)
	case s.Method == buckets && s.whole():
		return newBucketKernel(s, env)
	case s.Method == buckets:
		return newSplitBucketKernel(s, env)
	}
	switch int(s.Tier) + env.Tier {
	case 0:
		return newLaneKernel[uint16](s, env)
	case 1:
		return newLaneKernel[uint32](s, env)
	}
	return newLaneKernel[uint64](s, env)
}

// whole reports whether this worker sees the whole graph.
func (s *site) whole() bool { return s.part.Workers == 1 }

// vertex returns the vertex that has a local id.
func (s *site) vertex(local uint32) uint32 {
	if s.whole() {
		return local
	}
	return s.part.Vertex(local)
}

// owned returns the local id of a vertex if this worker owns it, else noVertex.
func (s *site) owned(vertex uint32) (local uint32, ok bool) {
	if int(vertex) >= s.part.Vertices {
		return noVertex, false
	}
	if s.whole() {
		return vertex, true
	}
	if worker, local := s.part.Locate(vertex); worker == s.part.Index {
		return local, true
	}
	return noVertex, false
}

// local returns the local id of a vertex that a frame names: an own one, or a
// copy. Any value is safe.
func (s *site) local(vertex uint32) (local uint32, ok bool) {
	if local, ok = s.owned(vertex); ok {
		return local, true
	}
	return s.part.Copy(vertex)
}

// audience returns the workers that must hear of a change to a local id: the
// mirrors of an own vertex, or the owner of a copy.
func (s *site) audience(local uint32) []uint16 {
	if local < s.own {
		return s.part.Mirrors(local)
	}
	return s.part.CopyOwner[local-s.own:][:1]
}

// voteTargetBound gives the greatest distance so far to this worker's targets.
func voteTargetBound(step *tasks.Step, bound float64) {
	step.Vote.Sum[0], step.Vote.Max[0] = 1, bound
}

// targetBound returns a distance beyond which nothing matters to any source.
// Distances only fall, so an old vote is as safe as a new one.
func (s *site) targetBound(step *tasks.Step) float64 {
	if int(step.Totals.Sum[0]) != s.part.Workers {
		return math.Inf(1)
	}
	return step.Totals.Max[0]
}

// oneByOne is the Seed and Step of a kernel that needs no other worker. Such a
// kernel searches during the harvest, and so keeps nothing per source.
type oneByOne struct{ sources []uint32 }

func (o *oneByOne) Seed(batch tasks.Batch) error {
	o.sources = batch.Sources
	return nil
}

func (*oneByOne) Step(*tasks.Step) error { return nil }

// renew returns count zeroed items, in the memory of old if they fit.
func renew[T any](memory *tasks.Memory, old []T, count int) ([]T, error) {
	if count > cap(old) {
		tasks.Free(memory, old)
		return tasks.Alloc[T](memory, count)
	}
	clear(old[:count])
	return old[:count], nil
}

func fill[T any](items []T, item T) {
	if len(items) == 0 {
		return
	}
	items[0] = item
	// The part that is copied stays small enough to be read from cache.
	for done := 1; done < len(items); {
		done += copy(items[done:], items[:min(done, 2048)])
	}
}
