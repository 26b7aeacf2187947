package push

import (
	"math"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr/internal/rank"
	"github.com/volley/volley/tasks/ppr/internal/spec"
)

const (
	// An asynchronous step ends after about so many arcs.
	asyncArcs = 1 << 18
	// What the heap holds for a ledger and for the accounts of its arrays.
	ledgerBytes = 640
)

type kernel struct {
	*course
	env    tasks.Env
	batch  tasks.Batch
	own    uint32
	reader *csr.Reader

	ledgers []ledger
	// active lists the sources that have work, the next to be served first.
	active []uint32
	// pushes and arcs count the work of this step.
	pushes, arcs int64

	hubs  hubs
	ahead spans
	gifts gifts
	post  post
	list  *rank.List
}

func newKernel(c *course, env tasks.Env) (k *kernel, err error) {
	k = &kernel{course: c, env: env, own: uint32(c.partition.Own), list: rank.New(env.Memory, c.partition, int(c.Top))}
	if k.reader, err = c.partition.Edges.NewReader(env.Memory); err != nil {
		return nil, err
	}
	if k.post.boxes, err = tasks.Alloc[gifts](env.Memory, c.partition.Workers); err != nil {
		return nil, err
	}
	return k, k.hubs.open(c, env.Memory)
}

// Seed implements [tasks.Kernel].
func (k *kernel) Seed(batch tasks.Batch) error {
	k.batch = batch
	if missing := len(batch.Sources) - len(k.ledgers); missing > 0 {
		if err := k.env.Memory.Charge(memory.State, int64(missing)*ledgerBytes); err != nil {
			return err
		}
		k.ledgers = append(k.ledgers, make([]ledger, missing)...)
	}
	var single [1]spec.Seed
	for source, query := range batch.Sources {
		for _, seed := range k.Of(query, &single) {
			if owner, local := k.partition.Locate(seed.Vertex); owner == k.partition.Index {
				if err := k.give(uint32(source), local, seed.Share); err != nil {
					return err
				}
			}
		}
		if err := k.deposit(uint32(source)); err != nil {
			return err
		}
	}
	return nil
}

// Step implements [tasks.Kernel].
func (k *kernel) Step(s *tasks.Step) (err error) {
	k.post.outbox, k.pushes, k.arcs = s.Outbox, 0, 0
	if s.Number == 0 {
		k.mirroring.report(s.Outbox)
	}
	if err := s.Inbox.Receive(k.receive); err != nil {
		return err
	}
	switch {
	case k.hubs.missing > 0:
		return nil // the mirrors' reports will wake this worker
	case k.partition.Edges.Resident() == nil:
		err = k.sweep()
	case s.Async:
		err = k.settle(asyncArcs, true)
	default:
		err = k.settle(math.MaxInt64, false)
	}
	s.Vote.Work = k.pushes
	for _, source := range k.active {
		s.Vote.Active += int64(len(k.ledgers[source].queue))
	}
	return err
}

func (k *kernel) activate(source uint32) {
	if l := &k.ledgers[source]; !l.listed && len(l.queue) > 0 {
		l.listed, k.active = true, append(k.active, source)
	}
}

// Harvest implements [tasks.Kernel].
func (k *kernel) Harvest(rows tasks.Rows) error {
	waiting := 0.0
	for source := range k.batch.Sources {
		l := &k.ledgers[source]
		if err := k.list.Start(len(l.entries)); err != nil {
			return err
		}
		for i := range l.entries {
			e := &l.entries[i]
			waiting += e.waiting
			if score := k.Restart * (e.passed + e.waiting); score > 0 && k.list.Admits(e.vertex, score) {
				k.list.Add(e.vertex, score) // no copy holds anything by now
			}
		}
		l.reset()
		if err := k.list.Emit(rows, source, 1); err != nil {
			return err
		}
	}
	rows.Note("mass_left_over", (1-k.Restart)*waiting)
	return nil
}
