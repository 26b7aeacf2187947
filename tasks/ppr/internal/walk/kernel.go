package walk

import (
	"math"

	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr/internal/spec"
	"github.com/volley/volley/tasks/ppr/internal/step"
)

// An asynchronous step starts this many walks, which is a few milliseconds' work.
const asyncStarts = cohortWalks

type kernel struct {
	*course
	env   tasks.Env
	batch tasks.Batch

	// The next walk to start is number nextWalk of batch.Sources[nextSource].
	nextSource, nextWalk int
	// work counts the walks that entered the pool in this step.
	work int64

	pool    pool
	mover   step.Mover
	sweeper *sweeper // takes the place of the mover if the edges are not resident
	exits   exits
	// These two are made when a harvest first needs them.
	tally  *tally
	packer *packer

	sieve  step.Sieve
	landed [step.Chunk]step.Walk
}

func newKernel(c *course, env tasks.Env) (k *kernel, err error) {
	k = &kernel{course: c, env: env}
	if c.edges != nil {
		k.mover.Rules, k.mover.Edges = c.rules, *c.edges
	} else if k.sweeper, err = newSweeper(c, env); err != nil {
		return nil, err
	}
	return k, k.exits.open(env, c.partition.Workers)
}

// Seed implements [tasks.Kernel]. Walks are made only as the pool has room.
func (k *kernel) Seed(batch tasks.Batch) error {
	k.batch, k.nextSource, k.nextWalk = batch, 0, batch.SliceFrom
	size := int64(residentPool)
	if k.sweeper != nil {
		size = max(size, min(k.Waiting, k.unstarted()))
	}
	return k.pool.resize(k.env.Memory, int(size))
}

// Step implements [tasks.Kernel].
func (k *kernel) Step(s *tasks.Step) error {
	k.exits.outbox, k.work = s.Outbox, 0
	if err := s.Inbox.Receive(k.receive); err != nil {
		return err
	}
	limit := int64(math.MaxInt64)
	if s.Async {
		limit = max(asyncStarts, int64(k.pool.room()))
	}
	if err := k.start(limit); err != nil {
		return err
	}
	// A sweep costs the same for few walks as for many, so those that are left
	// after one wait for the next step's arrivals.
	finish := k.drain
	if k.sweeper != nil {
		k.work, finish = max(k.work, int64(len(k.pool.walks))), k.pass
	}
	if err := finish(); err != nil {
		return err
	}
	s.Vote.Active = int64(len(k.pool.walks)) + k.unstarted()/int64(k.partition.Workers)
	if k.unstarted() > 0 {
		s.Vote.Active++
	}
	s.Vote.Work = k.work
	return k.exits.flush()
}

// unstarted counts the walks, of any worker, that this one has yet to consider.
func (k *kernel) unstarted() int64 {
	each := int64(k.batch.SliceTo - k.batch.SliceFrom)
	return int64(len(k.batch.Sources)-k.nextSource)*each - int64(k.nextWalk-k.batch.SliceFrom)
}

// start puts new walks into the pool, until its work has grown by limit. The
// owner of a query's first seed starts them all.
func (k *kernel) start(limit int64) error {
	var single [1]spec.Seed
	for before := k.work; k.nextSource < len(k.batch.Sources); k.nextSource, k.nextWalk = k.nextSource+1, k.batch.SliceFrom {
		seeds := k.Of(k.batch.Sources[k.nextSource], &single)
		owner, vertex := k.partition.Locate(seeds[0].Vertex)
		if owner != k.partition.Index {
			continue
		}
		if len(seeds) > 1 {
			vertex = k.rules.Mask // as from a dead end, the walk will jump to a seed
		}
		cohort, member := k.nextSource/int(k.Cohort), k.nextSource%int(k.Cohort)
		key, place := k.rules.SourceKey(seeds[0].Vertex), uint32(member)<<k.vertexBits|vertex
		for k.nextWalk < k.batch.SliceTo {
			if k.work-before >= limit {
				return nil
			}
			walks, err := k.admit(uint32(cohort), k.batch.SliceTo-k.nextWalk)
			if err != nil {
				return err
			}
			step.Start(walks, key, uint32(k.nextWalk), place)
			k.nextWalk += len(walks)
		}
	}
	return nil
}

// receive puts the walks of a frame into the pool.
func (k *kernel) receive(_ int, frame []byte) error {
	if len(frame)%raw.SizeOf[step.Walk]() != 0 {
		return tasks.ErrBadFrame
	}
	for words := raw.As[step.Walk](frame); len(words) > 0; {
		head := raw.As[run](raw.Bytes(words[:1]))[0]
		if int64(head.count) >= int64(len(words)) {
			return tasks.ErrBadFrame
		}
		if err := k.receiveRun(head.cohort, words[1:][:head.count]); err != nil {
			return err
		}
		words = words[1+head.count:]
	}
	return nil
}

func (k *kernel) receiveRun(cohort uint32, arrived []step.Walk) error {
	members := uint64(len(k.members(cohort)))
	for len(arrived) > 0 {
		walks, err := k.admit(cohort, len(arrived))
		if err != nil {
			return err
		}
		arrived = arrived[copy(walks, arrived):]
		if place, vertex := k.rules.Greatest(walks); uint64(place>>k.vertexBits) >= members || vertex >= k.rules.Own {
			return tasks.ErrBadFrame
		}
	}
	return nil
}

// members returns the sources of a cohort, or none if the batch has no such cohort.
func (k *kernel) members(cohort uint32) []uint32 {
	first, size := int64(cohort)*k.Cohort, int64(len(k.batch.Sources))
	return k.batch.Sources[min(first, size):min(first+k.Cohort, size)]
}
