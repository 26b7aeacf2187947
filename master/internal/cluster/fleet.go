package cluster

import (
	"cmp"
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/master/internal/placement"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/worker"
)

// An Assignment is what all groups of a fleet are told.
type Assignment struct {
	// Session names the master.
	Session      string
	Spill        outofcore.Policy
	NoSpillCache bool
	Emulation    link.Emulation
	// Memory counts the master's buffers.
	Memory *memory.Account
	// Embedding starts the workers on an embedded network; its Dial is filled in.
	Embedding worker.Embedding
}

// A Fleet is all the worker groups that hold one graph for a master. Groups fail
// and are replaced one by one.
//
// Its methods end with the current attempt, and not with a context; see [Fleet.During].
type Fleet struct {
	// Layout lists the groups that there are.
	Layout placement.Layout
	// These are known once a group has its partitions.
	Copies  placement.Copies
	mirrors int

	network    *Network
	assignment Assignment
	groups     []*group
	attempt    context.Context
	abandon    context.CancelCauseFunc
}

// NewFleet returns a fleet with no groups yet.
func (n *Network) NewFleet(a Assignment) *Fleet {
	f := &Fleet{network: n, assignment: a}
	f.attempt, f.abandon = context.WithCancelCause(context.Background())
	return f
}

// Arrange makes the fleet that of a layout. Groups that are part of it already
// stay as they are, and the others are formed and sent their partitions, once
// they have said that they know the task.
func (f *Fleet) Arrange(ctx context.Context, layout placement.Layout, task string, graph Graph) error {
	same := f.Layout.SamePartitions(layout)
	f.dismiss(func(g *group) bool { return !same || !slices.ContainsFunc(layout.Groups, g.Equal) })
	kept := len(f.groups)
	for _, wanted := range layout.Groups {
		if !slices.ContainsFunc(f.Layout.Groups, wanted.Equal) {
			f.groups = append(f.groups, f.newGroup(wanted))
		}
	}
	f.Layout = layout
	added := slices.Clone(f.groups[kept:])
	err := inParallel(added, func(g *group) error { return g.join(ctx, f, task) })
	if err == nil && len(added) > 0 {
		err = f.During(ctx, func() error { return f.load(added, graph) })
	}
	f.dismiss(func(g *group) bool { return err != nil && slices.Contains(added, g) })
	return err
}

func inParallel(groups []*group, do func(*group) error) error {
	var all errgroup.Group
	for _, g := range groups {
		all.Go(func() error { return do(g) })
	}
	return all.Wait()
}

// dismiss frees the workers of some groups.
func (f *Fleet) dismiss(chosen func(*group) bool) {
	var leaving, staying []*group
	f.Layout.Groups = nil
	for _, g := range f.groups {
		if chosen(g) {
			leaving = append(leaving, g)
		} else {
			staying, f.Layout.Groups = append(staying, g), append(f.Layout.Groups, g.Group)
		}
	}
	f.groups = staying
	_ = inParallel(leaving, func(g *group) error { // a dead worker keeps its group waiting
		g.close()
		return nil
	})
}

// DismissGroupOf frees the workers of a process's group.
func (f *Fleet) DismissGroupOf(process string) {
	f.dismiss(func(g *group) bool {
		return slices.ContainsFunc(g.Members, func(m placement.Member) bool { return m.ID == process })
	})
}

// Close frees all workers.
func (f *Fleet) Close() {
	f.dismiss(func(*group) bool { return true })
	f.abandon(nil)
}

// Teams returns the teams of all groups.
func (f *Fleet) Teams() (teams []*Team) {
	for _, g := range f.groups {
		teams = append(teams, g.teams...)
	}
	return teams
}

// Sound reports whether there are groups, and none has failed.
func (f *Fleet) Sound() bool {
	return len(f.groups) > 0 && !slices.ContainsFunc(f.Teams(), func(t *Team) bool { return t.Context().Err() != nil })
}

// Context ends when the current attempt is abandoned, and its cause says why.
func (f *Fleet) Context() context.Context { return f.attempt }

// Abandon ends the current attempt of all groups. It may be called while others
// wait on the fleet, but not during [Fleet.Restart].
func (f *Fleet) Abandon(cause error) { f.abandon(cause) }

// During runs work, which is abandoned if ctx ends.
func (f *Fleet) During(ctx context.Context, work func() error) error {
	abandon := f.abandon
	defer context.AfterFunc(ctx, func() { abandon(context.Cause(ctx)) })()
	return work()
}

// Restart begins a new attempt: the threads drop their batch, and keep their
// partitions and their task. Groups that do not take part are dismissed, and
// the error of the first is returned.
func (f *Fleet) Restart(ctx context.Context) error {
	f.abandon(nil)
	f.attempt, f.abandon = context.WithCancelCause(context.Background())
	err := inParallel(f.groups, func(g *group) error {
		err := g.restart(ctx, f.attempt)
		if err != nil {
			g.abandon(err)
		}
		return err
	})
	f.dismiss(func(g *group) bool { return g.attempt.Err() != nil })
	return err
}

// fail ends the attempt of all groups for an error that a team has met.
func (f *Fleet) fail(t *Team, err error) error {
	err = t.Fail(err)
	f.abandon(err)
	return cmp.Or(context.Cause(f.attempt), err)
}
