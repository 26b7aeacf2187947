// Package batch runs one batch on a fleet, from its sources to its rows. The
// teams take shares of the sources; a whole-graph program has one team and no sources.
package batch

import (
	"context"
	"io"

	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/master/internal/bsp"
	"github.com/volley/volley/master/internal/cluster"
	"github.com/volley/volley/master/internal/recovery"
	"github.com/volley/volley/master/internal/results"
	"github.com/volley/volley/master/internal/schedule"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

// A Runner runs the batches of one job on one fleet.
type Runner struct {
	Fleet   *cluster.Fleet
	Plan    *tasks.Plan
	Work    schedule.Work
	Sources []uint32
	// NewDriver returns the driver of one team's steps. The runner sets its
	// Workers, Threads, Checkpointer and OnStep.
	NewDriver func() bsp.Driver
	Results   *results.Collector
	// Spool takes rows that have to wait for those of a lost group.
	Spool *outofcore.Spool
	// States may be nil. OnSave is called when it has saved a whole-graph program.
	States *recovery.States
	OnSave func() error
	// OnStep is told the steps of one team, on any goroutine unless the program is
	// whole-graph. OnShare is told how many units of the batch have yielded their rows.
	OnStep  func(bsp.Step)
	OnShare func(units int)

	drivers map[*cluster.Team]bsp.Driver
	// rowBytes is the traffic of one source's rows in the latest share.
	rowBytes float64
}

// An Outcome is how a finished batch went.
type Outcome struct {
	bsp.Outcome
	// Usage has an element for each partition, with the memory of its fullest
	// thread and the traffic of all.
	Usage []wire.Usage
	// BusiestBytes is the most traffic that one thread sent.
	BusiestBytes int64
	// Lost is the failure of a group whose shares the others have taken over. The
	// residual of slices is then in the wrong teams, and must be restored.
	Lost error
}

// Run runs the units of work from one up to another.
func (r *Runner) Run(ctx context.Context, from, to, tier int) (Outcome, error) {
	batch := wire.Batch{SliceTo: r.Plan.Slices, Grain: r.Plan.Grain, Tier: tier, Mode: r.Plan.Mode}
	switch {
	case r.Work.WholeGraph:
	case r.Work.BySlices():
		batch.Count, batch.SliceFrom, batch.SliceTo = len(r.Sources), from, to
	default:
		batch.First, batch.Count = from, to-from
	}
	d := newDispatcher(r, batch)
	if r.summed() {
		r.Results.DropSums()
	}
	var err error
	if r.Work.WholeGraph {
		err = r.runProgram(ctx, d)
	} else {
		err = d.runRounds(to - from)
	}
	if err == nil && !r.isLast(batch) {
		err = r.save(ctx, d.teams, from, to)
	}
	if err == nil {
		err = d.finish()
	}
	if err == nil && r.summed() {
		err = r.Results.CommitSums()
	}
	return d.outcome, err
}

func (r *Runner) summed() bool                 { return r.Plan.Result.Shape == tasks.Summed }
func (r *Runner) isLast(batch wire.Batch) bool { return batch.SliceTo == r.Plan.Slices }

// resultsWait reports whether a share's results stay in its team, and are no rows yet.
func (r *Runner) resultsWait(batch wire.Batch) bool { return r.summed() || !r.isLast(batch) }

// mayLoseGroups reports whether any team can compute any share of a batch. The
// last slices cannot move, as their rows need the residual of the earlier ones.
// Others can if all the residual is saved, to be dealt out again after the batch.
func (r *Runner) mayLoseGroups(batch wire.Batch) bool {
	if r.Work.BySlices() {
		return !r.isLast(batch) && r.States.Covers(batch.SliceFrom)
	}
	return !r.Work.WholeGraph
}

// save stores what the slices from one up to another have left in some teams.
func (r *Runner) save(ctx context.Context, teams []*teamRun, from, to int) error {
	holders := fleetPart{Fleet: r.Fleet}
	for _, team := range teams {
		holders.teams = append(holders.teams, team.Team)
	}
	return r.States.Save(ctx, holders, from, to, r.Plan.Grain)
}

// A fleetPart is the teams that have lasted through a batch.
type fleetPart struct {
	*cluster.Fleet
	teams []*cluster.Team
}

func (p fleetPart) ExportState(to io.Writer) error { return p.Export(p.teams, to) }

// runProgram stays on the caller's goroutine, as its steps are its progress.
func (r *Runner) runProgram(ctx context.Context, d *dispatcher) (err error) {
	team := d.teams[0]
	team.driver.Checkpointer = programSaver{r.States.Due, func() error {
		if err := r.save(ctx, d.teams, 0, 0); err != nil {
			return err
		}
		return r.OnSave()
	}}
	if d.outcome.Outcome, err = r.stepTogether(team, d.batch); err == nil {
		err = r.Results.Collect(streamsOf(team.Team), 0, 1)
	}
	if err != nil {
		return team.Fail(err)
	}
	return nil
}

type programSaver struct {
	due  func() bool
	save func() error
}

func (s programSaver) Due() bool   { return s.due() }
func (s programSaver) Save() error { return s.save() }

// driverOf keeps a team's driver, as hybrid mode learns from batch to batch.
func (r *Runner) driverOf(team *cluster.Team, reported bool) bsp.Driver {
	driver, ok := r.drivers[team]
	if !ok {
		if r.drivers == nil {
			r.drivers = map[*cluster.Team]bsp.Driver{}
		}
		driver = r.NewDriver()
		r.drivers[team] = driver
	}
	driver.Workers, driver.Threads, driver.OnStep = team, team.Size(), func(bsp.Step) {}
	if reported {
		driver.OnStep = r.OnStep
	}
	return driver
}

// stepTogether takes a team through its steps, and has it send its rows.
func (r *Runner) stepTogether(team *teamRun, batch wire.Batch) (outcome bsp.Outcome, err error) {
	if err = team.OrderAllWith(wire.Order{Seed: &batch}, r.sourcesOf(batch)); err == nil {
		outcome, err = team.driver.Run()
	}
	if err == nil {
		err = team.OrderAll(wire.Order{Harvest: true})
	}
	return outcome, err
}

func (r *Runner) sourcesOf(batch wire.Batch) []byte {
	return raw.Bytes(r.Sources[batch.First:][:batch.Count])
}

func streamsOf(team *cluster.Team) []results.Stream {
	streams := make([]results.Stream, team.Size())
	for thread := range streams {
		streams[thread] = team.Stream(thread)
	}
	return streams
}

// collect takes the rows of a share. It has none if they wait in the workers.
func (r *Runner) collect(share wire.Batch, streams []results.Stream) error {
	to := share.First + share.Count
	if r.resultsWait(share) {
		to = share.First
	}
	return r.Results.Collect(streams, share.First, to)
}
