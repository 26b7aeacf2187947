package worker

import (
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/tasks"
)

// An installation is one job's task on a shard, ready to launch kernels.
type installation struct {
	wire.Install
	account *memory.Account
	launch  tasks.Launcher
}

// task returns the current job's installation, or nil.
func (t *thread) task() *installation { return t.graph().installed.Load() }

func (t *thread) install(order wire.Install) error {
	if t.task() != nil || order.Columns < 0 || order.Columns > wire.MaxColumns || order.SpecSize < 0 {
		return errOutOfTurn
	}
	task, err := t.member.process.taskNamed(order.Task)
	if err != nil {
		return err
	}
	t.member.startJob(order.Task)
	s := t.graph()
	in := &installation{Install: order, account: s.account.Sub(memory.Unlimited)}
	site := tasks.Site{Partition: s.partition, Cores: t.member.coresPerThread(), Memory: in.account, PerGraph: s.perGraph}
	if site.Spec, err = memory.Alloc[byte](in.account, memory.Graph, order.SpecSize); err == nil {
		err = t.link.ReceiveAll(t.link.Master(), site.Spec)
	}
	if err == nil {
		in.launch, err = task.Install(t.link.Context(), site)
	}
	if err != nil {
		in.account.Close()
		return err
	}
	s.installed.Store(in)
	return t.reply(wire.Reply{Installed: &struct{}{}})
}

func (t *thread) prepare(order wire.Prepare) error {
	if t.task() == nil {
		return errOutOfTurn
	}
	t.residual.dropFrom(order.KeepSlices)
	if t.ready == nil {
		t.ready = &wire.Ready{Fixed: t.account.Usage().Used, Budget: t.member.threadBudget()}
		memory.SetShare(t.account, t.ready.Fixed+t.ready.Budget)
	}
	return t.reply(wire.Reply{Ready: t.ready})
}

func (t *thread) uninstall() error {
	t.residual.clear()
	t.ready = nil
	t.account.SetLimit(memory.Unlimited)
	t.member.finishJob()
	return t.reply(wire.Reply{Uninstalled: &struct{}{}})
}

func (s *shard) uninstall() {
	if s == nil {
		return
	}
	if in := s.installed.Swap(nil); in != nil {
		in.account.Close()
	}
}
