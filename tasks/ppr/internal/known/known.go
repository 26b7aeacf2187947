// Package known leaves a source's seeds and their out-neighbours out of its rows.
//
// Only a vertex's owner ranks it, but the arcs of a seed may lie anywhere. So
// before the method starts, each worker tells the owners where its arcs from
// seeds lead. The owners keep that in scratch records, which may spill.
package known

import (
	"cmp"
	"slices"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/kit/frame"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/rank"
	"github.com/volley/volley/tasks/ppr/internal/spec"
)

const (
	// So many consecutive sources share a key of the scratch store.
	groupSize = 64
	// The keys below this are the method's.
	firstKey = 1 << 31
)

// A pair is a source of the batch above a local id.
type pair = uint64

func newPair(source int, local uint32) pair { return pair(source)<<32 | pair(local) }
func groupOf(p pair) int                    { return int(p>>32) / groupSize }

// A kernel runs the exchange, and then that of the method.
type kernel struct {
	tasks.Kernel
	job       *spec.Job
	partition *graph.Partition
	env       tasks.Env
	reader    *csr.Reader
	mailbox   frame.Mailbox

	batch tasks.Batch
	// exchanging is set until the method's first step, which has the number first.
	exchanging bool
	first      int

	seeds    []uint64 // a local id above a source
	outgoing [][]pair // for each worker, all of one group
	// pairs holds the loaded group in order, and locals one source of it.
	loaded int
	pairs  []pair
	locals []uint32
}

// Exclude returns a launcher of the same method, whose list leaves out what is known.
func Exclude(launch rank.Launcher, job *spec.Job, p *graph.Partition) rank.Launcher {
	return func(env tasks.Env, list *rank.List) (_ tasks.Kernel, err error) {
		k := &kernel{job: job, partition: p, env: env, mailbox: frame.Mailbox{Longest: frame.MaxWords}, outgoing: make([][]pair, p.Workers)}
		if k.reader, err = p.Edges.NewReader(env.Memory); err != nil {
			return nil, err
		}
		list.Excluded = k.of
		k.Kernel, err = launch(env, list)
		return k, err
	}
}

// Seed implements [tasks.Kernel].
func (k *kernel) Seed(batch tasks.Batch) error {
	// Only the batch with a source's last walks gives rows.
	k.batch, k.exchanging, k.first, k.loaded = batch, int64(batch.SliceTo) >= k.job.Walks, 0, -1
	return k.Kernel.Seed(batch)
}

// Step implements [tasks.Kernel].
func (k *kernel) Step(s *tasks.Step) error {
	if k.exchanging && !s.Settled {
		s.Vote.NextPhase = true
		if s.Number == 0 {
			if err := k.tellOwners(s.Outbox); err != nil {
				return err
			}
		}
		return k.mailbox.Receive(s.Inbox, k.receive)
	}
	if k.exchanging {
		k.exchanging, k.first = false, s.Number
	}
	method := *s
	method.Number -= k.first
	method.Settled = s.Settled && method.Number > 0
	err := k.Kernel.Step(&method)
	s.Vote = method.Vote
	return err
}

func (k *kernel) tellOwners(out *tasks.Outbox) (err error) {
	var single [1]spec.Seed
	k.seeds = k.seeds[:0]
	for source, query := range k.batch.Sources {
		for _, seed := range k.job.Of(query, &single) {
			if local, ok := k.partition.Local(seed.Vertex); ok {
				if k.seeds, err = buffer.Push(k.env.Memory, k.seeds, uint64(local)<<32|uint64(source)); err != nil {
					return err
				}
			}
		}
	}
	if k.partition.Edges.Resident() == nil {
		slices.Sort(k.seeds) // so that each block is read once
	}
	for _, seed := range k.seeds {
		if err := k.tellAbout(out, int(uint32(seed)), uint32(seed>>32)); err != nil {
			return err
		}
	}
	for to := range k.outgoing {
		if err := k.flush(out, to); err != nil {
			return err
		}
	}
	return nil
}

func (k *kernel) tellAbout(out *tasks.Outbox, source int, seed uint32) error {
	block, err := k.reader.Read(k.partition.Edges.BlockOf(seed))
	if err != nil {
		return err
	}
	if int(seed) < k.partition.Own {
		err = k.tell(out, source, seed)
	}
	for arc, end := block.Span(seed); arc < end && err == nil; arc++ {
		err = k.tell(out, source, block.Targets[arc])
	}
	return cmp.Or(err, k.env.Context.Err())
}

func (k *kernel) tell(out *tasks.Outbox, source int, local uint32) (err error) {
	to := k.partition.Index
	if c := int(local) - k.partition.Own; c >= 0 {
		to, local = int(k.partition.CopyOwner[c]), k.partition.CopyRemote[c]
	}
	if waiting := k.outgoing[to]; len(waiting) == frame.MaxWords || len(waiting) > 0 && groupOf(waiting[0]) != source/groupSize {
		if err := k.flush(out, to); err != nil {
			return err
		}
	}
	k.outgoing[to], err = buffer.Push(k.env.Memory, k.outgoing[to], newPair(source, local))
	return err
}

func (k *kernel) flush(out *tasks.Outbox, to int) error {
	pairs := k.outgoing[to]
	if len(pairs) == 0 {
		return nil
	}
	k.outgoing[to] = pairs[:0]
	if to == k.partition.Index {
		return k.receive(to, 0, groupOf(pairs[0]), pairs)
	}
	copy(frame.Begin(out, to, 0, groupOf(pairs[0]), len(pairs), len(pairs)), pairs)
	return nil
}

// receive checks no pair, as one that is wrong matches no row.
func (k *kernel) receive(_ int, _ frame.Tag, group int, pairs []pair) error {
	if group*groupSize >= len(k.batch.Sources) {
		return tasks.ErrBadFrame
	}
	return k.env.Scratch.Put(firstKey+uint32(group), raw.Bytes(pairs))
}

// of returns the own vertices that a source knows, in order.
func (k *kernel) of(source int) (_ []uint32, err error) {
	if group := source / groupSize; group != k.loaded {
		k.pairs = k.pairs[:0]
		err := k.env.Scratch.Read(firstKey+uint32(group), func(record []byte) (err error) {
			if k.pairs, err = tasks.Grow(k.env.Memory, k.pairs, len(record)/8); err == nil {
				k.pairs = append(k.pairs, raw.As[pair](record)...)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
		slices.Sort(k.pairs)
		k.loaded = group
	}
	from, _ := slices.BinarySearch(k.pairs, newPair(source, 0))
	to, _ := slices.BinarySearch(k.pairs, newPair(source+1, 0))
	if k.locals, err = buffer.Resize(k.env.Memory, k.locals, to-from); err != nil {
		return nil, err
	}
	for i, p := range k.pairs[from:to] {
		k.locals[i] = uint32(p)
	}
	return k.locals, nil
}
