package distance

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"runtime"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/hierarchy"
)

// A preparation is work that takes the place of a search from each source.
type preparation uint8

const (
	unprepared preparation = iota
	backwards              // see reversal.go
	contracted             // see contraction.go
)

const (
	// A job of fewer nanoseconds has nothing to gain.
	shortJob = 10e6
	// Estimates are rough, so a preparation must promise to be so much faster.
	margin = 1.5
	// A job that would be so much faster with --reorder-sums says so.
	notableGain = 5
)

// secondsFigure is the time that the job took to build a hierarchy, of use or not.
const secondsFigure = "hierarchy_seconds"

// A preparing is what a job keeps from one plan to the next.
type preparing struct {
	spec    []byte // the last one with an attachment
	seconds float64
	hinted  bool
}

func (p planner) preparing() (*preparing, error) {
	return tasks.Once(p.in.PerJob, "distance preparing", func(*tasks.Memory) (*preparing, error) { return new(preparing), nil })
}

// fastest plans a search from each source by a method, or whatever should beat it.
func (p planner) fastest(ctx context.Context, m method) (tasks.Plan, error) {
	job, err := p.preparing()
	if err != nil {
		return tasks.Plan{}, err
	}
	// The engine is done with the last plan, and may be short of memory.
	tasks.Free(p.in.Memory, job.spec)
	job.spec = nil
	direct := p.elapsed(p.cost(m))
	if direct < shortJob || !p.mayPrepare() {
		return p.planSearches(m)
	}
	plan, err := p.prepared(ctx, job, direct)
	if plan.Spec == nil && err == nil || errors.Is(err, memory.ErrLimit) {
		plan, err = p.planSearches(m)
	}
	if plan.Conclude == nil && job.seconds > 0 {
		plan.Conclude = func(figures map[string]float64, _ *slog.Logger) { figures[secondsFigure] = job.seconds }
	}
	// Memory is counted for the method that a shortage would leave.
	plan.Footprint = p.footprint(m)
	return plan, err
}

// prepared returns an empty plan if no preparation should beat so many nanoseconds.
func (p planner) prepared(ctx context.Context, job *preparing, direct float64) (none tasks.Plan, _ error) {
	back, err := p.reversal()
	if err != nil {
		return none, err
	}
	c, err := p.contraction(job)
	if err != nil {
		return none, err
	}
	least := min(back.cost, c.costAtHand(), c.costIfBuilt())
	if margin*least > direct {
		return none, nil
	}
	if !p.reorders() && !p.sumsAreExact() {
		if notableGain*least <= direct && !job.hinted && p.in.Log != nil {
			job.hinted = true
			p.in.Log.Info(fmt.Sprintf("With --reorder-sums this job should be about %.0f times as fast; distances would agree to a relative 1e-12.", direct/least))
		}
		return none, nil
	}
	if rival := min(direct, back.cost, c.costAtHand()); margin*c.costIfBuilt() < rival {
		if err := c.build(ctx, rival/2); err != nil {
			return none, err
		}
	}
	switch {
	case c.costAtHand() < min(direct, back.cost):
		return c.plan()
	case margin*back.cost <= direct:
		return back.plan(job)
	}
	return none, nil
}

// mayPrepare reports whether the job's rows and setting admit a preparation. Only
// a search from the source can tell whether a sum that overflows matters.
func (p planner) mayPrepare() bool {
	return !p.in.Partitioned && !p.query.NeedsTrees() && sumsAreFinite(p.in.Graph.MaxWeight, p.in.Graph.Edges)
}

func sumsAreFinite(maxWeight float64, edges *csr.Adjacency) bool {
	return maxWeight*float64(edges.Vertices) < math.MaxFloat64/4
}

// elapsed returns the nanoseconds of a job that takes so many for each source.
func (p planner) elapsed(each float64) float64 {
	return each * float64(ceilDiv(len(p.in.Sources), max(p.in.Workers, 1)))
}

// threads returns how many cores a preparation may use in this process.
func threads(workers int) int { return max(min(workers, runtime.GOMAXPROCS(0)), 1) }

// impliesReorder reports whether the query is one that promises no order of adding.
func (p planner) impliesReorder() bool {
	return p.query.Harmonic || p.query.Top > 0 || len(p.query.TargetEnds) > 0
}

// reorders reports whether the job lets weights be added in any order.
func (p planner) reorders() bool {
	return !p.query.NeedsTrees() && (p.query.ReorderSums || p.impliesReorder() || p.in.Graph.Prepared(hierarchy.Name) != nil)
}

// sumsAreExact reports whether the length of every simple path is a whole number
// that a float64 holds, so that the order of adding changes nothing.
func (p planner) sumsAreExact() bool {
	const exactUpTo = 1 << 53
	g := p.in.Graph
	if g.Edges.Weights != csr.RealWeights && g.MaxWeight*float64(g.Edges.Vertices) < exactUpTo {
		return true
	}
	block, longest := g.Edges.Resident(), 0.0
	if block == nil {
		return false
	}
	for v := range block.End() {
		heaviest := 0.0
		for arc, end := block.Span(v); arc < end; arc++ {
			weight := block.Weight(arc)
			if heaviest = max(heaviest, weight); weight != math.Trunc(weight) {
				return false
			}
		}
		longest += heaviest
	}
	return longest < exactUpTo
}

// attach gives a plan another strategy, and a spec that ends in so many more
// bytes. It returns those, aligned to 8, for the caller to fill.
func (p planner) attach(plan *tasks.Plan, job *preparing, how strategy, size int64) (_ []byte, err error) {
	start := attachmentStart(len(p.spec))
	if job.spec, err = memory.AllocDirty[byte](p.in.Memory, memory.State, start+int(size)); err != nil {
		return nil, err
	}
	clear(job.spec[copy(job.spec, p.spec):start])
	plan.Spec, plan.Lockstep, plan.MirrorDegree = job.spec, false, 0
	how.QueryEnd = uint64(len(p.spec))
	_, err = binary.Encode(job.spec, binary.LittleEndian, how)
	return job.spec[start:], err
}

func attachmentStart(queryEnd int) int { return (queryEnd + 7) &^ 7 }
