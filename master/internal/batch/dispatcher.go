package batch

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/master/internal/bsp"
	"github.com/volley/volley/master/internal/cluster"
	"github.com/volley/volley/master/internal/results"
	"github.com/volley/volley/outofcore"
)

// A dispatcher shares a batch among the teams. Each team has a goroutine that
// takes shares as it comes free, while the caller's takes their rows in the
// order of the sources. A team answers its shares in the order given, so the
// oldest share is never stuck behind another.
//
// That changes when a group is lost. Its shares go to the other teams, after
// later ones whose rows then block the way, and those rows wait in a spool.
// Where results wait in the workers instead, see [dispatcher.runRounds].
type dispatcher struct {
	runner *Runner
	batch  wire.Batch
	teams  []*teamRun
	spool  *outofcore.Log
	// mayLoseGroups says that the others can make up for a lost one.
	mayLoseGroups bool
	// round is the number of sources in this round, and done of those collected in all.
	round, done int

	mu      sync.Mutex
	changed sync.Cond
	left    []wire.Batch // the sources that are in no share yet
	shares  []*share     // those whose rows are not collected, in the order of the sources
	failure error
	outcome Outcome
}

// A share is the sources that one team computes.
type share struct {
	wire.Batch
	team *teamRun // nil while it waits for one
	// spooled, if set, has its rows.
	spooled []results.Stream
}

// A teamRun is a team's part in a batch.
type teamRun struct {
	*cluster.Team
	driver  bsp.Driver
	number  int
	taken   int      // shares so far
	waiting []*share // given to it, and not begun
	unread  []*share // in the order in which their rows come
	lost    bool
	// held are the shares whose results wait in its threads, and sums their streams.
	held []wire.Batch
	sums []results.Stream
	// sent is the bytes of frames from each of its threads.
	sent []int64
}

func newDispatcher(r *Runner, batch wire.Batch) *dispatcher {
	d := &dispatcher{runner: r, batch: batch, spool: r.Spool.NewLog(memory.Messages), mayLoseGroups: r.mayLoseGroups(batch)}
	d.changed.L = &d.mu
	for i, team := range r.Fleet.Teams() {
		d.teams = append(d.teams, &teamRun{Team: team, driver: r.driverOf(team, i == 0), number: i, sent: make([]int64, team.Size())})
	}
	return d
}

func (d *dispatcher) replicated() bool { return d.runner.Fleet.Layout.Replicated() }

// runRound returns when the rows of these sources are collected. The whole batch
// makes so many units.
func (d *dispatcher) runRound(sources []wire.Batch, units int) (err error) {
	var serving sync.WaitGroup
	d.left, d.round = slices.Clone(sources), countSources(sources)
	d.deal()
	for _, team := range d.teams {
		serving.Go(func() { d.serve(team) })
	}
	end := d.done + d.round
	// Deferred, as the rows go to the caller's own code, which may panic.
	defer func() {
		if d.done < end {
			d.abandon(cmp.Or(err, link.ErrRetired))
		}
		serving.Wait()
		d.spool.Clear()
		err = d.failure
	}()
	for d.done < end {
		count, err := d.collectNext()
		if err != nil {
			return err
		}
		d.runner.OnShare(units * (d.done + count) / d.batch.Count)
		d.done += count
	}
	return nil
}

// serve has a team compute one share after another.
func (d *dispatcher) serve(team *teamRun) {
	for s := d.take(team); s != nil; s = d.take(team) {
		if err := d.compute(team, s); err != nil {
			d.fail(team, err)
			return
		}
	}
}

func (d *dispatcher) compute(team *teamRun, s *share) error {
	r := d.runner
	var steps bsp.Outcome
	var rowBytes int64
	if team.Size() == 1 { // with no one to wait for, it is its own barrier
		if err := team.OrderAllWith(wire.Order{Share: &s.Batch}, r.sourcesOf(s.Batch)); err != nil {
			return err
		}
		shared, err := team.AwaitShare()
		if err != nil {
			return err
		}
		steps.Steps, rowBytes = shared.Steps, shared.RowBytes+1
	} else {
		err := d.makeWay(team)
		if err == nil {
			steps, err = r.stepTogether(team, s.Batch)
		}
		if err != nil {
			return err
		}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	r.rowBytes, d.outcome.Steps = float64(rowBytes)/float64(s.Count), max(d.outcome.Steps, steps.Steps)
	if team.number == 0 {
		d.outcome.Switches = append(d.outcome.Switches, steps.Switches...)
	}
	return nil
}

// makeWay ends the kernels of a team's last share, as one on a partition is seeded only once.
func (d *dispatcher) makeWay(team *teamRun) error {
	if team.taken == 1 {
		return nil
	}
	if err := team.OrderAll(wire.Order{Finish: &wire.Finish{Last: d.runner.isLast(d.batch)}}); err != nil {
		return err
	}
	return d.countUsage(team)
}

// collectNext takes the rows of the oldest share, and returns its size. It
// returns 0 if it has only cleared the way to them.
func (d *dispatcher) collectNext() (count int, err error) {
	d.mu.Lock()
	next := d.nextToRead()
	for ; next == nil && d.failure == nil; next = d.nextToRead() {
		d.changed.Wait()
	}
	if d.failure != nil {
		defer d.mu.Unlock()
		return 0, d.failure
	}
	team, streams, oldest := next.team, next.spooled, next == d.shares[0]
	d.mu.Unlock()

	if streams == nil {
		streams = streamsOf(team.Team)
	}
	if oldest {
		err = d.runner.collect(next.Batch, streams)
	} else {
		streams, err = spoolAll(d.spool, streams)
	}
	if err != nil {
		if cause := context.Cause(team.Context()); cause == nil || !errors.Is(err, cause) {
			return 0, err // it is not the team's
		}
		d.fail(team, err)
		return 0, nil
	}

	d.mu.Lock()
	defer d.mu.Unlock()
	if len(team.unread) > 0 && team.unread[0] == next {
		team.unread = team.unread[1:]
	}
	if !oldest {
		next.spooled = streams
		return 0, nil
	}
	d.shares = d.shares[1:]
	d.changed.Broadcast()
	return next.Count, nil
}

// nextToRead returns the oldest share if its rows can be read, and else one
// whose rows are in its way.
func (d *dispatcher) nextToRead() *share {
	if d.orphanLostShares(); len(d.shares) == 0 {
		return nil
	}
	switch oldest := d.shares[0]; {
	case oldest.spooled != nil:
		return oldest
	case oldest.team != nil:
		return oldest.team.unread[0]
	}
	// Every team may be waiting for its rows to be read.
	for _, team := range d.teams {
		if len(team.unread) > 0 {
			return team.unread[0]
		}
	}
	return nil
}

// orphanLostShares is for the goroutine that reads rows, so that no share changes
// hands while it is being read.
func (d *dispatcher) orphanLostShares() {
	for i := 0; d.outcome.Lost != nil && i < len(d.teams); i++ {
		if team := d.teams[i]; team.lost && len(team.unread) > 0 {
			for _, s := range team.unread {
				if d.runner.resultsWait(d.batch) {
					s.spooled = []results.Stream{} // it has no rows, and is left to the next round
				} else {
					s.team = nil
				}
			}
			team.unread = nil
			d.changed.Broadcast()
		}
	}
}

// fail takes in a team's error. If the other groups can make up for its group,
// the shares go to them; else the batch fails.
func (d *dispatcher) fail(team *teamRun, err error) {
	err = team.Fail(err)
	d.mu.Lock()
	survives := d.mayLoseGroups && errors.Is(err, link.ErrBroken) && d.failure == nil &&
		slices.ContainsFunc(d.teams, func(t *teamRun) bool { return t.Context().Err() == nil })
	if survives {
		team.lost, d.outcome.Lost = true, cmp.Or(d.outcome.Lost, err)
		d.changed.Broadcast()
	}
	d.mu.Unlock()
	if !survives {
		d.abandon(err)
	}
}

func (d *dispatcher) abandon(cause error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.failure = cmp.Or(d.failure, cause)
	d.runner.Fleet.Abandon(d.failure)
	d.changed.Broadcast()
}

// finish ends the batch on all teams that are left.
func (d *dispatcher) finish() error {
	order := wire.Order{Finish: &wire.Finish{Last: d.runner.isLast(d.batch)}}
	d.eachTeam(func(team *teamRun) error { return team.OrderAll(order) })
	d.eachTeam(d.countUsage)
	return d.failure
}

func (d *dispatcher) eachTeam(do func(*teamRun) error) {
	for _, team := range d.teams {
		if err := do(team); err != nil {
			d.fail(team, err)
		}
	}
}

func (d *dispatcher) countUsage(team *teamRun) error {
	usage, err := team.AwaitUsage()
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.outcome.Usage == nil {
		d.outcome.Usage = make([]wire.Usage, team.Size())
	}
	for partition, u := range usage {
		d.outcome.Usage[partition].Include(u)
		team.sent[partition] += u.NetworkBytes
		d.outcome.BusiestBytes = max(d.outcome.BusiestBytes, team.sent[partition])
	}
	return err
}
