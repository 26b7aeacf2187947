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

// A walker runs the walks of a batch on one core, until they stop or leave.
type walker struct {
	*course
	env   tasks.Env
	batch tasks.Batch

	homes []home // one per source
	// The next walk to start is number nextWalk of batch.Sources[nextSource].
	nextSource, nextWalk int
	// work counts the walks that entered the pool in this step.
	work int64

	lobby   *lobby
	pool    pool
	mover   step.Mover
	sweeper *sweeper // takes the place of the mover if the edges are not resident
	exits   exits
	sieve   step.Sieve
	landed  [step.Chunk]step.Walk
}

// A home is where the walks of a source start, and start again after a dead
// end. For a set of seeds it is the first seed's owner, with the vertex of a
// dead end: each walk then jumps to a seed of its own.
type home struct{ owner, vertex uint32 }

func newWalker(c *course, env tasks.Env, keep keeper) (wk *walker, err error) {
	wk = &walker{course: c, env: env, lobby: newLobby(env.Memory)}
	if c.edges != nil {
		wk.mover.Rules, wk.mover.Edges = c.rules, *c.edges
	} else if wk.sweeper, err = newSweeper(c, env); err != nil {
		return nil, err
	}
	return wk, wk.exits.open(env.Memory, c.partition.Workers, keep)
}

// seed makes no walks yet: they are made as the pool has room.
func (wk *walker) seed(batch tasks.Batch) (err error) {
	wk.batch, wk.nextSource, wk.nextWalk = batch, 0, batch.SliceFrom
	if wk.homes, err = tasks.Grow(wk.env.Memory, wk.homes[:0], len(batch.Sources)); err != nil {
		return err
	}
	var single [1]spec.Seed
	for _, source := range batch.Sources {
		seeds := wk.Of(source, &single)
		owner, vertex := wk.partition.Locate(seeds[0].Vertex)
		if len(seeds) > 1 {
			vertex = wk.rules.Mask
		}
		wk.homes = append(wk.homes, home{uint32(owner), vertex})
	}
	size := int64(residentPool)
	if wk.sweeper != nil {
		size = max(size, min(wk.Waiting, wk.unstarted()))
	}
	return wk.pool.resize(wk.env.Memory, int(size))
}

func (wk *walker) step(s *tasks.Step) error {
	wk.exits.outbox, wk.work = s.Outbox, 0
	if err := s.Inbox.Receive(wk.receive); err != nil {
		return err
	}
	if err := wk.lobby.empty(wk.admitRun); err != nil {
		return err
	}
	limit := int64(math.MaxInt64)
	if s.Async {
		limit = max(asyncStarts, int64(wk.pool.room()))
	}
	if err := wk.start(limit); err != nil {
		return err
	}
	// A sweep costs the same for few walks as for many, so those that are left
	// after one wait for the next step's arrivals.
	finish := wk.drain
	if wk.sweeper != nil {
		wk.work, finish = max(wk.work, int64(len(wk.pool.walks))), wk.pass
	}
	if err := finish(); err != nil {
		return err
	}
	workers := int64(wk.partition.Workers)
	s.Vote.Active = int64(len(wk.pool.walks)) + (wk.unstarted()+workers-1)/workers
	s.Vote.Work = wk.work
	return wk.exits.flush()
}

// runAlone runs all walks, on a partition that none of them can leave.
func (wk *walker) runAlone() error {
	if err := wk.start(math.MaxInt64); err != nil {
		return err
	}
	if err := wk.drain(); err != nil {
		return err
	}
	return wk.exits.flush()
}

// unstarted counts the walks, of any worker, that this one has yet to consider.
func (wk *walker) unstarted() int64 {
	each := int64(wk.batch.SliceTo - wk.batch.SliceFrom)
	return int64(len(wk.batch.Sources)-wk.nextSource)*each - int64(wk.nextWalk-wk.batch.SliceFrom)
}

// start puts new walks into the pool, until its work has grown by limit.
func (wk *walker) start(limit int64) error {
	var single [1]spec.Seed
	for before := wk.work; wk.nextSource < len(wk.batch.Sources); wk.nextSource, wk.nextWalk = wk.nextSource+1, wk.batch.SliceFrom {
		home := wk.homes[wk.nextSource]
		if int(home.owner) != wk.partition.Index {
			continue
		}
		cohort, member := wk.nextSource/int(wk.Cohort), wk.nextSource%int(wk.Cohort)
		key := wk.rules.SourceKey(wk.Of(wk.batch.Sources[wk.nextSource], &single)[0].Vertex)
		place := uint32(member)<<wk.vertexBits | home.vertex
		for wk.nextWalk < wk.batch.SliceTo {
			if wk.work-before >= limit {
				return nil
			}
			walks, err := wk.admit(uint32(cohort), wk.batch.SliceTo-wk.nextWalk)
			if err != nil {
				return err
			}
			step.Start(walks, key, uint32(wk.nextWalk), place)
			wk.nextWalk += len(walks)
		}
	}
	return nil
}

// receive puts the walks of a frame into the pool.
func (wk *walker) receive(_ int, frame []byte) error {
	if len(frame)%raw.SizeOf[step.Walk]() != 0 {
		return tasks.ErrBadFrame
	}
	for words := raw.As[step.Walk](frame); len(words) > 0; {
		head := raw.As[run](raw.Bytes(words[:1]))[0]
		if int64(head.count) >= int64(len(words)) {
			return tasks.ErrBadFrame
		}
		if err := wk.receiveRun(head.cohort, words[1:][:head.count]); err != nil {
			return err
		}
		words = words[1+head.count:]
	}
	return nil
}

func (wk *walker) receiveRun(cohort uint32, arrived []step.Walk) error {
	if len(arrived) == 0 || len(arrived) >= shortRun || wk.partition.Workers <= 2 {
		return wk.admitRun(cohort, arrived)
	}
	if full, err := wk.lobby.add(cohort, arrived); !full {
		return err
	}
	return wk.lobby.empty(wk.admitRun)
}

func (wk *walker) admitRun(cohort uint32, arrived []step.Walk) error {
	members := uint64(len(wk.members(wk.batch, cohort)))
	for len(arrived) > 0 {
		walks, err := wk.admit(cohort, len(arrived))
		if err != nil {
			return err
		}
		arrived = arrived[copy(walks, arrived):]
		if place, vertex := wk.rules.Greatest(walks); uint64(place>>wk.vertexBits) >= members || vertex >= wk.rules.Own {
			return tasks.ErrBadFrame
		}
	}
	return nil
}
