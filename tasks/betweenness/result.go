package betweenness

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/tasks"
)

// result has the kernels give their sums batch by batch, and the master add them up.
func (t *Task) result(ctx context.Context, in tasks.Input) (tasks.Result, error) {
	final := tasks.Result{Shape: tasks.PerVertex, Columns: []tasks.Column{{Name: "betweenness"}}, Best: t.Top}
	partial := tasks.Result{Shape: tasks.Summed, Columns: final.Columns}
	all := totals{scale: 1}
	if !in.Graph.Directed {
		all.scale = 0.5
	}
	if in.Sampled {
		all.scale *= float64(in.Graph.Edges.Vertices) / float64(max(len(in.Sources), 1))
	}
	count := in.Graph.Edges.Vertices
	if t.Edges {
		var err error
		all.edges, err = tasks.Once(in.PerJob, "betweenness edges", func(m *tasks.Memory) (*edgeList, error) { return listEdges(ctx, in.Graph, m) })
		if err != nil {
			return partial, err
		}
		count, final.Shape = len(all.edges.targets), tasks.Edges
		partial.Columns = []tasks.Column{{Name: "target", Kind: tasks.Vertex}, final.Columns[0]}
	}
	partial.Reduce = &tasks.Reduction{Result: final, Start: func(env tasks.ReduceEnv) (_ tasks.Reducer, err error) {
		all.emit = env.Emit
		all.sums, err = tasks.Alloc[float64](env.Memory, count)
		return &all, err
	}}
	return partial, nil
}

// totals is the reducer. It has a sum for each vertex, or for each of edges.
type totals struct {
	sums  []float64
	edges *edgeList
	scale float64
	emit  func(source, vertex uint32, values []float64) error
}

func (t *totals) Add(_ int, vertices []uint32, values []float64) error {
	for i, v := range vertices {
		if t.edges == nil {
			t.sums[v] += values[i]
		} else if at, ok := t.edges.find(v, uint32(values[2*i])); ok {
			t.sums[at] += values[2*i+1]
		} else {
			return errors.New("a worker sent the betweenness of an edge that the graph does not have")
		}
	}
	return nil
}

func (t *totals) Finish() error {
	row, source := make([]float64, 1), uint32(0)
	for i, sum := range t.sums {
		vertex := uint32(i)
		if t.edges != nil {
			for vertex = t.edges.targets[i]; t.edges.starts[source+1] <= i; {
				source++
			}
		}
		row[0] = significant(sum * t.scale)
		if err := t.emit(source, vertex, row); err != nil {
			return err
		}
	}
	return nil
}

// significant rounds to 12 digits, or to a whole number if that keeps more. The
// digits beyond depend on the order of adding, and would decide ties for --top.
func significant(x float64) float64 {
	if x < 1e-290 {
		return x
	}
	unit := math.Pow10(max(11-int(math.Floor(math.Log10(x))), 0))
	return math.Round(x*unit) / unit
}

// An edgeList has each edge once, in vertex order: an undirected one at the
// first of its ends. The graph's own edges may be gone before the job ends.
type edgeList struct {
	starts   []int
	targets  []uint32
	directed bool
}

func listEdges(ctx context.Context, g *graph.Graph, m *tasks.Memory) (*edgeList, error) {
	most := g.Edges.Arcs
	if !g.Directed {
		most = min(most, most/2+int64(g.Edges.Vertices)) // a self-loop is one arc
	}
	arena := buffer.Arena{Memory: m}
	l := &edgeList{starts: buffer.Make[int](&arena, g.Edges.Vertices+1), targets: buffer.Make[uint32](&arena, int(most)), directed: g.Directed}
	if arena.Err != nil {
		return nil, arena.Err
	}
	l.targets = l.targets[:0]
	return l, eachVertex(ctx, g, m, func(v uint32, block *graph.Block) error {
		neighbours := targets(block, v)
		for i, w := range neighbours {
			if (l.directed || v <= w) && (i == 0 || w != neighbours[i-1]) {
				l.targets = append(l.targets, w)
			}
		}
		l.starts[v+1] = len(l.targets)
		return nil
	})
}

func (l *edgeList) find(from, to uint32) (at int, ok bool) {
	if !l.directed && from > to {
		from, to = to, from
	}
	at, ok = slices.BinarySearch(l.targets[l.starts[from]:l.starts[from+1]], to)
	return l.starts[from] + at, ok
}
