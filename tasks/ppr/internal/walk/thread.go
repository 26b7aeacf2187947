package walk

import (
	"math"

	"github.com/volley/volley/internal/kit/frame"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr/internal/spec"
	"github.com/volley/volley/tasks/ppr/internal/step"
)

// An asynchronous step starts this many walks, which is a few milliseconds' work.
const asyncStarts = cohortWalks

// A thread runs the walks of a batch on one core, until they stop or leave.
type thread struct {
	*partitionContext
	env   tasks.Env
	batch tasks.Batch

	origins []origin // one per source
	// The next walk to start is number nextWalk of batch.Sources[nextSource].
	nextSource, nextWalk int
	// work counts the walks that entered the frontier in this step.
	work int64

	mailbox   frame.Mailbox
	coalescer *coalescer
	frontier  frontier
	mover     step.Mover
	sweeper   *sweeper // takes the place of the mover if the edges are not resident
	outputs   outputs
	removed   step.Compaction
	landed    [step.Chunk]step.Walk
}

// An origin is where the walks of a source start, and start again after a dead
// end. For a set of seeds it is the first seed's owner, with the vertex of a
// dead end: each walk then jumps to a seed of its own.
type origin struct{ owner, vertex uint32 }

func newThread(c *partitionContext, env tasks.Env, keep stopSink) (t *thread, err error) {
	t = &thread{partitionContext: c, env: env, mailbox: frame.Mailbox{Longest: mostSent}, coalescer: newCoalescer(env.Memory)}
	if c.edges != nil {
		t.mover.Rules, t.mover.Edges = c.rules, *c.edges
	} else if t.sweeper, err = newSweeper(c, env); err != nil {
		return nil, err
	}
	return t, t.outputs.open(env.Memory, c.partition.Workers, keep)
}

// seed makes no walks yet: they are made as the frontier has room.
func (t *thread) seed(batch tasks.Batch) (err error) {
	t.batch, t.nextSource, t.nextWalk = batch, 0, batch.SliceFrom
	if t.origins, err = tasks.Grow(t.env.Memory, t.origins[:0], len(batch.Sources)); err != nil {
		return err
	}
	var single [1]spec.Seed
	for _, source := range batch.Sources {
		seeds := t.Of(source, &single)
		owner, vertex := t.partition.Locate(seeds[0].Vertex)
		if len(seeds) > 1 {
			vertex = t.rules.Mask
		}
		t.origins = append(t.origins, origin{uint32(owner), vertex})
	}
	size := int64(residentFrontier)
	if t.sweeper != nil {
		size = max(size, min(t.Waiting, t.unstarted()))
	}
	return t.frontier.resize(t.env.Memory, int(size))
}

func (t *thread) step(s *tasks.Step) error {
	t.outputs.outbox, t.work = s.Outbox, 0
	if err := t.mailbox.Receive(s.Inbox, t.receive); err != nil {
		return err
	}
	if err := t.coalescer.empty(t.admitRun); err != nil {
		return err
	}
	limit := int64(math.MaxInt64)
	if s.Async {
		limit = max(asyncStarts, int64(t.frontier.room()))
	}
	if err := t.start(limit); err != nil {
		return err
	}
	// A sweep costs the same for few walks as for many, so those that are left
	// after one wait for the next step's arrivals.
	finish := t.drain
	if t.sweeper != nil {
		t.work, finish = max(t.work, int64(len(t.frontier.walks))), t.pass
	}
	if err := finish(); err != nil {
		return err
	}
	workers := int64(t.partition.Workers)
	s.Vote.Active = int64(len(t.frontier.walks)) + (t.unstarted()+workers-1)/workers
	s.Vote.Work = t.work
	return t.outputs.flush()
}

// runAlone runs all walks, on a partition that none of them can leave.
func (t *thread) runAlone() error {
	if err := t.start(math.MaxInt64); err != nil {
		return err
	}
	if err := t.drain(); err != nil {
		return err
	}
	return t.outputs.flush()
}

// unstarted counts the walks, of any worker, that this one has yet to consider.
func (t *thread) unstarted() int64 {
	each := int64(t.batch.SliceTo - t.batch.SliceFrom)
	return int64(len(t.batch.Sources)-t.nextSource)*each - int64(t.nextWalk-t.batch.SliceFrom)
}

// start puts new walks into the frontier, until its work has grown by limit.
func (t *thread) start(limit int64) error {
	var single [1]spec.Seed
	for before := t.work; t.nextSource < len(t.batch.Sources); t.nextSource, t.nextWalk = t.nextSource+1, t.batch.SliceFrom {
		origin := t.origins[t.nextSource]
		if int(origin.owner) != t.partition.Index {
			continue
		}
		cohort, member := t.nextSource/int(t.Cohort), t.nextSource%int(t.Cohort)
		key := t.rules.SourceKey(t.Of(t.batch.Sources[t.nextSource], &single)[0].Vertex)
		place := uint32(member)<<t.vertexBits | origin.vertex
		for t.nextWalk < t.batch.SliceTo {
			if t.work-before >= limit {
				return nil
			}
			walks, err := t.admit(uint32(cohort), t.batch.SliceTo-t.nextWalk)
			if err != nil {
				return err
			}
			step.Start(walks, key, uint32(t.nextWalk), place)
			t.nextWalk += len(walks)
		}
	}
	return nil
}

// receive puts the walks of a record into the frontier.
func (t *thread) receive(_ int, _ frame.Tag, key int, payload []uint64) error {
	if key >= len(t.batch.Sources) {
		return tasks.ErrBadFrame
	}
	cohort, arrived := uint32(key), raw.As[step.Walk](raw.Bytes(payload))
	if len(arrived) == 0 || len(arrived) >= shortRun || t.partition.Workers <= 2 {
		return t.admitRun(cohort, arrived)
	}
	if full, err := t.coalescer.add(cohort, arrived); !full {
		return err
	}
	return t.coalescer.empty(t.admitRun)
}

func (t *thread) admitRun(cohort uint32, arrived []step.Walk) error {
	members := uint64(len(t.members(t.batch, cohort)))
	for len(arrived) > 0 {
		walks, err := t.admit(cohort, len(arrived))
		if err != nil {
			return err
		}
		arrived = arrived[copy(walks, arrived):]
		if place, vertex := t.rules.Greatest(walks); uint64(place>>t.vertexBits) >= members || vertex >= t.rules.Own {
			return tasks.ErrBadFrame
		}
	}
	return nil
}
