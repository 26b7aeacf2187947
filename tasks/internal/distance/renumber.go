package distance

import (
	"context"
	"errors"
	"slices"

	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/renumber"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// planSearches plans a search from each source, on a renumbered copy if that pays.
func (p planner) planSearches(m method) (tasks.Plan, error) {
	p.renumber = p.renumbers(m)
	return p.plan(m)
}

// renumbers reports whether the job repays running a method on a renumbered
// copy of the graph.
func (p planner) renumbers(m method) bool {
	const (
		// A search of a smaller graph stays in cache under any numbering.
		leastVertices = 1 << 16
		// Renumbering takes so many nanoseconds for each vertex and each arc, mostly
		// on one core, and is expected to save this share of a job.
		perVertex, perArc, saving = 40, 8, 0.2
	)
	edges := p.in.Graph.Edges
	// The kernels break the ties of a Top by their own numbers.
	if p.partitioned() && !renumbersParts(m, p.query.Options) || p.in.Streamed || edges.Resident() == nil || edges.Vertices < leastVertices || p.query.Top > 0 {
		return false
	}
	// The copy must leave room for the widest lanes.
	spare := p.in.Budget - 160*int64(edges.Vertices)
	job := p.cost(m) * float64(len(p.in.Sources)) / float64(max(p.in.Workers, 1))
	return renumber.Size(edges) <= spare/2 && saving*job > perVertex*float64(edges.Vertices)+perArc*float64(edges.Arcs) &&
		renumber.Gains(edges.Resident())
}

// renumbersParts reports whether each of several workers may number its vertices
// as it likes. Only the frames of buckets name vertices, and a summary has no order.
func renumbersParts(m method, o search.Options) bool { return m == buckets && o.Summary }

// renumberedLauncher is [strategy.launcher] on a renumbered copy of the graph,
// if the plan asks for one and it fits.
func (how strategy) renumberedLauncher(ctx context.Context, job *search.Job, site tasks.Site) (tasks.Launcher, error) {
	able := job.Whole() || renumbersParts(how.Method, job.Options) && !job.Part.HasMirrors()
	if !how.Renumber || !able || job.Part.Edges.Resident() == nil {
		return how.launcher(job, site.PerGraph)
	}
	g, err := tasks.Once(site.PerGraph, "renumbered graph", func(m *tasks.Memory) (*renumber.Graph, error) {
		return renumber.New(ctx, job.Part, m)
	})
	if errors.Is(err, memory.ErrLimit) {
		return how.launcher(job, site.PerGraph)
	} else if err != nil {
		return nil, err
	}
	moved, err := job.On(g, site.Memory)
	if err != nil {
		return nil, err
	}
	launch, err := how.launcher(moved, site.PerGraph)
	if !job.Whole() {
		return launch, err
	}
	return func(env tasks.Env) (tasks.Kernel, error) {
		inner, err := launch(env)
		if err != nil {
			return nil, err
		}
		k := &renumbered{Kernel: inner, graph: g, memory: env.Memory}
		if !job.Summary {
			k.rows, err = newRowSorter(g, env.Memory)
		}
		return k, err
	}, err
}

// A renumbered kernel runs another on the copy, and hides its numbers.
type renumbered struct {
	tasks.Kernel
	graph   *renumber.Graph
	memory  *tasks.Memory
	sources []uint32
	rows    *rowSorter // nil for a summary, whose sums are exact in any order
}

func (k *renumbered) Seed(batch tasks.Batch) (err error) {
	if k.sources, err = buffer.Resize(k.memory, k.sources, len(batch.Sources)); err != nil {
		return err
	}
	for i, source := range batch.Sources {
		k.sources[i] = k.graph.Number[source]
	}
	batch.Sources = k.sources
	return k.Kernel.Seed(batch)
}

func (k *renumbered) Harvest(rows tasks.Rows) error {
	if k.rows == nil {
		return k.Kernel.Harvest(rows)
	}
	k.rows.Rows = rows
	if err := k.Kernel.Harvest(k.rows); err != nil {
		return err
	}
	return k.rows.flush()
}

// A rowSorter takes each source's distances by number, and passes them on in vertex order.
type rowSorter struct {
	tasks.Rows
	graph  *renumber.Graph
	sorter bitset.Sorter

	source    int
	vertices  []uint32  // that have a row
	distances []float64 // per vertex
	values    [search.RowsAtOnce]float64
}

func newRowSorter(g *renumber.Graph, memory *tasks.Memory) (s *rowSorter, err error) {
	s = &rowSorter{graph: g}
	if s.sorter, err = bitset.NewSorter(memory, len(g.Former)); err != nil {
		return nil, err
	}
	arena := &buffer.Arena{Memory: memory}
	s.vertices, s.distances = buffer.Make[uint32](arena, len(g.Former))[:0], buffer.Make[float64](arena, len(g.Former))
	return s, arena.Err
}

func (s *rowSorter) Add(source int, numbers []uint32, distances []float64) error {
	if source != s.source {
		if err := s.flush(); err != nil {
			return err
		}
		s.source = source
	}
	for i, number := range numbers {
		v := s.graph.Former[number]
		s.vertices, s.distances[v] = append(s.vertices, v), distances[i]
	}
	return nil
}

func (s *rowSorter) flush() error {
	all := s.vertices
	s.vertices = all[:0]
	s.sorter.Sort(all)
	for vertices := range slices.Chunk(all, len(s.values)) {
		for i, v := range vertices {
			s.values[i] = s.distances[v]
		}
		if err := s.Rows.Add(s.source, vertices, s.values[:len(vertices)]); err != nil {
			return err
		}
	}
	return nil
}
