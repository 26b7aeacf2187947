package push

import (
	"math"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/kit/frame"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/rank"
	"github.com/volley/volley/tasks/ppr/internal/spec"
)

const (
	// An asynchronous step ends after about so many arcs.
	asyncArcs = 1 << 18
	// What the heap holds for a source's residuals and for the accounts of their arrays.
	sourceBytes = 640
)

// LeftOver names the figure for the mass that was never pushed, and did not stop.
const LeftOver = "mass_left_over"

// A Kernel pushes for the sources of a batch on one worker.
type Kernel struct {
	*Context
	env    tasks.Env
	batch  tasks.Batch
	own    uint32
	reader *csr.Reader
	list   *rank.List

	residuals []Residuals
	// active lists the sources that have work, the next to be served first.
	active []uint32
	// served and arcs count the work of this step.
	served, arcs int64
	// deposited counts the pushes of all grains so far.
	deposited int
	// reached counts the entries of the batch, and expected is what a source had in the last.
	reached, expected int

	// pending belongs to the source being served. It is the first of buffers,
	// unless pushes are ordered over streamed edges: a source then keeps its own
	// from block to block, so that they are deposited just as over resident ones.
	pending *pushes
	buffers []pushes

	ahead   spans
	keys    []uint64 // for sorting a round
	mirrors mirrorParts
	sender  sender
	mailbox frame.Mailbox
}

// NewKernel returns a kernel whose harvest, if it is to have one, goes through list.
func NewKernel(c *Context, env tasks.Env, list *rank.List) (k *Kernel, err error) {
	k = &Kernel{Context: c, env: env, own: uint32(c.partition.Own), list: list, mailbox: frame.Mailbox{Longest: frame.MaxWords}}
	if k.reader, err = c.partition.Edges.NewReader(env.Memory); err != nil {
		return nil, err
	}
	if k.sender.buffers, err = tasks.Alloc[pushes](env.Memory, c.partition.Workers); err != nil {
		return nil, err
	}
	return k, k.mirrors.open(c, env.Memory)
}

// Residuals returns the state of a source of the batch.
func (k *Kernel) Residuals(source int) *Residuals { return &k.residuals[source] }

// Reader returns the kernel's reader of the edges, for use between its steps.
func (k *Kernel) Reader() *csr.Reader { return k.reader }

// Seed implements [tasks.Kernel].
func (k *Kernel) Seed(batch tasks.Batch) (err error) {
	buffers := 1
	if k.ordered && k.partition.Edges.Resident() == nil {
		buffers = max(len(batch.Sources), 1)
	}
	if len(k.buffers) < buffers {
		if k.buffers, err = buffer.Zeroed(k.env.Memory, k.buffers, buffers); err != nil {
			return err
		}
	}
	k.batch, k.pending = batch, &k.buffers[0]
	k.reached, k.expected = 0, int(k.usualReach.Load())
	if missing := len(batch.Sources) - len(k.residuals); missing > 0 {
		if err := k.env.Memory.Charge(memory.State, int64(missing)*sourceBytes); err != nil {
			return err
		}
		k.residuals = append(k.residuals, make([]Residuals, missing)...)
	}
	var single [1]spec.Seed
	for source, query := range batch.Sources {
		for _, seed := range k.Of(query, &single) {
			if local, ok := k.partition.Owned(seed.Vertex); ok {
				if err := k.pushTo(uint32(source), local, seed.Share); err != nil {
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
func (k *Kernel) Step(s *tasks.Step) (err error) {
	k.sender.outbox, k.served, k.arcs = s.Outbox, 0, 0
	if s.Number == 0 {
		k.mirroring.report(s.Outbox)
	}
	if err := k.mailbox.Receive(s.Inbox, k.receive); err != nil {
		return err
	}
	switch {
	case k.mirrors.missing > 0:
		return nil // the mirrors' reports will wake this worker
	case k.partition.Edges.Resident() == nil:
		err = k.sweep()
	case s.Async:
		err = k.settle(asyncArcs, !k.ordered)
	default:
		err = k.settle(math.MaxInt64, false)
	}
	if k.partition.Workers > 1 {
		k.usualReach.Store(int64(k.reached / max(len(k.batch.Sources), 1)))
	}
	s.Vote.Work = k.served
	for _, source := range k.active {
		s.Vote.Active += int64(len(k.residuals[source].queue))
	}
	return err
}

func (k *Kernel) activate(source uint32) {
	if r := &k.residuals[source]; !r.listed && len(r.queue) > 0 {
		r.listed, k.active = true, append(k.active, source)
	}
}

// Harvest implements [tasks.Kernel].
func (k *Kernel) Harvest(rows tasks.Rows) error {
	leftOver := 0.0
	for source := range k.batch.Sources {
		r := &k.residuals[source]
		if err := k.list.Start(source, len(r.entries)); err != nil {
			return err
		}
		for i := range r.entries {
			e := &r.entries[i]
			leftOver += e.Residual
			if score := k.Restart * (e.Pushed + e.Residual); score > 0 && k.list.Admits(e.Vertex, score) {
				k.list.Add(e.Vertex, score) // no copy holds anything by now
			}
		}
		r.Reset()
		if err := k.list.Emit(rows, 1); err != nil {
			return err
		}
	}
	rows.Note(LeftOver, (1-k.Restart)*leftOver)
	return nil
}
