package worker

import (
	"errors"
	"io"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/tasks"
)

// An installation is a partition with its task, ready to launch kernels.
type installation struct {
	wire.Install
	partition *graph.Partition
	launch    tasks.Launcher
}

func (i *installation) close() {
	if i != nil && !i.Preloaded && i.partition != nil {
		i.partition.Edges.Close()
	}
}

func (s *seat) install(order wire.Install) error {
	j, replica := s.job, order.Workers == 1
	placed := replica || order.Workers == j.Workers && order.Index == s.number
	if !placed || s.installed != nil || order.Columns < 0 || order.Columns > wire.MaxColumns || order.SpecSize < 0 ||
		order.Preloaded && !j.host.embedded() {
		return errOutOfTurn
	}
	in, account := &installation{Install: order}, s.account
	if replica {
		account = j.account
		if !j.replica.CompareAndSwap(nil, in) {
			return errOutOfTurn
		}
	} else {
		s.installed = in
	}
	spec, err := memory.Alloc[byte](account, memory.Graph, order.SpecSize)
	if err != nil {
		return err
	}
	if err := s.link.ReceiveAll(s.link.Master(), spec); err != nil {
		return err
	}
	var counts wire.Installed
	if order.Preloaded {
		in.partition = csr.Whole(j.host.preloaded)
	} else if in.partition, counts.Mirrors, err = s.receivePartition(order.Outline, account); err != nil {
		return err
	}
	counts.Copies = len(in.partition.CopyOwner)
	site := tasks.Site{Spec: spec, Partition: in.partition, Memory: account, PerGraph: tasks.NewCache(account)}
	launch, err := j.task.Install(s.link.Context(), site)
	if err != nil {
		return err
	}
	in.launch = launch
	if replica {
		j.replica.Store(in) // publishes the fields to the other seats
	} else if err := s.account.Charge(memory.Graph, j.Sizes.Transit(j.Workers-1)); err != nil {
		return err
	}
	return s.reply(wire.Reply{Installed: &counts})
}

func (s *seat) receivePartition(outline csr.Outline, account *memory.Account) (part *graph.Partition, mirrors int, err error) {
	assembler, err := csr.NewAssembler(outline, account, s.spool.NewLog(memory.Messages))
	if err != nil {
		return nil, 0, err
	}
	for stream := s.link.NewReader(s.link.Master()); ; {
		frame, err := stream.Next()
		if errors.Is(err, io.EOF) {
			return assembler.Finish(s.link.Context(), s.job.host.scratch)
		}
		if err == nil {
			err = assembler.Add(frame)
		}
		if err != nil {
			return nil, 0, err
		}
	}
}

// site returns the installation that the seat computes on.
func (s *seat) site() *installation {
	if s.installed != nil {
		return s.installed
	}
	return s.job.replica.Load()
}

func (s *seat) prepare(order wire.Prepare) error {
	if site := s.site(); site == nil || site.launch == nil {
		return errOutOfTurn
	}
	s.residual.dropFrom(order.KeepSlices)
	if s.ready == nil {
		s.ready = &wire.Ready{Fixed: s.account.Usage().Used, Budget: s.job.budget()}
		s.account.SetLimit(s.ready.Fixed + s.ready.Budget)
	}
	return s.reply(wire.Reply{Ready: s.ready})
}
