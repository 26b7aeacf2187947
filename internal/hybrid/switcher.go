// Package hybrid decides when a batch changes between supersteps and running
// without barriers, after section 5 of the PowerSwitch paper.
//
// The [Switcher] has no clock and does no I/O. The paper's epochs last half a
// second and these a few milliseconds, so they are noisier: a mode must stay
// behind until it has lost more than a switch costs.
package hybrid

import (
	"cmp"
	"fmt"
	"math"
)

// Config describes a job.
type Config struct {
	// Convergence is the work that async needs for each unit that sync needs.
	// Zero means 1, unless the job iterates.
	Convergence float64
	// Iterates says that vertices are updated again and again from their
	// neighbours' values, so that work is not the same as progress.
	Iterates bool
	// Stalls says that sync may stop making progress, which async cures.
	Stalls bool
	// AsyncThroughput is work per second, from a [Profile]. Zero means that
	// it is sampled as the job runs.
	AsyncThroughput float64
}

// An Epoch is a superstep, or a few milliseconds without barriers.
type Epoch struct {
	Async bool
	// Seconds is wall time, and Busy the longest that any worker computed.
	Seconds, Busy float64
	// Work is what all workers did, and Active what waits at the end,
	// messages under way included.
	Work, Active int64
	// Messages is what they sent.
	Messages int64
	// Progress rises as the answer nears. See [Config.Stalls].
	Progress float64
}

const (
	// The other mode must promise this multiple of the present throughput.
	watermark = 1.1
	// Such a lead overrules the direction in which activity moves.
	decisiveLead = 1.5
	// Activity within this factor of its recent mean neither rises nor falls.
	steadyBand = 1.05
	// The least that a switch is taken to cost, in seconds.
	leastSwitchCost = 0.001
	// An iteration that async would repeat more often stays in sync. Even a sample
	// sets it back: PageRank then needs half as many rounds again.
	mostConvergence = 2
	// So many supersteps without progress are a stall.
	stallSteps = 3

	// A sample lasts at least so long and so many epochs.
	sampleSeconds, sampleEpochs = 0.006, 2
	// A level of load is sampled once the job has spent this long at it, and
	// again when the other mode's share of that time falls below resampleShare.
	worthSampling, resampleShare = 0.015, 0.02
	// Samples that lose take at most this share of the job.
	samplingBudget = 0.04
)

// A Switcher chooses the modes of one job. It is not safe for concurrent use.
type Switcher struct {
	config       Config
	sync, async  history
	stalled      bool
	slowBarriers bool // they have called for async
	elapsed      float64
	sampled      float64 // seconds spent in samples that lost
	opening      int64   // the load at the start of the last batch
	// What all supersteps have done and sent.
	syncWork, syncMessages float64

	batch batch
	stint stint
}

// batch is what a Switcher knows of the present batch.
type batch struct {
	epochs, switches int
	active           int64
	meanActive       float64
	progress         float64
	idleSteps        int
	// begun holds the supersteps since the last one that finished any work.
	begun Epoch
}

// A stint is an unbroken run of epochs in one mode.
type stint struct {
	async, sample bool
	// promised marks a sample that the time lost at barriers called for.
	promised bool
	epochs   int
	seconds  float64
	recent   pace
	// lost is the time that the other mode would have saved of late.
	lost float64
}

// NewSwitcher returns a switcher for one job.
func NewSwitcher(config Config) *Switcher {
	return &Switcher{config: config}
}

// StartBatch returns the mode to start a batch in: the one that was faster at
// the load with which the last batch began.
func (s *Switcher) StartBatch() (async bool) {
	if s.stint.sample {
		s.sampled += s.stint.seconds
	}
	inSync := s.expect(false, s.opening)
	async = s.stalled || inSync > 0 && s.expect(true, s.opening) > watermark*inSync
	s.batch, s.stint = batch{progress: math.Inf(-1)}, stint{async: async}
	return async
}

// Observe takes in an epoch, and says whether to change the mode, and why.
func (s *Switcher) Observe(e Epoch) (change bool, reason string) {
	if e.Async != s.stint.async {
		s.stint = stint{async: e.Async}
	}
	e, whole := s.batch.round(e)
	trend, sample, promised := 1.0, false, false
	if whole {
		trend = s.record(e)
	}
	switch {
	case e.Active == 0 || s.stalled && e.Async:
	case s.stalled || s.stalls(e):
		s.stalled, reason = true, fmt.Sprintf("no progress in %d supersteps", stallSteps)
	case !whole:
	case s.stint.sample:
		reason = s.judgeSample(e)
	case !e.Async && s.config.Iterates && s.convergence() > mostConvergence:
	case s.barriersCost(e):
		sample, promised, s.slowBarriers = true, true, true
		reason = fmt.Sprintf("sampling the throughput of async, as barriers take %.0f%% of the time with %d active", 100*s.stint.recent.waiting(), e.Active)
	default:
		if reason = s.compare(e, trend); reason != "" {
			s.batch.switches++
		} else if sample = s.wantsSample(e); sample {
			reason = fmt.Sprintf("sampling the throughput of %s with %d active", modeName(!e.Async), e.Active)
		}
	}
	if reason == "" {
		return false, ""
	}
	s.stint = stint{async: !e.Async, sample: sample, promised: promised}
	return true, reason
}

// round adds to a superstep those before it that finished no work, such as the
// gather before an apply. Apart, one would seem endlessly slow and the other free.
func (b *batch) round(e Epoch) (sum Epoch, whole bool) {
	e.Seconds, e.Busy, e.Messages = e.Seconds+b.begun.Seconds, e.Busy+b.begun.Busy, e.Messages+b.begun.Messages
	b.begun = Epoch{}
	if !e.Async && e.Work == 0 && e.Active > 0 {
		b.begun = e
	}
	return e, e.Async || e.Work > 0
}

// barriersCost reports whether async, untried at this load, should win just by
// not waiting. On a slow link the first rounds show that, and a short job cannot
// afford to find out later.
func (s *Switcher) barriersCost(e Epoch) bool {
	if e.Async || s.config.AsyncThroughput > 0 || s.async.throughput(e.Active, 0) > 0 || s.stint.recent.barrier < leastSwitchCost {
		return false
	}
	lead := watermark
	if s.sampled > samplingBudget*s.elapsed {
		lead = decisiveLead
	}
	return lead*s.convergence()*(1-s.stint.recent.waiting()) < 1
}

// record books an epoch, and returns its activity over the recent mean.
func (s *Switcher) record(e Epoch) (trend float64) {
	b := &s.batch
	if b.epochs == 0 {
		b.active = max(e.Active, 1)
		if !e.Async {
			b.active = max(b.active, e.Work)
		}
		b.meanActive, s.opening = float64(b.active), b.active
	}
	s.history(e.Async).add(e, b.active)
	s.stint.recent.add(e, b.active, alpha)
	s.stint.epochs++
	s.stint.seconds += e.Seconds
	s.elapsed += e.Seconds
	if !e.Async {
		s.syncWork, s.syncMessages = s.syncWork+float64(e.Work), s.syncMessages+float64(e.Messages)
	}

	trend = float64(e.Active) / max(b.meanActive, 1)
	b.epochs++
	b.active, b.meanActive = e.Active, (b.meanActive+float64(e.Active))/2
	return trend
}

func (s *Switcher) stalls(e Epoch) bool {
	b := &s.batch
	if e.Async || e.Progress > b.progress {
		b.progress, b.idleSteps = e.Progress, 0
	} else {
		b.idleSteps++
	}
	return s.config.Stalls && b.idleSteps >= stallSteps
}

// compare returns a reason to leave the present mode, if there is one.
func (s *Switcher) compare(e Epoch, trend float64) string {
	present := s.useful(e.Async, s.stint.recent.throughput(e.Active))
	other := s.expect(!e.Async, e.Active)
	if present == 0 || other == 0 {
		return ""
	}
	s.stint.lost = max(0, s.stint.lost+e.Seconds*(1-watermark*present/other))
	// Each switch in a batch makes the next one dearer, which ends thrashing.
	cost := max(leastSwitchCost, e.Seconds) * float64(1+s.batch.switches)
	// Sync is for rising activity and async for falling.
	against := e.Async && trend < 1/steadyBand || !e.Async && trend > steadyBand
	if s.stint.lost < cost || other <= watermark*present || against && other < decisiveLead*present {
		return ""
	}
	return fmt.Sprintf("%s promises %.2f times the throughput of %s with %d active and %s",
		modeName(!e.Async), other/present, modeName(e.Async), e.Active, trendName(trend))
}

func (s *Switcher) wantsSample(e Epoch) bool {
	if s.config.AsyncThroughput > 0 || s.sampled > samplingBudget*s.elapsed || s.stint.epochs < sampleEpochs {
		return false
	}
	if e.Async && s.slowBarriers && s.expect(false, e.Active) < s.expect(true, e.Active) {
		return false // equation 1 tells enough, and a sample would be dear
	}
	level := levelOf(e.Active)
	here, there := s.history(e.Async).seconds[level], s.history(!e.Async).seconds[level]
	// The further behind the other mode was, the less it is worth another look.
	closeness := min(max(s.expect(!e.Async, e.Active)/max(s.expect(e.Async, e.Active), 1), 0.1), 1)
	return here >= worthSampling && there < resampleShare*closeness*here
}

// judgeSample returns a reason to go back, once a sample has lost. A short one
// understates async, by the way of its order and by the steps not yet reported.
// So one that was promised to win must lose clearly, or is left to compare.
func (s *Switcher) judgeSample(e Epoch) string {
	if s.stint.epochs < sampleEpochs || s.stint.seconds < sampleSeconds {
		return ""
	}
	sampled, before := s.expect(e.Async, e.Active), s.expect(!e.Async, e.Active)
	if sampled > watermark*before || s.stint.promised && decisiveLead*sampled > before {
		s.stint.sample = false
		return ""
	}
	s.sampled += s.stint.seconds
	return fmt.Sprintf("the sample of %s had %.2f times the throughput of %s", modeName(e.Async), sampled/cmp.Or(before, 1), modeName(!e.Async))
}

// expect predicts a mode's useful work per second at a load, or returns 0.
func (s *Switcher) expect(async bool, active int64) float64 {
	if !async {
		return s.sync.throughput(active, levels)
	}
	return s.useful(true, cmp.Or(s.async.throughput(active, 1), s.config.AsyncThroughput, s.async.throughput(active, levels)))
}

// useful discounts a throughput by the convergence ratio.
func (s *Switcher) useful(async bool, throughput float64) float64 {
	if async {
		return throughput / s.convergence()
	}
	return throughput
}

// convergence returns the work that async needs for each unit that sync needs.
// A worker that does not wait for other workers' values must repeat the updates
// that read stale ones: hardly any on a mesh, where few updates send a message,
// and most on a social graph, where all do.
func (s *Switcher) convergence() float64 {
	if s.config.Convergence > 0 || !s.config.Iterates {
		return cmp.Or(s.config.Convergence, 1)
	}
	const mostRepeats, steepness = 4, 4
	return 1 + mostRepeats*math.Pow(min(s.syncMessages/max(s.syncWork, 1), 1), steepness)
}

func (s *Switcher) history(async bool) *history {
	if async {
		return &s.async
	}
	return &s.sync
}

func modeName(async bool) string {
	if async {
		return "async"
	}
	return "sync"
}

func trendName(trend float64) string {
	switch {
	case trend > steadyBand:
		return "rising"
	case trend < 1/steadyBand:
		return "falling"
	}
	return "steady"
}
