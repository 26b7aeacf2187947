package worker

import (
	"cmp"
	"errors"
	"io"
	"sync/atomic"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/tasks"
)

// A shard is a partition as a worker holds it from job to job.
type shard struct {
	partition *graph.Partition
	preloaded bool // its edges are the master's
	account   *memory.Account
	perGraph  *tasks.Cache
	installed atomic.Pointer[installation] // nil between jobs
}

func (s *shard) close() {
	if s != nil && !s.preloaded {
		s.partition.Edges.Close()
	}
}

// graph returns the shard that the thread computes on.
func (t *thread) graph() *shard { return cmp.Or(t.shard, t.member.replica.Load()) }

func (t *thread) load(order wire.Load) (err error) {
	m, replica := t.member, order.Workers == 1
	placed := replica && t.number == m.FirstThread || !replica && order.Workers == m.Workers && order.Index == t.number
	if !placed || t.graph() != nil || order.Preloaded && !m.process.embedded() {
		return errOutOfTurn
	}
	s := &shard{preloaded: order.Preloaded, account: t.account}
	if replica {
		s.account = m.account
	}
	var counts wire.Loaded
	if order.Preloaded {
		s.partition, s.perGraph = csr.Whole(m.process.preloaded), m.process.perGraph
	} else if s.partition, counts.Mirrors, err = t.receivePartition(order.Outline, s.account); err != nil {
		return err
	}
	if s.perGraph == nil {
		s.perGraph = tasks.NewCache(s.account)
	}
	counts.Copies = len(s.partition.CopyOwner)
	if replica {
		m.replica.Store(s)
	} else {
		t.shard = s
		if err := t.account.Charge(memory.Graph, m.Sizes.Transit(m.Workers-1)); err != nil {
			return err
		}
	}
	return t.reply(wire.Reply{Loaded: &counts})
}

func (t *thread) receivePartition(outline csr.Outline, account *memory.Account) (part *graph.Partition, mirrors int, err error) {
	assembler, err := csr.NewAssembler(outline, account, t.spool.NewLog(memory.Messages))
	if err != nil {
		return nil, 0, err
	}
	for stream := t.link.NewReader(t.link.Master()); ; {
		frame, err := stream.Next()
		if errors.Is(err, io.EOF) {
			return assembler.Finish(t.link.Context(), t.member.process.scratch)
		}
		if err == nil {
			err = assembler.Add(frame)
		}
		if err != nil {
			return nil, 0, err
		}
	}
}
