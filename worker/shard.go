package worker

import (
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
func (t *thread) graph() *shard { return t.member.shards[t.number-t.member.First].Load() }

func (t *thread) load(order wire.Load) (err error) {
	m := t.member
	placed := t.team == 0 && order.Workers == m.Workers && order.Index == t.number
	if !placed || t.graph() != nil || order.Preloaded && (order.Workers > 1 || !m.process.embedded()) {
		return errOutOfTurn
	}
	s := &shard{preloaded: order.Preloaded, account: m.account}
	if m.Workers > 1 && m.Teams == 1 { // it is this thread's alone
		s.account = t.account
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
	m.shards[t.number-m.First].Store(s)
	if err := s.account.Charge(memory.Graph, m.Sizes.Transit(m.Teams*(m.Workers-1))); err != nil {
		return err
	}
	return t.reply(wire.Reply{Loaded: &counts})
}

func (t *thread) receivePartition(outline csr.Outline, account *memory.Account) (part *graph.Partition, mirrors int, err error) {
	receive := func(table []byte) error { return t.link.ReceiveAll(t.link.Master(), table) }
	assembler, err := csr.NewAssembler(outline, receive, account, t.spool.NewLog(memory.Messages))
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
