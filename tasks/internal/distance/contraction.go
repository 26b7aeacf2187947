package distance

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"math"
	"time"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/hierarchy"
)

const (
	// A graph whose searches spread over fewer levels is a small world, which does
	// not contract.
	fewestLevels = 8
	// The master keeps so much for the output.
	outputRoom = 16 << 20
)

// A built is what a graph keeps of the hierarchy that its jobs have built.
type built struct {
	memory *tasks.Memory
	data   []byte
	// sources is the size of the last job that tried. Only a much larger one tries again.
	sources int
}

// A contraction is a way to answer a job from a hierarchy.
type contraction struct {
	planner
	job   *preparing
	built *built
	// data is the hierarchy at hand, stored or built; nil if there is none.
	data  *io.SectionReader
	shape hierarchy.Shape
}

func (p planner) contraction(job *preparing) (c *contraction, err error) {
	c = &contraction{planner: p, job: job}
	c.built, err = tasks.Once(p.in.PerGraph, "distance hierarchy", func(memory *tasks.Memory) (*built, error) { return &built{memory: memory}, nil })
	if err != nil {
		return nil, err
	}
	return c, c.look()
}

// look finds the hierarchy at hand.
func (c *contraction) look() (err error) {
	if c.data = c.in.Graph.Prepared(hierarchy.Name); c.data == nil && c.built.data != nil {
		c.data = io.NewSectionReader(bytes.NewReader(c.built.data), 0, int64(len(c.built.data)))
	}
	if c.data == nil {
		return nil
	}
	start := make([]byte, min(hierarchy.ShapeSize, c.data.Size()))
	if _, err = c.data.ReadAt(start, 0); err == nil {
		c.shape, err = hierarchy.ShapeOf(start, c.data.Size(), c.in.Graph.Edges.Vertices)
	}
	return c.unreadable(err)
}

func (c *contraction) unreadable(err error) error {
	if err == nil {
		return nil
	}
	return fault.Inputf("cannot use the hierarchy in %s: %v; import the graph again", c.in.Graph.Describe().Name, err)
}

// costAtHand estimates the job's nanoseconds with the hierarchy that there is.
func (c *contraction) costAtHand() float64 {
	if c.data == nil {
		return math.Inf(1)
	}
	return c.costWith(c.shape)
}

// costIfBuilt estimates them with a new one, for a graph that contracts as a grid does.
func (c *contraction) costIfBuilt() float64 {
	g := c.in.Graph
	edges := g.Edges
	if edges.Resident() == nil || c.levels < fewestLevels || g.Prepared(hierarchy.Name) != nil ||
		len(c.in.Sources) < 4*c.built.sources || c.in.Memory.Room() < hierarchy.BuildBytes(edges) {
		return math.Inf(1)
	}
	arcs := uint32(min(edges.Arcs*3/2, math.MaxUint32))
	core := uint32(4 * math.Sqrt(float64(edges.Vertices)))
	return c.building(2400*float64(edges.Arcs)) + c.costWith(hierarchy.Shape{
		Vertices: uint32(edges.Vertices), Core: core, UpArcs: arcs, DownArcs: arcs, CoreArcs: min(30*core, arcs/8),
		Symmetric: true, Narrow: edges.Weights != csr.RealWeights,
	})
}

// building returns how long so many nanoseconds of contraction take on all cores.
func (c *contraction) building(work float64) float64 {
	const serial = 0.2
	return work * (serial + (1-serial)/float64(threads(c.in.Workers)))
}

// costWith is infinite for a hierarchy that the workers cannot hold.
func (c *contraction) costWith(s hierarchy.Shape) float64 {
	q, vertices, lanes := c.query, float64(s.Vertices), float64(s.Lanes())
	outputs, swept := vertices, 1.0 // for a source, and the share of the hierarchy
	if len(q.Targets) > 0 {
		outputs = float64(c.targetsPerSource())
		swept = min(5*outputs/vertices, 1)
	}
	up, down := min(1000*math.Sqrt(vertices), 10*float64(s.UpArcs)), 1.5*float64(s.DownArcs)+8*vertices
	if len(q.TargetEnds) > 0 {
		// Each row finds its own part.
		swept = min(lanes*swept, 1)
		up, down = 2*up, 5*down
	}
	each := (up + s.CoreCost() + swept*down) / lanes
	if !q.Summary || !s.Narrow {
		each += 3 * outputs
	}

	size, kernel := float64(s.Size()), 65*vertices
	if len(q.Targets) > 0 {
		kernel = 8*vertices + 256*float64(s.Core) + swept*(2*kernel+size)
	}
	// A worker has one copy, and one in the master's process shares its memory with two more.
	if c.in.Streamed || size*(1+2/float64(max(c.in.Workers, 1)))+kernel > 0.9*float64(c.in.Budget) || c.in.Memory.Room() < s.Size()+outputRoom {
		return math.Inf(1)
	}
	return 3*size + c.elapsed(each)
}

// build contracts the graph for about so many nanoseconds at most. A shortage of
// memory only leaves it without a hierarchy.
func (c *contraction) build(ctx context.Context, allowance float64) (err error) {
	b, edges, start := c.built, c.in.Graph.Edges, time.Now()
	tasks.Free(b.memory, b.data)
	b.sources = len(c.in.Sources)
	b.data, err = hierarchy.Build(ctx, edges, hierarchy.Options{
		Threads: threads(c.in.Workers), Sources: c.elapsed(1) / c.building(1), Allowance: allowance / c.building(1),
	}, b.memory)
	c.job.seconds += time.Since(start).Seconds()
	if err != nil && !errors.Is(err, memory.ErrLimit) {
		b.sources = 0
		return err
	}
	if err := c.look(); err != nil || c.costAtHand() < 2*allowance {
		return err
	}
	tasks.Free(b.memory, b.data)
	b.data, c.data = nil, nil
	return nil
}

func (c *contraction) plan() (tasks.Plan, error) {
	plan, err := c.planner.plan(buckets)
	if err != nil {
		return plan, err
	}
	attachment, err := c.attach(&plan, c.job, strategy{Preparation: contracted}, c.data.Size())
	if err != nil {
		return plan, err
	}
	if _, err = c.data.ReadAt(attachment, 0); err == nil && c.built.data == nil {
		_, err = hierarchy.Open(attachment, c.in.Graph.Edges.Vertices)
	}
	job, shape := c.job, c.shape
	plan.Method, plan.Grain = "hierarchy", shape.Lanes()
	plan.Conclude = func(figures map[string]float64, _ *slog.Logger) {
		figures[secondsFigure], figures["core_vertices"], figures["hierarchy_bytes"] = job.seconds, float64(shape.Core), float64(shape.Size())
	}
	return plan, c.unreadable(err)
}
