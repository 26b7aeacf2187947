package cluster

import (
	"cmp"
	"errors"
	"io"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/wire"
)

// each does something with one team after another, and ends the attempt at the
// first error.
func (f *Fleet) each(teams []*Team, do func(*Team) error) error {
	for _, t := range teams {
		if err := do(t); err != nil {
			return f.fail(t, err)
		}
	}
	return nil
}

// OrderAll sends an order to every thread of every team.
func (f *Fleet) OrderAll(order wire.Order) error {
	return f.each(f.Teams(), func(t *Team) error { return t.OrderAll(order) })
}

// holders returns the first team of each group, whose threads take in what all
// its teams share.
func holders(groups []*group) (teams []*Team) {
	for _, g := range groups {
		teams = append(teams, g.teams[0])
	}
	return teams
}

func (f *Fleet) acknowledged(teams []*Team, pick func(wire.Reply) *struct{}) error {
	return f.each(teams, func(t *Team) error {
		_, err := gather(t, pick)
		return err
	})
}

// Install starts a job on the partitions.
func (f *Fleet) Install(task wire.Install, spec []byte) error {
	task.SpecSize = len(spec)
	teams := holders(f.groups)
	if err := f.each(teams, func(t *Team) error { return t.OrderAllWith(wire.Order{Install: &task}, spec) }); err != nil {
		return err
	}
	return f.acknowledged(teams, func(r wire.Reply) *struct{} { return r.Installed })
}

// Uninstall ends a job, between batches or after [Fleet.Restart].
func (f *Fleet) Uninstall() error {
	for _, g := range f.groups {
		g.prepared = false
	}
	if err := f.OrderAll(wire.Order{Uninstall: true}); err != nil {
		return err
	}
	return f.acknowledged(f.Teams(), func(r wire.Reply) *struct{} { return r.Uninstalled })
}

// Prepare opens an attempt, with the residual of so many slices kept. It
// returns the memory of the poorest thread on each partition.
func (f *Fleet) Prepare(keepSlices int) (poorest []wire.Ready, err error) {
	if err := f.OrderAll(wire.Order{Prepare: &wire.Prepare{KeepSlices: keepSlices}}); err != nil {
		return nil, err
	}
	err = f.each(f.Teams(), func(t *Team) error {
		ready, err := gather(t, func(r wire.Reply) *wire.Ready { return r.Ready })
		if poorest == nil {
			poorest = ready
		}
		for i, thread := range ready {
			if thread.Budget < poorest[i].Budget {
				poorest[i] = thread
			}
		}
		t.group.prepared = t.group.prepared || err == nil
		return err
	})
	return poorest, err
}

// Export writes what the current batch has put in the residual of some teams.
// If to fails, the streams are still read to their end.
func (f *Fleet) Export(teams []*Team, to io.Writer) (failure error) {
	if err := f.each(teams, func(t *Team) error { return t.OrderAll(wire.Order{Export: true}) }); err != nil {
		return err
	}
	err := f.each(teams, func(t *Team) error {
		for thread := range t.Size() {
			stream := t.Stream(thread)
			for frame, err := stream.Next(); !errors.Is(err, io.EOF); frame, err = stream.Next() {
				if err != nil {
					return err
				}
				if failure == nil {
					_, failure = to.Write(frame)
				}
			}
		}
		return nil
	})
	return cmp.Or(err, failure)
}

// RestoreState streams an exported state to every thread, since any may now own
// its vertices and sources.
func (f *Fleet) RestoreState(state io.Reader) error {
	account := f.assignment.Memory.Sub(memory.Unlimited)
	defer account.Close()
	byPartition, err := f.newFanOuts(f.Teams(), account)
	if err != nil {
		return err
	}
	if err := f.OrderAll(wire.Order{Restore: true}); err != nil {
		return err
	}
	writers := make([]io.Writer, len(byPartition))
	for i, out := range byPartition {
		writers[i] = out
	}
	if _, err := io.Copy(io.MultiWriter(writers...), state); err != nil {
		return err
	}
	return closeAll(byPartition)
}
